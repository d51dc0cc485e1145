"""What holds of every recording: real hearts, with faults, hum, gaps and dangers spliced in at random."""

import re
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import ecg_host
from ecg_edge import Monitor, Thresholds
from ecg_train.data.records import read_record
from splicing import HEARTS, RATE, at_rates, danger, fault, hiss, motion, samples, sinus, with_hum, without_beats
from support import beats_of, ended, label

pytestmark = pytest.mark.filterwarnings("ignore:.*mean heart rate")
seeds, hearts = st.integers(0, 10**6), st.sampled_from([*HEARTS])
GRAVE = {"pause", "av_block", "af", "vt", "vf"}


def summary_of(*parts, **options):
    monitor = Monitor(RATE, **options)
    monitor.push(np.concatenate(parts))
    monitor.flush()
    return monitor.summary()


@settings(max_examples=300)
@given(seed=seeds, heart=hearts, pause_s=st.sampled_from([2, 3, 6]), model=st.sampled_from(["default"] * 3 + ["paper"]))
def test_a_quiet_signal_with_no_beats_is_a_finding_whatever_came_before(data, seed, heart, pause_s, model):
    random = np.random.default_rng(seed)
    parts = [sinus(data, heart, 40)[0], *(fault(data, random, 20) for _ in range(random.integers(3)))]
    pieces, stop = random.integers(1, 5), sum(map(len, parts))
    # Each piece outlasts an interval, and the filters take a moment to settle in it.
    piece_s = max((pause_s + random.choice([0.5, 3, 40])) / pieces, 1.5) + 0.6
    for piece in range(pieces):
        parts += [fault(data, random, 3)] * (piece > 0) + [hiss(piece_s, random)]
    signal = np.concatenate([*parts, sinus(data, heart, random.choice([0, 40]))[0]])
    signal = np.where(signal == 5, signal, with_hum(signal, random)) if random.random() < 0.5 else signal
    monitor = Monitor(RATE, model, thresholds=Thresholds(pause_s=pause_s))
    beats = beats_of(monitor.push(signal) + monitor.flush())
    # Motion that is taken for a beat parts one silence into two, each of which may be too short.
    assume(piece_s > pause_s + 1.5 or not [beat for beat in beats if stop <= beat.sample <= sum(map(len, parts))])
    assert "pause" in monitor.summary()["findings"]
    assert "pause" in monitor.summary()["text"]


@settings(max_examples=100)
@given(seed=seeds, heart=hearts, count=st.sampled_from([3, 8, 16]))
def test_a_standstill_under_hum_is_a_pause_although_its_p_waves_go_on(data, seed, heart, count):
    random = np.random.default_rng(seed)
    signal, beats = sinus(data, heart, 100)
    first = random.integers(20, 60)
    items = label(with_hum(without_beats(signal, beats[first : first + count], random), random), RATE)
    pauses = [(pause.start, pause.end) for pause in ended(items, "pause")]
    assert pauses == [pytest.approx((beats[first - 1] / RATE, beats[first + count] / RATE), abs=0.1)]


@settings(max_examples=60)
@given(seed=seeds, heart=hearts)
def test_p_waves_alone_after_a_loss_are_a_finding(data, seed, heart):
    random = np.random.default_rng(seed)
    signal, beats = sinus(data, heart, 60)
    standstill = without_beats(signal, beats[:-1], random)[: beats[-2]]
    assert "pause" in summary_of(signal, fault(data, random, 10), standstill)["findings"]


@given(seed=seeds, heart=hearts, kinds=st.sets(st.sampled_from(sorted(GRAVE)), min_size=1, max_size=3))
def test_plain_rhythm_removes_no_danger_and_the_order_does_not_matter(data, seed, heart, kinds):
    random, between = np.random.default_rng(seed), np.full(samples(40), np.nan)
    parts = [np.append(danger(data, kind, heart, random), between) for kind in sorted(kinds)]
    alone = summary_of(*parts)
    assert kinds <= set(alone["findings"])
    parts += [np.append(sinus(data, heart, seconds)[0], between) for seconds in (random.uniform(30, 200), 1500)]
    one, other = (summary_of(*(parts[k] for k in random.permutation(len(parts)))) for _ in range(2))
    assert kinds <= GRAVE & {*one["findings"]} == GRAVE & {*other["findings"]}
    assert one["verdict"] == other["verdict"]


