import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st

from ecg_edge import InputError, Monitor
from ecg_edge._core.library import lib
from ecg_host.simulate import simulate
from support import beats_of, ended, label, unmatched

RATE = 250


def times(items):
    return np.array([beat.time for beat in beats_of(items)])


def assert_found(patient, items, outside=(0, 0)):
    found = times(items)
    wrong = unmatched(patient.times, found) + unmatched(found, patient.times)
    assert [t for t in wrong if not outside[0] <= t <= outside[1]] == []


@pytest.mark.parametrize("rate", [50, 125, 130.166, 360, 513.625, 2000])
def test_any_rate(rate):
    patient = simulate(40, rate)
    assert_found(patient, label(patient.signal, rate))


@pytest.mark.parametrize(("gain", "offset"), [(1e-3, 0), (-1, 0), (200, 1024), (-45_000, 3e6)])
def test_any_unit_and_polarity(gain, offset):
    patient = simulate(40, RATE)
    items = label(gain * patient.signal + offset, RATE)
    assert_found(patient, items)
    assert "".join(beat.label for beat in beats_of(items)) == patient.labels


@pytest.mark.parametrize("bpm", [25, 40, 120, 180, 250])
def test_any_heart_rate(bpm):
    patient = simulate(60, RATE, pattern="N", bpm=bpm)
    assert_found(patient, label(patient.signal, RATE))


@pytest.mark.parametrize("height", [1.5, -1.5, 2.2])
def test_t_waves_taller_than_the_r_wave(height):
    patient = simulate(40, RATE, pattern="N", t_wave_mv=height)
    assert_found(patient, label(patient.signal, RATE))


@pytest.mark.parametrize("hum_hz", [50, 60])
def test_hum_as_large_as_the_qrs(hum_hz):
    patient = simulate(40, 500)
    hum = 1.3 * np.sin(2 * np.pi * hum_hz * np.arange(len(patient.signal)) / 500)
    assert_found(patient, label(patient.signal + hum, 500))


@pytest.mark.parametrize(
    ("fault", "seconds", "kind"),
    [
        (0.0, 6, "lead_off"),
        (5.0, 2, "lead_off"),
        (np.nan, 3, "gap"),
        (np.nan, 0.004, "gap"),
        (np.inf, 1, "gap"),
        ("swing", 1, None),
    ],
)
@pytest.mark.parametrize("start", [20.0, 20.45])
def test_recovers_within_three_seconds(fault, seconds, kind, start):
    patient = simulate(45, RATE, pattern="N")
    samples, part = (patient.signal.copy(), slice(round(start * RATE), round((start + seconds) * RATE)))
    samples[part] = samples[part] + 65 * np.sin(np.linspace(0, 3 * np.pi, RATE)) if fault == "swing" else fault
    items = label(samples, RATE)
    assert_found(patient, items, outside=(start - 0.2, start + seconds + 3))
    assert not ended(items, "pause") + ended(items, "vf")
    if kind:
        (event,) = ended(items)
        assert (event.kind, event.start, event.end) == (
            kind,
            pytest.approx(start, abs=0.05),
            pytest.approx(start + seconds, abs=0.05),
        )
        after = next(beat for beat in beats_of(items) if beat.time > start)
        assert (after.rr, after.label) == (None, "N")
        assert after.time > start + seconds


def test_follows_a_moved_electrode():
    before, after = simulate(40, RATE, pattern="N"), simulate(40, RATE, pattern="N", t_wave_mv=-0.2)
    moved = -0.15 * (after.signal + 4 * np.gradient(after.signal))
    items = label(np.concatenate([before.signal, np.full(2 * RATE, 4.0), moved]), RATE)
    later = [beat for beat in beats_of(items) if beat.time > 52]
    assert len(later) == np.count_nonzero(after.times > 10)
    assert {beat.label for beat in later} == {"N"}


CLOCK = np.arange(60 * RATE) / RATE
RANDOM = np.random.default_rng(0)
NO_HEART = {
    "flat": (np.zeros(len(CLOCK)), "lead_off"),
    "rail": (np.full(len(CLOCK), 1023.0), "lead_off"),
    "50 Hz": (np.sin(2 * np.pi * 50.1 * CLOCK), "noise"),
    "60 Hz": (np.round(300 * np.sin(2 * np.pi * 60 * CLOCK) + RANDOM.normal(0, 2, len(CLOCK))), "noise"),
    "white": (RANDOM.normal(size=len(CLOCK)), "noise"),
    "drift": (RANDOM.normal(size=len(CLOCK)).cumsum(), "noise"),
    "flicker": (np.round(RANDOM.normal(512, 0.3, len(CLOCK))), "noise"),
    "missing": (np.full(len(CLOCK), np.nan), "gap"),
}


@pytest.mark.parametrize("name", NO_HEART)
def test_no_heart_gives_an_event_and_no_beats(name):
    samples, kind = NO_HEART[name]
    monitor = Monitor(RATE)
    items = monitor.push(samples) + monitor.flush()
    assert {item.kind if item.type == "event" else "beat" for item in items} == {kind}
    assert sum(event.end - event.start for event in ended(items)) > 55
    assert "no heartbeat" in monitor.reason


@pytest.mark.parametrize(("count", "reason"), [(0, "empty"), (1, "too short"), (100, "too short")])
def test_short_input_gives_a_reason(count, reason):
    monitor = Monitor(RATE)
    assert beats_of(monitor.push(simulate(2, RATE).signal[:count]) + monitor.flush()) == []
    assert reason in monitor.reason


