import ctypes

import numpy as np
import pytest

from ecg_edge import Event, InputError, Monitor, Thresholds
from ecg_edge._core import structs
from ecg_edge._core.library import KINDS, lib
from ecg_edge._core.thresholds import for_core
from ecg_host.simulate import simulate
from ecg_train.data.records import read_record
from support import ROOT, beats_of, ended, label

RATE = 250


def events(labels, intervals=0.8, af_evidence=0.0, counted=False, **thresholds):
    """What the core's rules make of these beats, given straight to them. A small letter is a doubtful beat."""
    rhythm, queue, item, found = (ctypes.c_double * 128)(), (ctypes.c_double * 128)(), structs.Item(), []
    lib.ecg_rhythm_set_thresholds(rhythm, ctypes.c_float(RATE), ctypes.byref(for_core(Thresholds(**thresholds))))

    def collect():
        while lib.ecg_queue_pop(queue, ctypes.c_int64(0), ctypes.byref(item)):
            if KINDS[item.kind] != "beat":
                found.append((KINDS[item.kind], item.start / RATE, None if item.end < 0 else item.end / RATE))
                found[-1] += (item.beats, round(item.bpm)) * counted

    sample = 0
    for name, rr, af in zip(labels, *np.broadcast_arrays(intervals, af_evidence, list(labels))[:2], strict=True):
        beat = structs.Item(start=sample + round(rr * RATE), previous=sample, af_evidence=af, doubtful=name.islower())
        lib.ecg_rhythm_beat(rhythm, queue, ctypes.byref(beat), ctypes.c_char(name.upper().encode()))
        sample = beat.start
        collect()
    lib.ecg_rhythm_finish(rhythm, queue, ctypes.c_int64(sample))
    collect()
    return found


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


@pytest.mark.parametrize("labels", ["NVvN", "NvVN", "NvvvN", "NSsSN", "NVNvNVNNNN", "NvNNVNNVNNNN"])
def test_a_doubtful_beat_starts_nothing(labels):
    assert events(labels) == []
    assert events(labels.upper()) != []


@pytest.mark.parametrize("labels", ["NVVVvVN", "NVNVNVNvNVNNNN"])
def test_a_doubtful_beat_carries_on_what_has_started(labels):
    assert events(labels) == events(labels.upper())


def test_couplet():
    assert events("NNVVNN", 1.0) == [("couplet", 3, 4)]


def test_runs_carry_their_count_and_their_rate():
    assert events("NVVN", 0.8, counted=True) == [("couplet", 1.6, 2.4, 2, 75)]
    assert events("NSSSSN", 0.4, counted=True) == [("s_run", 0.8, None, 3, 150), ("s_run", 0.8, 2, 4, 150)]


def only_vt(*arguments, **options):
    return [event[1:] for event in events(*arguments, counted=True, **options) if event[0] == "vt"]


def test_vt_is_three_v_beats_at_over_100_a_minute():
    assert only_vt("NVVVVVN", 0.4) == [(0.8, None, 3, 150), (0.8, 2.4, 5, 150)]
    assert only_vt("NVVV", 0.592) == [(1.184, None, 3, 101), (1.184, 2.368, 3, 101)]
    assert only_vt("NVVVVVN", 0.6) == only_vt("NVVNVVN", 0.4) == only_vt("NSSSSN", 0.4) == []


def test_vt_is_only_the_fast_part_of_a_run_whatever_the_threshold_of_tachycardia():
    intervals = [1, 1, 1, 1, 0.4, 0.4, 0.4, 1.2, 1.2, 1]
    assert only_vt("NVVVVVVVVN", intervals, tachycardia_bpm=200)[-1] == (4, 5.2, 4, 150)


def test_vt_takes_as_many_beats_as_a_run():
    assert only_vt("NVVVVN", 0.4, run_beats=5) == []
    assert only_vt("NVVVVVN", 0.4, run_beats=5) == [(0.8, None, 5, 150), (0.8, 2.4, 5, 150)]


def test_a_run_that_slows_for_a_moment_is_one_vt():
    assert only_vt("NVVVVVVVVVN", [1, 1, 0.4, 0.4, 0.8, 0.8, 0.4, 0.4, 0.4, 0.4, 1])[1:] == [(2, 6, 9, 120)]


@pytest.mark.parametrize("labels", ["NNVNNNVNNNVN", "NVNVNNN", "NSSNSN", "NVSVN"])
def test_near_misses(labels):
    assert events(labels) == []


@pytest.mark.parametrize(("rr", "kind"), [(1.5, "bradycardia"), (0.4, "tachycardia")])
def test_rate_events_span_the_intervals_out_of_range(rr, kind):
    found = events("N" * 100, [0.8] * 25 + [rr] * 50 + [0.8] * 25)
    assert found == [(kind, 20, None), (kind, 20, 20 + 50 * rr)]


def test_a_pause_is_not_a_slow_rate():
    assert events("N" * 40, [1.0] * 20 + [3.5] + [1.0] * 19) == []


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


def test_a_long_recording_is_not_judged_for_af_as_a_whole(data):
    # Its longest episode lasts 546 s.
    assert ended(label(read_record(data / "mitdb/219").leads[0], 360, thresholds=Thresholds(af_s=600)), "af") == []


@pytest.mark.parametrize("lose", ["push", "skip"])
def test_af_on_both_sides_of_a_long_loss_is_two_episodes(data, lose):
    af, monitor = read_record(data / "mitdb/221").leads[0, : 20 * 360], Monitor(360)
    items = monitor.push(af)
    items += monitor.push(np.full(3600 * 360, np.nan)) if lose == "push" else monitor.skip(3600 * 360)
    episodes = ended(items + monitor.push(af) + monitor.flush(), "af")
    assert [(event.start, event.end) for event in episodes] == [(0, 20), (3620, 3640)]


def test_thresholds_can_be_set():
    assert events("N" * 30, 1.1) == []
    assert events("N" * 30, 1.1, bradycardia_bpm=60)[0][0] == "bradycardia"
    assert events("NVVVN", run_beats=4) == []
    silence = np.random.default_rng(1).normal(0, 0.01, int(2.5 * RATE))
    assert len(ended(around(silence), "pause")) == 1
    assert ended(around(silence, thresholds=Thresholds(pause_s=4))) == []


@pytest.mark.parametrize(
    "wrong", [{"pause_s": 0}, {"run_beats": 2}, {"bradycardia_bpm": 120}, {"af_s": float("nan")}, {"af_s": "3"}]
)
def test_senseless_thresholds(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Thresholds(**wrong)


def around(middle, **options):
    ecg = simulate(30, RATE, pattern="N").signal
    return label(np.concatenate([ecg, middle, ecg]), RATE, **options)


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


@pytest.mark.parametrize("model", ["default", "paper", ROOT / "tests/release/0f9bf84/context.tflite"])
def test_vf_is_announced_and_has_no_beats(data, model):
    # Fibrillation sets in at 22:13 of this record, out of a tachycardia.
    items = label(read_record(data / "vfdb/422").leads[0, 1100 * 250 : 1500 * 250], 250, model=model)
    longest = max(ended(items, "vf"), key=lambda event: event.end - event.start)
    assert longest.end - longest.start > 60
    assert any(
        item.type == "event" and (item.kind, item.start, item.end) == ("vf", longest.start, None) for item in items
    )
    assert not [beat for beat in beats_of(items) for vf in ended(items, "vf") if vf.start <= beat.time <= vf.end]
