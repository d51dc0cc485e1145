"""Dangerous rhythms must be told, and what only looks like a heart must not reassure."""

import numpy as np
import pytest

from drawing import at, draw, wrong_beats
from ecg_edge import Monitor
from ecg_host.simulate import simulate
from ecg_train.data.records import read_record
from support import beats_of, ended, label, unmatched

SECONDS = 32
P_WAVE = ((-0.17, 0.024, 0.14),)
QRS_T = ((-0.03, 0.009, -0.08), (0.0, 0.012, 1.2), (0.03, 0.011, -0.35), (0.27, 0.055, 0.33))
SINUS = P_WAVE + QRS_T
WIDE = ((0.0, 0.042, 1.3), (0.22, 0.06, -0.7))
RHYTHMS = {"tachycardia", "couplet", "v_run", "vt", "s_run", "bigeminy", "trigeminy", "af", "vf", "pause"}
any_rate = pytest.mark.parametrize("rate", [130, 360])


def every(bpm, start=0.7, end=SECONDS - 0.6):
    return np.arange(start, end, 60 / bpm)


def outside(times, start, end):
    return times[(times < start) | (times > end)]


def scaled(waves, gain):
    return [(offset, width, gain * height) for offset, width, height in waves]


def sure_rhythms(items):
    return {event.kind for event in ended(items) if not event.uncertain} & RHYTHMS


def v_times(items):
    return [beat.time for beat in beats_of(items) if beat.label == "V"]


@any_rate
@pytest.mark.parametrize("bpm", [52, 66])
def test_v_beats_between_two_ordinary_ones(rate, bpm):
    sinus = every(bpm)
    extra = sinus[7:-1:4] + 0.43 * 60 / bpm
    items = label(draw(at(sinus, SINUS) + at(extra, WIDE), SECONDS, rate), rate)
    assert v_times(items) == pytest.approx(extra, abs=0.1)
    assert wrong_beats([*sinus, *extra], items) == []


@any_rate
@pytest.mark.parametrize("share", [0.06, 0.15])
def test_bigeminy_whose_v_beats_dwarf_the_others(rate, share):
    sinus, spiky = every(38, end=SECONDS - 1.2), ((0.0, 0.024, -1.6), (0.23, 0.06, 0.9))
    items = label(draw(at(sinus, scaled(SINUS, share)) + at(sinus + 0.5, spiky), SECONDS, rate, 0.005), rate)
    assert len(unmatched(sinus + 0.5, v_times(items), 0.1)) <= 1
    assert "bigeminy" in sure_rhythms(items)


@any_rate
@pytest.mark.parametrize(("bpm", "count"), [(125, 4), (165, 7), (205, 12)])
def test_a_run_of_vt_has_its_count_and_its_rate(rate, bpm, count):
    run = every(64)[13] + 0.45 + np.arange(count) * 60 / bpm
    wave = ((0.0, 0.045, 1.0), (min(0.22, 0.52 * 60 / bpm), 0.055, -0.7))
    items = label(draw(at(outside(every(64), run[0], run[-1] + 0.55), SINUS) + at(run, wave), SECONDS, rate), rate)
    (v_run,), (vt,) = ended(items, "v_run"), ended(items, "vt")
    assert (v_run.beats, v_run.bpm) == (pytest.approx(count, abs=1), pytest.approx(bpm, rel=0.05))
    assert (vt.beats, vt.bpm, vt.uncertain) == (v_run.beats, v_run.bpm, False)
    assert (vt.start, vt.end) == pytest.approx((run[0], run[-1]), abs=0.7)


def test_vt_is_announced_while_it_lasts():
    rate, monitor, announced = 250, Monitor(250), []
    patient = simulate(30, rate, pattern="N" * 15 + "V" * 30 + "N" * 30)
    for end in range(10, len(patient.signal), 10):
        items = monitor.push(patient.signal[end - 10 : end])
        announced += [end / rate for item in items if item.type == "event" and (item.kind, item.end) == ("vt", None)]
    assert len(announced) == 1
    assert 0 < announced[0] - patient.times[15] < 1.7