@given(
    seed=st.integers(0, 10**6),
    rate=st.sampled_from([54, 130.166, 360, 1000]),
    model=st.sampled_from(["default", "paper"]),
)
def test_output_does_not_depend_on_the_blocks(seed, rate, model):
    random = np.random.default_rng(seed)
    samples = simulate(30, rate, seed=seed).signal
    for fault in (np.nan, 3.0, "noise", "vf"):
        part = samples[random.integers(len(samples)) :][: int(rate * random.choice([0.01, 0.3, 2, 8]))]
        waves = {"noise": random.normal(size=len(part)), "vf": np.sin(2 * np.pi * 5 * np.arange(len(part)) / rate)}
        part[:] = waves.get(fault, fault)
    monitor = Monitor(rate, model)
    blocks = np.split(samples, np.sort(random.integers(0, len(samples), random.choice([3, 100, 1500]))))
    assert [item for block in blocks for item in monitor.push(block)] + monitor.flush() == label(
        samples, rate, model=model
    )


@pytest.mark.parametrize("pieces", [1, 7])
def test_a_gap_of_days_keeps_time(pieces):
    patient, monitor, gap_s = simulate(20, RATE), Monitor(RATE), 7 * 86400
    items = monitor.push(patient.signal)
    for _ in range(pieces):
        items += monitor.skip(gap_s * RATE // pieces)
    items += monitor.push(patient.signal) + monitor.flush()
    (gap,) = ended(items)
    assert (gap.start, gap.end) == (20, 20 + gap_s)
    assert unmatched(patient.times + 20 + gap_s, times(items)) == []


def test_after_a_flush_time_runs_on_and_the_wearer_is_learned_afresh():
    signal, monitor = simulate(20, RATE).signal, Monitor(RATE)
    first, second = (monitor.push(signal) + monitor.flush() for _ in range(2))
    assert [(b.sample - len(signal), b.label, b.rr) for b in second] == [(b.sample, b.label, b.rr) for b in first]


@pytest.mark.parametrize("rate", [0, 49.9, 2001, float("nan")])
def test_rate_out_of_range(rate):
    with pytest.raises(InputError, match="50 to 2000"):
        Monitor(rate)


@pytest.mark.parametrize("samples", [np.zeros((100, 2)), ["1", "2"], [None]])
def test_samples_must_be_one_lead(samples):
    with pytest.raises(InputError, match="one lead"):
        Monitor(RATE).push(samples)


@pytest.mark.parametrize("wrong", [{"thresholds": {"pause_s": 3}}, {"rate": "fast"}, {"rate": None}, {"model": 3}])
def test_arguments_of_the_wrong_type(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Monitor(**{"rate": RATE, **wrong})


@pytest.mark.parametrize("seconds", [0.7, 2, 6])
@pytest.mark.parametrize("level", [0.0, 0.3, -0.5])
def test_no_beat_at_the_edges_of_a_flat_stretch(seconds, level):
    patient = simulate(30, RATE, pattern="N")
    for start in np.arange(15, 15.8, 0.1):
        samples = patient.signal.copy()
        samples[round(start * RATE) :][: round(seconds * RATE)] = level
        assert unmatched(times(label(samples, RATE)), patient.times) == [], start


@pytest.mark.parametrize("rail", [0, 1023])
def test_a_lead_that_keeps_falling_off_gives_no_beats_at_its_edges(rail):
    quiet = 512 + np.random.default_rng(0).integers(-2, 3, RATE // 2)
    items = label(np.tile(np.concatenate([quiet, np.full(2 * RATE, rail)]), 40), RATE)
    assert beats_of(items) == []
    assert sum(item.kind == "lead_off" and item.end is not None for item in items) == 40


def test_thousands_of_visits_to_the_rail_change_no_label():
    counts = np.round(2000 * simulate(40, RATE).signal)
    visit = np.concatenate([counts[: RATE // 2], np.full(2 * RATE, 2.0**23 - 1)])
    after = {}
    for visits in (1, 4001):  # both end at the same point of one of the network's steps
        monitor = Monitor(RATE)
        monitor.push(np.concatenate([np.tile(visit, visits), np.full(2 * RATE, np.nan)]))
        beats = beats_of(monitor.push(counts) + monitor.flush())
        after[visits] = [(beat.sample - visits * len(visit), beat.label) for beat in beats[-42:]]
    assert after[4001] == after[1]
    assert len(after[1]) > 40


def test_db2_is_that_of_pywavelets():
    wave, result = np.random.default_rng(0).random(280, np.float32), np.zeros(141, np.float32)
    lib.ecg_db2(wave.ctypes, len(wave), result.ctypes)
    np.testing.assert_allclose(result, pywt.dwt(wave, "db2")[0], atol=1e-6)


@pytest.mark.parametrize("spike", [1e3, 1e6, 2.0**31, 1e14])
def test_full_precision_returns_after_one_huge_sample(spike):
    patient = simulate(90, RATE)
    samples = patient.signal.copy()
    samples[20 * RATE] = spike
    clean, spoiled = (beats_of(label(signal, RATE)) for signal in (patient.signal, samples))
    assert [b.sample for b in spoiled if b.time > 36] == [b.sample for b in clean if b.time > 36]
    assert [b.label for b in spoiled if b.time > 50] == [b.label for b in clean if b.time > 50]


@pytest.mark.parametrize("gain", [2.0**-30, 2.0**-9, 2.0**40])
def test_a_gain_that_is_a_power_of_two_changes_nothing(gain):
    signal = simulate(30, RATE).signal
    assert label(gain * signal, RATE) == label(signal, RATE)
