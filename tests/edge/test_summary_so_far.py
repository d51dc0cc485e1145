"""The heart rate and the summary can be asked for at any time, in Python and in C."""

import numpy as np
import pytest

import ecg_host
from ecg_edge import Monitor
from ecg_host.simulate import simulate
from support import beats_of

RATE = 250


def rates_by_second(monitor, signal):
    rates = []
    for second in np.split(signal, len(signal) // RATE):
        monitor.push(second)
        rates.append(monitor.heart_rate)
    return rates


@pytest.mark.parametrize("pattern", ["N", "NV", "NNV", "N" * 15 + "V", "N" * 15 + "S"])
def test_the_heart_rate_is_steady(pattern):
    patient = simulate(90, RATE, pattern=pattern)
    rates = rates_by_second(Monitor(RATE), patient.signal)
    assert rates[0] is None
    assert rates[15:] == pytest.approx([60 / np.diff(patient.times).mean()] * 75, rel=0.05)


@pytest.mark.parametrize("then", [0.0, np.nan], ids=["asystole", "gap"])
def test_the_heart_rate_is_unknown_rather_than_stale(then):
    monitor = Monitor(RATE)
    monitor.push(simulate(30, RATE, pattern="N", bpm=110).signal)
    assert rates_by_second(monitor, np.random.default_rng(0).normal(then, 0.01, 10 * RATE))[3:] == [None] * 7
    afterwards = [rate for rate in rates_by_second(monitor, simulate(20, RATE, pattern="N", bpm=60).signal) if rate]
    assert len(afterwards) > 12
    assert afterwards == pytest.approx([60] * len(afterwards), abs=3)
    monitor.flush()
    assert monitor.heart_rate is None


def test_asking_changes_nothing_and_ends_as_classify_does():
    signal, asked, unasked, items = simulate(200, RATE).signal, Monitor(RATE), Monitor(RATE), []
    assert asked.summary()["verdict"] == "unclear"
    for block in np.array_split(signal, 300):
        items += asked.push(block)
        assert asked.summary()["beats"] == len(beats_of(items))
    assert items + asked.flush() == unasked.push(signal) + unasked.flush()
    assert asked.summary() == unasked.summary() == ecg_host.classify(signal, RATE).summary


def test_what_still_goes_on_is_in_the_summary():
    monitor, patient = Monitor(RATE), simulate(60, RATE, pattern="N" * 30 + "V" * 200)
    counted = sum(beat.label == "V" for beat in beats_of(monitor.push(patient.signal[: 45 * RATE])))
    assert f"tachycardia ({counted} beats at 170 bpm)" in monitor.summary()["text"]
    assert counted > 50

    monitor = Monitor(RATE)
    monitor.push(np.append(patient.signal[: 20 * RATE], np.random.default_rng(0).normal(0, 0.01, 200 * RATE)))
    assert monitor.summary()["text"] == "Findings: 1 possible pause of 3.3 min."


def test_the_summary_runs_on_after_a_flush():
    monitor, counts = Monitor(RATE), []
    for pattern in ("N" * 8 + "V" * 8 + "N" * 40, "N"):
        counts.append(len(beats_of(monitor.push(simulate(30, RATE, pattern=pattern).signal) + monitor.flush())))
    summary = monitor.summary()
    assert (summary["verdict"], summary["duration"], summary["beats"]) == ("vt", 60, sum(counts))