@any_rate
@pytest.mark.parametrize("p_mv", [0.15, 0.33])
def test_p_waves_in_a_standstill_are_no_beats(rate, p_mv):
    beats = outside(every(70), 14, 22)
    items = label(draw(at(every(70), [(-0.17, 0.024, p_mv)]) + at(beats, QRS_T), SECONDS, rate), rate)
    assert wrong_beats(beats, items) == []
    (pause,) = ended(items, "pause")
    assert pause.end - pause.start > 8


@pytest.mark.parametrize("rate", [400, 1000])
@pytest.mark.parametrize("spike_mv", [1.5, -3])
def test_pacing_spikes_with_no_capture_are_no_beats(rate, spike_mv):
    beats, paced = outside(every(70), 15, 21), ((0.0, 0.03, -1.1), (0.3, 0.06, 0.4))
    items = label(draw(at(every(70), [(-0.06, 0.0012, spike_mv)]) + at(beats, paced), SECONDS, rate), rate)
    assert wrong_beats(beats, items) == []
    assert len(ended(items, "pause")) == 1


@pytest.mark.parametrize("rate", [400, 1000])
@pytest.mark.parametrize("bpm", [55, 75])
def test_the_spikes_of_atrial_pacing_are_no_beats(rate, bpm):
    items = label(draw(at(every(bpm), [(-0.24, 0.0012, 3.5), *SINUS]), SECONDS, rate), rate)
    assert wrong_beats(every(bpm), items) == []
    assert sure_rhythms(items) == set()


@any_rate
@pytest.mark.parametrize(("ventricles", "atria"), [(30, 76), (41, 95)])
def test_complete_block_is_a_bradycardia(rate, ventricles, atria):
    escape = ((0.0, 0.018, 1.0), (0.045, 0.016, -0.3), (0.33, 0.06, 0.25))
    items = label(draw(at(every(atria, 0.2), [(0, 0.024, 0.22)]) + at(every(ventricles), escape), SECONDS, rate), rate)
    assert wrong_beats(every(ventricles), items) == []
    assert ended(items, "bradycardia")


@pytest.mark.parametrize("hum_mv", [0.08, 0.17])
def test_an_arrest_under_railway_hum_is_a_pause(hum_mv):
    beats, rate = outside(every(72), 13, 20), 360
    signal = draw(at(beats, SINUS), SECONDS, rate)
    items = label(signal + hum_mv * np.sin(2 * np.pi * 16.7 * np.arange(len(signal)) / rate), rate)
    assert wrong_beats(beats, items) == []
    assert len(ended(items, "pause")) == 1


@any_rate
@pytest.mark.parametrize(("period_s", "high_share"), [(1, 0.5), (1, 0.2), (0.5, 0.5), (2, 0.5)])
def test_a_calibration_signal_is_no_heart(rate, period_s, high_share):
    square = np.arange(SECONDS * rate) / rate / period_s % 1 < high_share
    items = label(square + draw([], SECONDS, rate), rate)
    assert beats_of(items) == []
    assert {event.kind for event in ended(items)} == {"noise"}


@pytest.mark.parametrize(("rate", "mains"), [(54, 50), (55, 60), (64, 60), (57, 50)])
def test_hum_that_a_slow_board_aliases_is_noise_and_no_vf(rate, mains):
    hum = 0.8 * np.sin(2 * np.pi * mains * np.arange(SECONDS * rate) / rate)
    for beneath in (simulate(SECONDS, rate, pattern="N").signal, draw([], SECONDS, rate)):
        assert {event.kind for event in ended(label(beneath + hum, rate))} == {"noise"}


