"""The one verdict on a recording, which must never reassure wrongly."""

import numpy as np
import pytest
import wfdb

import ecg_host
from ecg_edge import Beat, Event, Monitor, Thresholds
from ecg_edge.toolkit import LOOK, SIGNS, Beats, look_at, summarise, watch_screen
from ecg_host.simulate import simulate
from ecg_train.data.records import read_record
from ecg_train.data.simulation.atria import with_rhythm
from ecg_train.data.simulation.hearts import drawn_heart
from support import ended, label

RATE = 250
pytestmark = pytest.mark.filterwarnings("ignore:.*mean heart rate")


def beats_at(intervals, labels="N"):
    times = np.cumsum(intervals)
    names = (labels * len(times))[: len(times)]
    return [Beat(round(RATE * t), t, name, 0.99, rr) for t, name, rr in zip(times, names, intervals, strict=True)]


def looks_of(*spans, **signs):
    return np.array([(start, end, end - start, [signs.get(sign, 0) for sign in SIGNS]) for start, end in spans], LOOK)


def summary_of(beats, events, looks, seconds, thresholds=None):
    return summarise(Beats.among(beats), events, looks, round(seconds * RATE), RATE, thresholds)[0]


def judged(beats, events=(), seconds=None, thresholds=None, **signs):
    seconds = seconds or beats[-1].time + 0.5
    summary = summary_of(beats, events, looks_of((0, seconds), **signs), seconds, thresholds)
    return summary.verdict, summary.text


PLAIN = beats_at([0.8] * 37)


def test_a_plain_rhythm_is_regular():
    assert judged(PLAIN) == ("regular", "Regular rhythm at 75 bpm.")


@pytest.mark.parametrize(
    ("beats", "events", "signs", "words"),
    [
        (beats_at([0.55] * 16), [], {}, "a fast rate (109 bpm)"),
        (beats_at([1.3] * 7), [], {}, "a slow rate (46 bpm)"),
        (PLAIN, [Event("tachycardia", 2, 14)], {"unusual": 0.9}, "a fast rate for 12.0 s"),
        (PLAIN, [Event("pause", 3, 5.4)], {}, "1 pause of 2.4 s"),
        (PLAIN, [Event("lead_off", 3, 9, uncertain=True)], {}, "a loose electrode or a pause"),
        (beats_at([0.8] * 40, "NNNNNNNNNV"), [], {}, "4 PVCs (10.0% of beats)"),
        (
            beats_at([0.8] * 400, "N" * 396 + "SSSN"),
            [Event("s_run", 317, 319)],
            {},
            "3 PACs (0.8% of beats, with runs)",
        ),
        (beats_at([0.8] * 37, "Q"), [], {}, "paced"),
        (beats_at([0.8] * 20 + [1.6] + [0.8] * 15), [], {}, "1 dropped beat"),
        (PLAIN, [], {"flutter": 0.9}, "possible atrial flutter"),
        (PLAIN, [], {"block": 0.9}, "possible heart block"),
        (PLAIN, [], {"wide": 0.99}, "wide QRS"),
        (PLAIN, [], {"unusual": 0.9}, "unusual"),
    ],
)
def test_each_finding_is_named(beats, events, signs, words):
    verdict, text = judged(beats, events, **signs)
    assert verdict == "findings"
    assert words in text


def test_the_rate_thresholds_are_the_users():
    assert judged(beats_at([1.3] * 20), thresholds=Thresholds(bradycardia_bpm=40))[0] == "regular"


def test_a_single_ectopic_beat_is_a_finding_if_the_screen_agrees():
    beats = beats_at([0.8] * 37, "N" * 20 + "V" + "N" * 16)
    assert judged(beats) == ("regular", "Regular rhythm at 75 bpm, apart from 1 PVC.")
    assert judged(beats, unusual=0.9) == ("findings", "Findings: 1 PVC (2.7% of beats).")


