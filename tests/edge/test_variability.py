"""NN intervals and HRV, against the experts' beats and against NeuroKit2."""

import neurokit2
import numpy as np
import pytest
import wfdb
from scipy.signal import resample_poly

import ecg_host
from ecg_edge import Beat, Event
from ecg_edge.toolkit import LOOK, Beats, summarise

RATE = 1000


def beats_of(intervals, **changes):
    beats = [Beat(round(RATE * t), t, "N", 0.99, rr) for t, rr in zip(np.cumsum(intervals), intervals, strict=True)]
    for name, (row, value) in changes.items():
        setattr(beats[row], name, value)
    return Beats.among(beats)


def summarised(beats, spoiled=()):
    events = [Event("noise", *span) for span in spoiled]
    return summarise(beats, events, np.zeros(0, LOOK), beats.samples[-1] + 1, RATE)


def rmssd_ms(beats, spoiled=()):
    return summarised(beats, spoiled)[0].row()["rmssd_ms"]


@pytest.mark.parametrize(
    ("changes", "spoiled", "left_out"),
    [
        ({"label": (4, "V")}, [], [4, 5]),
        ({"label": (4, "S")}, [], [4, 5]),
        ({"confidence": (4, 0.55)}, [], [4, 5]),
        ({"rr": (4, None)}, [], [4]),
        ({}, [(4.2, 4.4)], [4]),
        ({}, [(3.5, 5.5)], [3, 4, 5]),
    ],
)
def test_an_interval_that_touches_anything_doubtful_is_left_out(changes, spoiled, left_out):
    assert np.flatnonzero(np.isnan(summarised(beats_of([1.0] * 9, **changes), spoiled)[1])).tolist() == [0, *left_out]


def test_differences_are_taken_between_neighbours_alone():
    beats = beats_of([0.6] * 20 + [0.4, 1.1] + [0.9] * 20, label=(20, "V"))
    assert rmssd_ms(beats) == pytest.approx(0)
    assert rmssd_ms(beats_of([0.6] * 21 + [0.9] * 20), [(12.7, 12.8)]) == 0


def test_an_athletes_large_changes_are_kept():
    assert rmssd_ms(beats_of([1.0, 1.5] * 20)) == pytest.approx(500)


@pytest.mark.parametrize("row", [1, 20, 39])
def test_an_interval_of_twice_the_usual_length_is_left_out(row):
    assert rmssd_ms(beats_of([0.8] * row + [1.6] + [0.8] * (39 - row))) == 0


def test_hrv_is_withheld_if_it_would_rest_on_a_few_of_the_beats(data):
    result = ecg_host.classify(data / "mitdb/232")
    assert result.summary["rmssd_ms"] is None
    assert "too few" in result.hrv_withheld


def reference(path, first=0, last=None):
    notes = wfdb.rdann(str(path), "atr", first, last)
    is_beat = np.isin(notes.symbol, list("NLRAVFaJSE"))
    is_normal = np.isin(notes.symbol, list("NLR"))[is_beat]
    intervals = np.where(is_normal[1:] & is_normal[:-1], np.diff(notes.sample[is_beat]) / 0.36, np.nan)
    return np.nanstd(intervals, ddof=1), np.sqrt(np.nanmean(np.diff(intervals) ** 2))


@pytest.mark.parametrize(("name", "first_s", "last_s"), [("100", 0, 1805), ("123", 180, 300), ("115", 0, 1805)])
def test_hrv_agrees_with_the_reference_annotations(data, name, first_s, last_s):
    path, span = data / "mitdb" / name, (360 * first_s, 360 * last_s)
    summary = ecg_host.classify(wfdb.rdrecord(str(path), *span).p_signal[:, 0], 360).summary
    assert (summary["sdnn_ms"], summary["rmssd_ms"]) == pytest.approx(reference(path, *span), rel=0.03)


@pytest.mark.filterwarnings("ignore::neurokit2.misc.NeuroKitWarning")
def test_hrv_agrees_with_neurokit2_on_the_same_intervals(data):
    result = ecg_host.classify(data / "mitdb/100")
    peer = neurokit2.hrv_time({"RRI": result.nn_intervals, "RRI_Time": result.nn_times})
    assert 26 <= result.summary["rmssd_ms"] <= 29
    assert result.summary["rmssd_ms"] == pytest.approx(peer["HRV_RMSSD"][0], abs=0.06)
    assert result.summary["sdnn_ms"] == pytest.approx(peer["HRV_SDNN"][0], abs=0.06)


@pytest.mark.parametrize("name", ["100", "112"])
def test_130_hz_adds_under_2_ms(data, name):
    signal = wfdb.rdrecord(str(data / "mitdb" / name), sampto=360 * 600).p_signal[:, 0]
    fast, slow = ecg_host.classify(signal, 360), ecg_host.classify(resample_poly(signal, 13, 36), 130)
    assert slow.summary["rmssd_ms"] == pytest.approx(fast.summary["rmssd_ms"], abs=2)
