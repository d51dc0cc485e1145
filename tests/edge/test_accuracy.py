"""The shipped models on real records. The floors sit just under the figures in the model card."""

import json

import numpy as np
import pytest
from scipy.signal import resample_poly

from ecg_edge import Monitor
from ecg_train.data.databases import Databases
from ecg_train.data.records import read_record
from ecg_train.data.splits import NOISE, SETS
from ecg_train.scoring.evaluation import score_record, summarise
from ecg_train.scoring.noise_stress import with_motion
from support import ROOT, agreement, beats_of, cli, label


def figures(data, name, model="default"):
    return summarise([score_record(read_record(data / path), lambda rate: Monitor(rate, model)) for path in SETS[name]])


@pytest.mark.parametrize(
    ("name", "model", "floors"),
    [
        ("unpaced", "default", {"QRS f1": 99.89}),
        ("svdb", "default", {"QRS f1": 99.91}),
        # The model card leaves these out, since `paper` was trained on these patients. They are 99.35 and 98.91.
        ("ds2", "paper", {"V f1": 99.1, "S f1": 98.5}),
        ("ds2", "default", {"QRS f1": 99.93, "V f1": 97, "S f1": 77.6}),
        ("nstdb", "default", {"QRS f1": 92.5, "V ppv": 96}),
        ("paced", "default", {"Q f1": 94.2, "V f1": 87}),
    ],
)
def test_figures_have_not_fallen(data, name, model, floors):
    summary = figures(data, name, model)
    for figure, floor in floors.items():
        assert summary["gross"][figure.split()[0]][figure.split()[1]] >= floor, figure
    if name in ("ds2", "nstdb"):
        assert summary["episodes"]["vf"]["false"] == 0
    if (name, model) == ("ds2", "default"):
        assert summary["episodes"]["v_run"]["se"] >= 80
        short, long = (summary["ec57_episodes"][kind] for kind in ("short runs", "long runs"))
        assert short["reference"] + long["reference"] == 22  # as WFDB's rxr counts them
        assert short["se"] >= 70
        assert summary["episodes"]["pause"]["se"] >= 97
        assert summary["episodes"]["vt"]["se"] >= 85
        assert summary["episodes"]["vt"]["false"] <= 1


def test_beats_are_found_in_electrode_motion(data):
    records = (with_motion(read_record(data / path), Databases.at(data), 0) for path in SETS["ds2"])
    assert summarise([score_record(record, Monitor) for record in records])["gross"]["QRS"]["f1"] >= 93.6


def test_the_first_released_model_keeps_its_figures_with_todays_detector(data):
    gross = figures(data, "ds2", ROOT / "tests/release/01a283b/context.tflite")["gross"]
    assert gross["V"]["f1"] >= 95.38 - 1
    assert gross["S"]["f1"] >= 75.64 - 2


def test_false_alarms_and_af_on_dry_electrodes(data):
    summary = json.loads(cli("evaluate", "--set", "challenge-2017", "--data", data, "--json").stdout)
    normal = summary["groups"]["normal"]
    assert normal["with_v"] <= 2.9
    assert normal["with_s"] <= 2.3
    assert normal["with_alarm"] <= 0.7
    assert normal["beats_per_recording"]["N"] >= 38
    assert summary["groups"]["AF"]["beats_called_s"] <= 2
    assert summary["groups"]["other"]["with_v"] >= 29
    assert summary["af"]["f1"] >= 82
    verdicts = summary["verdict"]["verdicts"]
    regular = {group: 100 * counts["regular"] / sum(counts.values()) for group, counts in verdicts.items()}
    assert summary["verdict"]["score"] >= 83.7
    assert regular["normal"] >= 91
    assert regular["AF"] <= 2.1
    assert regular["noisy"] <= 8


def test_ten_second_recordings(data):
    summary = json.loads(cli("evaluate", "--set", "ptb-xl", "--data", data, "--json").stdout)
    groups, verdicts = summary["groups"], summary["verdict"]["verdicts"]
    assert [verdicts[name]["regular"] for name in ("AF", "flutter", "complete block")] == [0, 0, 0]
    assert verdicts["normal, at 50 to 100 bpm"]["regular"] >= 38
    assert min(groups[name]["with_beats"] for name in ("paced", "bundle branch block", "PVC")) >= 97
    assert groups["PVC"]["with_v"] >= 94.5
    assert groups["PAC"]["with_s"] >= 81
    assert max(groups[name]["with_s"] for name in ("sinus arrhythmia", "AF")) <= 11
    assert "sinus arrhythmia" in cli("evaluate", "--set", "ptb-xl", "--data", data).stdout
    assert "--lead" in cli("evaluate", "--set", "ptb-xl", "--lead", 1, code=2).stderr


@pytest.mark.parametrize(("number", "most"), [("01", 1), ("02", 1), ("07", 7)])
def test_a_runner_gets_next_to_no_ectopy(device_file, number, most):
    items = label(np.loadtxt(device_file(f"treadmill_{number}_125hz.txt"), skiprows=1), 125)
    assert len(beats_of(items)) > 550
    assert sum(beat.label != "N" for beat in beats_of(items)) <= most
    assert {item.kind for item in items if item.type == "event"} <= {"tachycardia", "noise"}


def test_labels_come_within_the_budget(data):
    delays = score_record(read_record(data / "mitdb/208"), Monitor, timed=True).delays_s
    assert np.percentile(delays, 99) <= 0.9


@pytest.mark.parametrize("name", ["mitdb/119", "mitdb/209", "mitdb/223"])
def test_labels_survive_inversion_counts_and_130_hz(data, name):
    signal = read_record(data / name).leads[0]
    expected = [(b.time, b.label) for b in beats_of(label(signal, 360))]
    for changed, rate in ((-signal, 360), (np.round(200 * signal + 1024), 360), (resample_poly(signal, 13, 36), 130)):
        assert agreement(expected, [(b.time, b.label) for b in beats_of(label(changed, rate))]) >= 0.98


@pytest.mark.parametrize("name", NOISE)
def test_recorded_noise_alone(data, name):
    for lead in read_record(data / name, annotated=False).leads:
        items = label(lead[len(lead) // 2 :], 360)
        assert not [item for item in items if item.type == "beat" or item.kind in ("vf", "pause")]


def test_a_slow_heart_with_wide_complexes_is_found(data):
    # About 45 beats a minute, so that few are ever in view together.
    beats = beats_of(label(read_record(data / "vfdb/607").leads[0, : 120 * 250], 250))
    assert 70 < len(beats) < 95
