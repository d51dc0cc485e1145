import numpy as np
import pytest

from ecg_edge import Beat, Event, InputError, Thresholds
from ecg_edge._rhythm import Rhythm
from ecg_host.simulate import simulate
from ecg_train.records import read_record
from support import beats_of, ended, label

RATE = 250


def events(labels, intervals=0.8, af_evidence=0.0, **thresholds):
    rhythm, output, time = Rhythm(Thresholds(**thresholds)), [], 0.0
    for name, rr, af in zip(labels, *np.broadcast_arrays(intervals, af_evidence, list(labels))[:2], strict=True):
        time += rr
        rhythm.add(Beat(round(time * RATE), time, name, 1.0, rr), af, 0, output)
    rhythm.finish(time, output)
    return [(e.kind, round(e.start, 2), e.end and round(e.end, 2)) for e in output if isinstance(e, Event)]


@pytest.mark.parametrize(
    ("labels", "kind", "first", "last"),
    [
        ("NNVVVNN", "v_run", 3, 5),
        ("NSSSSN", "s_run", 2, 5),
        ("NVNVNVNVNNNN", "bigeminy", 2, 8),
        ("NVNNVNNVNNNN", "trigeminy", 2, 8),
        ("NVVV", "v_run", 2, 4),
    ],
)
def test_a_lasting_event_is_announced_and_then_ended(labels, kind, first, last):
    assert events(labels, 1.0) == [(kind, first, None), (kind, first, last)]


def test_couplet():
    assert events("NNVVNN", 1.0) == [("couplet", 3, 4)]


@pytest.mark.parametrize("labels", ["NNVNNNVNNNVN", "NVNVNNN", "NSSNSN", "NVSVN"])
def test_near_misses(labels):
    assert events(labels) == []


@pytest.mark.parametrize(("rr", "kind"), [(1.5, "bradycardia"), (0.4, "tachycardia")])
def test_rate_events_span_the_intervals_out_of_range(rr, kind):
    found = events("N" * 100, [0.8] * 25 + [rr] * 50 + [0.8] * 25)
    assert found == [(kind, 20, None), (kind, 20, 20 + 50 * rr)]


def test_a_pause_is_not_a_slow_rate():
    assert events("N" * 40, [1.0] * 20 + [3.5] + [1.0] * 19) == [("pause", 20, 23.5)]


def test_af_must_last():
    def evidence(seconds):
        return [0] * 50 + [0.5] * 10 + [1] * (seconds - 10) + [0.5] * 10 + [0] * 40

    assert events("N" * 200, 1.0, evidence(100)) == [("af", 50, None), ("af", 50, 150)]
    assert events("N" * 120, 1.0, evidence(20)) == []


def test_af_has_no_s_beats_and_does_not_span_a_gap(data):
    # This record is in AF from its start to 6:18.
    signal = read_record(data / "mitdb/201").leads[0, : 370 * 360]
    signal[180 * 360 : 240 * 360] = np.nan
    items = label(signal, 360)
    before, after = ended(items, "af")
    assert before.end <= 180
    assert after.start >= 240
    assert "S" not in {beat.label for beat in beats_of(items) if beat.time > before.start + 40}


def test_thresholds_can_be_set():
    assert events("N" * 30, 1.1) == []
    assert events("N" * 30, 1.1, bradycardia_bpm=60)[0][0] == "bradycardia"
    assert events("NNN", [1, 2.5, 1], pause_s=3) == events("NVVVN", run_beats=4) == []


@pytest.mark.parametrize("wrong", [{"pause_s": 0}, {"run_beats": 2}, {"bradycardia_bpm": 120}, {"af_s": float("nan")}])
def test_senseless_thresholds(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Thresholds(**wrong)


def around(middle):
    ecg = simulate(30, RATE, pattern="N").signal
    return label(np.concatenate([ecg, middle, ecg]), RATE)


@pytest.mark.parametrize("seconds", [2.5, 6, 15])
def test_asystole_is_a_pause(seconds):
    items = around(np.random.default_rng(1).normal(0, 0.01, int(seconds * RATE)))
    (pause,) = ended(items)
    assert pause.kind == "pause"
    assert seconds < pause.end - pause.start < seconds + 1.5
    assert (Event("pause", pause.start, None, True) in items) == (seconds > 4)


def test_a_flat_line_may_be_asystole_and_a_rail_is_not():
    assert [(e.kind, e.uncertain) for e in ended(around(np.zeros(8 * RATE)))] == [("lead_off", True)]
    assert [(e.kind, e.uncertain) for e in ended(around(np.full(8 * RATE, 5.0)))] == [("lead_off", False)]


@pytest.mark.parametrize("seconds", [3, 20])
@pytest.mark.parametrize(("hiss", "hum"), [(1, 0), (0.15, 0), (0.01, 1)])
def test_noise_raises_no_pause_or_vf(seconds, hiss, hum):
    clock = np.arange(seconds * RATE) / RATE
    items = around(np.random.default_rng(1).normal(0, hiss, len(clock)) + hum * np.sin(2 * np.pi * 50 * clock))
    assert not {"pause", "vf"} & {item.kind for item in items if item.type == "event"}


def test_vf_is_announced_and_has_no_beats(data):
    # Fibrillation sets in at 22:13 of this record, out of a tachycardia.
    items = label(read_record(data / "vfdb/422").leads[0, 1100 * 250 : 1500 * 250], 250)
    longest = max(ended(items, "vf"), key=lambda event: event.end - event.start)
    assert longest.end - longest.start > 60
    assert any(
        item.type == "event" and (item.kind, item.start, item.end) == ("vf", longest.start, None) for item in items
    )
    assert not [beat for beat in beats_of(items) for vf in ended(items, "vf") if vf.start <= beat.time <= vf.end]