def test_a_slow_spell_is_a_finding_only_in_a_short_recording_that_the_screen_finds_unusual():
    slow = [Event("bradycardia", 2, 14)]
    assert judged(PLAIN, slow)[1] == "Regular rhythm at 75 bpm, apart from a slow rate for 12.0 s."
    assert judged(PLAIN, slow, unusual=0.9)[1] == "Findings: a slow rate for 12.0 s."
    assert judged(beats_at([0.8] * 400), slow, unusual=0.9)[0] == "regular"


@pytest.mark.parametrize("first", [0, 7, 95])
def test_a_few_minutes_of_flutter_count_wherever_they_lie(first):
    looks = looks_of(*((start, start + 30) for start in range(0, 3000, 30)))
    looks["chances"][first : first + 5, SIGNS.index("flutter")] = 0.6
    assert summary_of(beats_at([0.8] * 3749), [], looks, 3000).findings == ["flutter"]


def test_the_sentence_names_the_gravest_three():
    events = [Event("couplet", 3, 4), Event("af", 0, 20), Event("pause", 5, 9), Event("vt", 10, 11, beats=4, bpm=180)]
    summary = summary_of(beats_at([0.8] * 37, "NNNVV"), events, looks_of((0, 30), wide=1), 30)
    assert summary.findings == ["vt", "pause", "af", "pvc", "wide_qrs"]
    assert summary.text == (
        "Possible ventricular tachycardia (4 beats at 180 bpm), with 1 pause of 4.0 s, "
        "an irregular rhythm as in AF (20.0 s, 67% of the time) and 2 other findings."
    )
    assert summary.more == ["14 PVCs (37.8% of beats, with couplets)", "wide QRS complexes"]


def test_rare_ectopy_is_mentioned_but_is_no_finding():
    assert judged(beats_at([0.8] * 400, "N" * 300 + "V")) == ("regular", "Regular rhythm at 75 bpm, apart from 1 PVC.")


@pytest.mark.parametrize(
    ("kinds", "verdict"), [("af vf", "vf"), ("vt af vf", "vf"), ("af vt", "vt"), ("pause af", "af")]
)
def test_the_gravest_comes_first(kinds, verdict):
    assert judged(PLAIN, [Event(kind, 5, 10) for kind in kinds.split()])[0] == verdict


@pytest.mark.parametrize(
    ("beats", "events", "seconds", "signs", "advice"),
    [
        (PLAIN[:7], [], 6, {}, "record for at least 30 s"),
        (PLAIN, [Event("noise", 0, 17)], 30, {}, "rest the arms, wet the electrodes"),
        (PLAIN, [], 30, {"noisy": 0.9}, "rest the arms"),
        (PLAIN, [Event("lead_off", 30, 100)], 100, {}, "check the electrodes"),
        ([], [], 30, {}, "Too noisy"),
    ],
)
def test_unclear_says_what_to_do(beats, events, seconds, signs, advice):
    verdict, text = judged(beats, events, seconds, **signs)
    assert verdict == "unclear"
    assert advice in text


@pytest.mark.parametrize(("kind", "verdict"), [("vf", "vf"), ("vt", "vt"), ("pause", "findings")])
def test_noise_never_hides_a_danger(kind, verdict):
    said, text = judged(PLAIN[:3], [Event("noise", 8, 30), Event(kind, 3, 8, uncertain=True)], 30, noisy=1)
    assert said == verdict
    assert "could not be read" in text


def test_af_in_a_mostly_noisy_night_is_still_told():
    assert judged(beats_at([0.8] * 2000), [Event("af", 100, 900), Event("noise", 1601, 9000)], 9000)[0] == "af"


def test_lost_time_that_overlaps_counts_once():
    events = [Event("noise", 2, 8), Event("gap", 4, 10)]
    assert summary_of(PLAIN, events, looks_of(), 32).figures.usable == 0.75