@pytest.mark.parametrize("heart", ["mitdb/122", "mitdb/115"])
def test_noise_weighs_alike_wherever_it_lies(data, heart):
    signal, noise, summaries = sinus(data, heart, 3600)[0], motion(data, 600, np.random.default_rng(0)), []
    for minute in (0, 23, 49):
        noisy = signal.copy()
        noisy[samples(60 * minute) :][: len(noise)] += noise
        summaries.append(summary_of(noisy))
    assert [summary["verdict"] for summary in summaries] == ["regular"] * 3
    assert np.ptp([summary["usable"] for summary in summaries]) < 0.02


def check_accounts(items):
    beats, episodes = beats_of(items), ended(items, "vt")
    for vt in episodes:
        inside = [beat for beat in beats if vt.start <= beat.time <= vt.end]
        assert {beat.label for beat in inside} <= {"V"}
        assert vt.end - vt.start > 0.3
        if vt.beats:
            bpm = 60 * (len(inside) - 1) / (inside[-1].time - inside[0].time)
            assert (vt.beats, vt.bpm) == (len(inside), pytest.approx(bpm, abs=0.11))
    for run in ended(items, "v_run"):
        within = [vt for vt in episodes if vt.start <= run.end and vt.end >= run.start]
        times = [beat.time for beat in beats if run.start <= beat.time <= run.end]
        assert len(within) <= 1 or max(np.diff(times)) > 2.5
    assert all(before.end <= after.start for before, after in pairwise(episodes))
    return episodes


@settings(max_examples=60)
@given(seed=seeds, name=st.sampled_from(["vfdb/418", "vfdb/421", "vfdb/427", "vfdb/610", "mitdb/207", "mitdb/223"]))
def test_a_vt_has_one_account(data, seed, name):
    random, record = np.random.default_rng(seed), read_record(data / name, annotated=False)
    signal = record.leads[0].copy()
    for start in random.integers(len(signal), size=12):
        signal[start : start + round(record.rate * random.uniform(0, 4))] = np.nan
    assert check_accounts(label(signal, record.rate))


def test_two_runs_with_normal_beats_between_are_two_episodes_and_one_run_is_one(data):
    def near(name, start_s, end_s):
        episodes = check_accounts(label(read_record(data / name).leads[0], RATE))
        return [vt.beats for vt in episodes if start_s < vt.start < end_s]

    assert near("mitdb/205", 295, 310) == pytest.approx([8, 10], abs=1)
    assert near("mitdb/223", 580, 635) == pytest.approx([92], abs=6)


def test_af_in_part_of_a_short_recording_is_given_no_length(data):
    af, plain = danger(data, "af", None, None), sinus(data, "mitdb/122", 8)[0]
    summary = summary_of(af[: samples(22)], plain)
    assert summary["verdict"] == "af"
    assert "of the time" not in summary["text"]
    assert "of the time" in summary_of(af)["text"]


@given(seed=seeds, heart=hearts, lost_s=st.floats(2, 200))
def test_regular_says_how_much_was_unread(data, seed, heart, lost_s):
    monitor = Monitor(RATE)
    for part in range(2):
        monitor.push(sinus(data, heart, 150)[0])
        monitor.skip(samples(lost_s) * (1 - part), "lead_off")
    monitor.flush()
    summary = monitor.summary()
    unread = 1 - summary["usable"]
    assert (summary["verdict"], unread) == ("regular", pytest.approx(lost_s / summary["duration"], abs=0.01))
    told = re.search(r"(\d+)% of the recording could not be read", summary["text"])
    assert int(told[1]) == pytest.approx(100 * unread, abs=1) if told else unread <= 0.1


@given(seed=seeds, heart=st.sampled_from(["mitdb/122", "mitdb/115"]), bpm=st.sampled_from([42, 45, 47, 108, 125]))
def test_a_sinus_rate_that_climbs_or_sinks_is_a_mention(data, seed, heart, bpm):
    random = np.random.default_rng(seed)
    turns = np.cumsum([0, 600, random.integers(40, 120), random.integers(60, 300), random.integers(40, 120), 600])
    rates = np.interp(np.arange(turns[-1]), turns, [72, 72, bpm, bpm, 72, 72])
    summary = summary_of(at_rates(data, heart, rates * (1 + 0.02 * np.sin(np.arange(len(rates))))))
    assert summary["verdict"] == "regular"
    assert f"a {'slow' if bpm < 50 else 'fast'} rate for" in summary["text"]


