"""No silence goes unreported, whatever interrupts it."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecg_edge import Thresholds
from ecg_host.simulate import simulate
from support import beats_of, ended, label

RATE = 250
ECG = simulate(30, RATE, pattern="N").signal
# Next to lost signal, up to one interval at 25 beats a minute needs no event. Two events may be this far apart.
FRINGE_S, SLIVER_S = 2.5, 0.25


def asystole(seconds, seed=1):
    return np.random.default_rng(seed).normal(0, 0.01, int(seconds * RATE))


def spoil(samples, random):
    part = samples[random.integers(len(samples)) :][: max(1, int(RATE * random.choice([0, 0.03, 0.2, 0.7, 1.5, 4])))]
    hum = np.sin(2 * np.pi * 50 * np.arange(len(part)) / RATE)
    faults = (np.nan, np.nan, 5.0, 0.0, hum, random.normal(0, random.choice([0.1, 1]), len(part)))
    part[:] = faults[random.integers(len(faults))]


def holes(start, end, events):
    """The stretches between `start` and `end` that lie in no event."""
    found = []
    for event in sorted(events, key=lambda event: event.start):
        if event.end > start and event.start < end:
            found += [(start, event.start)] * (event.start > start)
            start = event.end
    return found + [(start, end)] * (end > start)


@settings(max_examples=400)
@given(seed=st.integers(0, 10**6), pause_s=st.sampled_from([2, 3, 5, 10]), resumes=st.booleans())
def test_every_long_silence_lies_in_events(seed, pause_s, resumes):
    random = np.random.default_rng(seed)
    silence = asystole(random.choice([4, 6, 12, 25, 45]), seed)
    for _ in range(random.integers(8)):
        spoil(silence, random)
    samples = np.concatenate([ECG, silence, ECG if resumes else []])
    items = label(samples, RATE, thresholds=Thresholds(pause_s=pause_s))

    times = [0, *(beat.time for beat in beats_of(items)), len(samples) / RATE]
    for before, after in pairwise(times):
        if after - before > max(pause_s, 4.2):
            for start, end in holes(before, after, ended(items)):
                is_fringe = end - before <= FRINGE_S or after - start <= FRINGE_S
                assert is_fringe or end - start <= SLIVER_S, (start, end)
    announced = [(item.kind, item.start) for item in items if item.type == "event" and item.end is None]
    assert set(announced) <= {(event.kind, event.start) for event in ended(items)}


@pytest.mark.parametrize("at_s", [1, 3, 10])
@pytest.mark.parametrize(("lost", "uncertain"), [(1, False), (RATE // 2, True)])
def test_a_short_loss_does_not_hide_an_asystole(at_s, lost, uncertain):
    silence = asystole(20)
    silence[at_s * RATE :][:lost] = np.nan
    items = label(np.concatenate([ECG, silence, ECG]), RATE)
    (pause,) = ended(items, "pause")
    assert 29 < pause.start < 30 < 50 < pause.end < 51
    assert pause.uncertain == uncertain
    assert {event.kind for event in ended(items)} == {"pause", "gap"}


@pytest.mark.parametrize("pause_s", [2, 5, 20])
def test_an_asystole_at_the_end_is_a_pause(pause_s):
    items = label(np.concatenate([ECG, asystole(25)]), RATE, thresholds=Thresholds(pause_s=pause_s))
    announcement, pause = (item for item in items if item.type == "event")
    assert (announcement.kind, announcement.end) == ("pause", None)
    assert (pause.kind, pause.end, pause.uncertain) == ("pause", 55, True)


@pytest.mark.parametrize("bpm", [45, 60, 90])
def test_a_beat_lost_in_a_gap_is_no_pause(bpm):
    patient = simulate(40, RATE, pattern="N", bpm=bpm)
    samples = patient.signal.copy()
    samples[round((patient.times[20] - 0.4) * RATE) :][: round(0.8 * RATE)] = np.nan
    assert [event.kind for event in ended(label(samples, RATE)) if event.kind != "bradycardia"] == ["gap"]