@pytest.mark.parametrize("name", ["nstdb/118e06", "mitdb/208", "mitdb/201", "svdb/865"])
def test_events_that_come_late_give_the_figures_that_they_would_in_order(data, name):
    record = read_record(data / name)
    monitor, stretches = Monitor(record.rate), []
    watch_screen(monitor, lambda new, _: stretches.extend(new))
    items = monitor.push(record.leads[0]) + monitor.flush()
    live = monitor.summary()
    stored, _ = summarise(Beats.among(items), ended(items), look_at(stretches), len(record.leads[0]), record.rate)
    assert stored.row() == {key: pytest.approx(value, abs=0.11) for key, value in live.items()}


def test_the_screen_does_not_depend_on_the_blocks_the_unit_or_the_polarity():
    def chances(signal, size):
        monitor, stretches = Monitor(RATE), []
        watch_screen(monitor, lambda new, _: stretches.extend(new))
        for first in range(0, len(signal), size):
            monitor.push(signal[first : first + size])
        monitor.flush()
        monitor.summary()
        return look_at(stretches)["chances"]

    signal = simulate(130, RATE, pattern="N").signal
    whole = chances(signal, len(signal))
    assert whole.shape == (4, len(SIGNS))
    np.testing.assert_allclose(chances(signal, 77), whole)
    np.testing.assert_allclose(chances(1024 - 256 * signal, 5000), whole, atol=0.02)


@pytest.mark.parametrize(
    ("signal", "verdict", "words"),
    [
        (simulate(30, RATE, pattern="N").signal, "regular", "Regular rhythm at 72 bpm."),
        (simulate(4000, RATE, pattern="N").signal, "regular", "Regular rhythm"),
        (simulate(10, RATE, pattern="N", bpm=115).signal, "findings", "fast rate"),
        (simulate(10, RATE, pattern="N", bpm=42).signal, "findings", "slow rate"),
        (simulate(30, RATE).signal, "findings", "PVCs"),
        (simulate(20, RATE, pattern="N" * 8 + "V" * 8 + "N" * 20).signal, "vt", "8 beats at 170 bpm"),
        (np.random.default_rng(0).normal(size=30 * RATE), "unclear", "Too noisy to tell"),
        (np.full(30 * RATE, np.nan), "unclear", "Too little signal"),
    ],
    ids=range(8),
)
def test_from_signal_to_verdict(signal, verdict, words):
    summary = ecg_host.classify(signal, RATE).summary
    assert summary["verdict"] == verdict
    assert words in summary["text"]


@pytest.mark.parametrize("rhythm", ["flutter", "block"])
def test_flutter_and_block_are_seldom_regular(rhythm):
    random, verdicts = np.random.default_rng(7), []
    for _ in range(20):
        heart = drawn_heart(random)
        signal = with_rhythm(heart, rhythm, 30, random).leads[0] + random.normal(0, 0.01, 30 * RATE)
        verdicts.append(ecg_host.classify(signal, RATE).summary["verdict"])
    assert verdicts.count("regular") <= 2


def test_af_is_put_into_words_and_withholds_hrv(data):
    result = ecg_host.classify(data / "challenge-2017/training/A00/A00009")
    assert result.summary["text"].startswith("Irregular, as in AF")
    assert (result.summary["verdict"], result.summary["rmssd_ms"], len(result.nn_intervals)) == ("af", None, 0)
    assert "AF" in result.hrv_withheld


def test_a_standstill_among_real_beats_is_a_finding(data):
    signal = wfdb.rdrecord(str(data / "mitdb/122"), sampto=360 * 60).p_signal[:, 0]
    beats = [beat.sample for beat in label(signal, 360) if beat.type == "beat"]
    first, last = beats[40] + 170, beats[46] + 170
    signal[first:last] = np.linspace(signal[first], signal[last], last - first)
    signal[first:last] += np.random.default_rng(0).normal(0, 0.01, last - first)
    assert "pause" in ecg_host.classify(signal, 360).summary["text"]