@pytest.mark.parametrize("model", ["default", "paper"])
@pytest.mark.parametrize("digits", [3, 4])
def test_samples_whose_digits_ran_together_cost_no_beat(model, digits):
    patient = simulate(SECONDS, 250, pattern="N")
    counts = np.round(512 + 120 * patient.signal)
    counts[[170, 900, 2111, 5000]] *= 10**digits + 1
    items = label(counts, 250, model=model)
    assert wrong_beats(patient.times, items) == []
    assert ended(items) == []


@any_rate
@pytest.mark.parametrize("seconds", [2.2, 4, 9])
@pytest.mark.parametrize("fill", ["zeros", "held", "line"])
def test_a_loss_that_the_logger_filled_in_is_no_sure_pause(rate, seconds, fill):
    signal, start, count = simulate(40, rate, pattern="N").signal, round(15.2 * rate), round(seconds * rate)
    fills = {"zeros": 0, "held": signal[start], "line": np.linspace(signal[start], signal[start + count], count)}
    signal[start : start + count] = fills[fill]
    items = label(signal, rate)
    assert sure_rhythms(items) == set()
    assert [event for event in ended(items) if event.start < 16.5 < event.end]


@pytest.mark.parametrize("every_nth", [3, 4, 7])
def test_the_beats_of_second_degree_block_are_not_early(data, every_nth):
    record = read_record(data / "mitdb/100")
    signal, beats = record.leads[0, 20 * 360 : 140 * 360].copy(), record.beats - 20 * 360
    for beat in beats[(beats > 0) & (beats < len(signal) - 200)][every_nth::every_nth]:
        start, end = beat - 25, beat + 170
        signal[start:end] = np.linspace(signal[start], signal[end], end - start) + draw([], (end - start) / 360, 360)
    items = label(signal, 360)
    assert {beat.label for beat in beats_of(items)} == {"N"}


def test_r_and_s_waves_of_like_size_keep_one_mark():
    times = every(75, end=119)
    sway = 0.2 * np.sin(2 * np.pi * times / 4.3)
    beats = [
        (t, ((0, 0.012, 1 + s), (0.04, 0.012, -1 + s), (0.28, 0.05, 0.3))) for t, s in zip(times, sway, strict=True)
    ]
    intervals = [beat.rr for beat in beats_of(label(draw(beats, 120, 360), 360))[1:]]
    assert intervals == pytest.approx([0.8] * (len(times) - 1), abs=0.008)


def test_a_pop_is_never_a_beat_that_the_model_hardly_believes():
    patient, random, clean = simulate(30, 300, pattern="N", bpm=60), np.random.default_rng(0), 0
    for _ in range(30):
        since = np.arange(len(patient.signal)) / 300 - patient.times[15] - random.uniform(0.35, 0.65)
        pop = random.uniform(1, 3) * np.exp(-np.maximum(since, 0) / random.uniform(0.03, 0.3)) * (since > 0)
        beats = beats_of(label(patient.signal + pop, 300))
        assert min(beat.confidence for beat in beats) > 0.2
        clean += [beat.label for beat in beats] == list(patient.labels)
    assert clean >= 24


def test_noise_covers_untrustworthy_labels_although_beats_are_found(data):
    patient, monitor, grades, items = simulate(70, 360, pattern="N"), Monitor(360), [], []
    motion = read_record(data / "nstdb/em", annotated=False).leads[0, -30 * 360 :]
    patient.signal[20 * 360 : 50 * 360] += 0.7 * (motion - motion.mean()) / motion.std()
    for second in range(70):
        items += monitor.push(patient.signal[second * 360 : (second + 1) * 360])
        grades.append(monitor.quality)
    noise = ended(items + monitor.flush(), "noise")
    assert 15 < sum(event.end - event.start for event in noise) < 33
    assert sum(event.start < beat.time < event.end for beat in beats_of(items) for event in noise) > 15
    assert (grades[15], grades[65]) == ("good", "good")
    assert grades[23:50].count("poor") > 15
    monitor.skip(360, "lead_off")
    assert monitor.quality == "none"