@pytest.mark.parametrize(
    ("rates", "finding"),
    [
        ([72] * 300 + [135] * 100 + [72] * 300, "tachycardia"),
        ([88] * 300 + [44] * 100 + [88] * 300, "bradycardia"),
        ([*np.linspace(72, 34, 300), *np.linspace(34, 72, 300)], "bradycardia"),
    ],
    ids=["sudden and fast", "suddenly halved", "very slow"],
)
def test_a_rate_that_the_sinus_node_does_not_explain_is_a_finding(data, rates, finding):
    assert finding in summary_of(at_rates(data, "mitdb/122", rates))["findings"]


@pytest.mark.parametrize(("before_bpm", "is_finding"), [(72, True), (150, False)])
def test_a_racing_heart_after_noise_is_a_finding_unless_it_was_seen_to_climb(data, before_bpm, is_finding):
    before = at_rates(data, "mitdb/122", [*[72] * 1500, *np.linspace(72, before_bpm, 200)])
    parts = before, motion(data, 30, np.random.default_rng(0)), at_rates(data, "mitdb/122", [156] * 200)
    assert ("tachycardia" in summary_of(*parts)["findings"]) == is_finding


@given(heart=hearts, apart_s=st.floats(31, 300_000), pushed=st.booleans())
def test_time_between_sittings_is_no_fault(data, heart, apart_s, pushed):
    monitor, sitting = Monitor(RATE), sinus(data, heart, 100)[0]
    monitor.push(sitting)
    if pushed:
        monitor.push(np.full(samples(apart_s := min(apart_s, 2000)), np.nan))
    else:
        monitor.skip(samples(apart_s))
    monitor.push(sitting)
    monitor.flush()
    summary, once = monitor.summary(), summary_of(sitting)
    assert (summary["verdict"], summary["rmssd_ms"]) == ("regular", pytest.approx(once["rmssd_ms"], rel=0.05))
    assert summary["duration"] == pytest.approx(2 * once["duration"] + apart_s, abs=0.01)
    assert "nothing was recorded for" in summary["text"]


@settings(max_examples=150)
@given(seed=seeds, heart=hearts, how=st.sampled_from(["held", "gap", "dropped", "zeros"]))
def test_an_interval_that_lost_a_beat_is_never_nn(data, seed, heart, how):
    random = np.random.default_rng(seed)
    signal, beats = sinus(data, heart, 120)
    lost = beats[random.choice(np.arange(15, len(beats) - 5, 14), 3, replace=False)]
    for beat in lost:
        part = signal[beat - samples(random.uniform(0.08, 0.3)) : beat + samples(random.uniform(0.25, 0.5))]
        part[:] = {"held": part[0], "gap": np.nan, "zeros": 0, "dropped": part}[how]
    result = ecg_host.classify(without_beats(signal, lost, random) if how == "dropped" else signal, RATE)
    starts = result.nn_times - result.nn_intervals / 1000
    assert len(starts) > len(beats) / 2
    assert not [beat for beat in lost / RATE if ((starts < beat - 0.1) & (result.nn_times > beat + 0.1)).any()]


@pytest.mark.parametrize("seconds", [0.35, 0.9, 1.6])
def test_a_sensor_that_holds_its_value_leaves_a_gap(data, seconds):
    signal, beats = sinus(data, "mitdb/122", 60)
    start = beats[40] - samples(0.15)
    signal[start : start + samples(seconds)] = signal[start]
    result = ecg_host.classify(signal, RATE)
    assert [(event.kind, event.end - event.start) for event in result.events] == [
        ("gap", pytest.approx(seconds, abs=0.02))
    ]
    assert "dropped" not in result.summary["text"]


def test_a_coarse_converter_leaves_none(data):
    assert ended(label(np.round(8 * at_rates(data, "mitdb/122", [52] * 100)), RATE), "gap") == []
