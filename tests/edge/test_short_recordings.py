"""What the wearer of a watch or a strap gets."""

from itertools import pairwise

import numpy as np
import pytest
import wfdb

from ecg_edge import Monitor, Thresholds
from ecg_host.simulate import simulate
from support import ROOT, beats_of, ended, label

RATE = 300
REVISION_2 = ROOT / "tests/release/0f9bf84/context.tflite"


@pytest.fixture
def fibrillation(data):
    return wfdb.rdrecord(str(data / "challenge-2017/training/A00/A00009")).p_signal[:, 0]


def test_the_first_beats_wait_for_a_template_and_later_ones_do_not():
    patient, monitor, delays, labels = simulate(20, RATE, pattern="V" + "N" * 40), Monitor(RATE), {}, ""
    for end in range(6, len(patient.signal) + 1, 6):
        for beat in beats_of(monitor.push(patient.signal[end - 6 : end])):
            delays[beat.time], labels = end / RATE - beat.time, labels + beat.label
    assert set(labels[1:]) == {"N"}
    assert max(delays.values()) < 6
    assert max(delay for time, delay in delays.items() if time > 5) < 0.9


@pytest.mark.parametrize("place", [1, 2, 3])
def test_a_ventricular_beat_among_the_first_is_known_for_one(place):
    patient = simulate(12, RATE, pattern="N" * place + "V" + "N" * 20)
    assert "".join(beat.label for beat in beats_of(label(patient.signal, RATE))) == patient.labels


@pytest.mark.parametrize(
    ("seconds", "af_s", "uncertain"), [(9, 30, True), (29, 30, True), (30, 30, True), (15, 10, False)]
)
def test_a_recording_in_af_throughout_gets_an_event(fibrillation, seconds, af_s, uncertain):
    items = label(fibrillation[-seconds * RATE :], RATE, thresholds=Thresholds(af_s=af_s))
    (event,) = ended(items, "af")
    assert event.uncertain == uncertain  # if it was judged as a whole, how much of it is AF was not measured
    assert event.end - event.start > seconds - 3
    # An early beat may be called S in the first seconds, when nothing yet shows that the rhythm is AF.
    assert [beat.time for beat in beats_of(items) if beat.label == "S" and beat.time > 6] == []


def test_artefacts_that_are_dropped_change_no_interval(data):
    signal = wfdb.rdrecord(str(data / "nstdb/119e06"), sampfrom=100_000, sampto=150_000).p_signal[:, 0]
    beats = beats_of(label(signal, 360))
    steps = [(after.rr, after.time - before.time) for before, after in pairwise(beats) if after.rr]
    np.testing.assert_allclose(*zip(*steps, strict=True))


@pytest.mark.parametrize(("model", "keeps_them"), [("default", False), (REVISION_2, True)])
def test_a_detection_that_is_probably_an_artefact_does_not_change_the_heart_rate(model, keeps_them):
    """`default` drops these pops. The earlier model reports them as beats, with no interval."""
    patient, random, kept, dropped = simulate(30, RATE, pattern="N", bpm=60), np.random.default_rng(0), 0, 0
    for _ in range(30):
        since = np.arange(len(patient.signal)) / RATE - patient.times[15] - random.uniform(0.35, 0.65)
        pop = random.uniform(1, 3) * np.exp(-np.maximum(since, 0) / random.uniform(0.03, 0.3)) * (since > 0)
        beats = beats_of(label(patient.signal + pop, RATE, model=model))
        if all(beat.label == "N" for beat in beats):
            kept += len(beats) > len(patient.times)
            dropped += len(beats) == len(patient.times)
            assert all(beat.rr is None or beat.rr > 0.9 for beat in beats)
    assert kept > 5 if keeps_them else dropped > 25
