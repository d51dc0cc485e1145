"""The scenes that `default` trains on, and the run that fits it."""

import json
from dataclasses import replace

import numpy as np
import pytest

from ecg_edge.toolkit import (
    DELAY_STEPS,
    ODDS_UNIT,
    STEP_S,
    STEP_VALUES,
    load_model,
    read_metadata,
    stream_net_in,
    stream_outputs,
)
from ecg_host.simulate import simulate
from ecg_train.data.alarms import VT, Alarm
from ecg_train.data.databases import Databases
from ecg_train.data.records import Record
from ecg_train.data.scenes.bedside import alarm_scenes
from ecg_train.data.scenes.disturbing import SEVERE, with_interference
from ecg_train.data.scenes.scene import scene_of
from ecg_train.data.scenes.steps import OUTPUTS, SOMEWHERE_TARGET, UNKNOWN_TARGET, steps_of
from ecg_train.data.simulation.hearts import RATE, drawn_heart, with_foci
from ecg_train.data.simulation.interference import Recorded
from ecg_train.data.simulation.rhythms import KINDS, simulated
from ecg_train.data.splits import DS2
from ecg_train.data.targets import NO_AF
from ecg_train.fitting.joined import plan
from ecg_train.fitting.joined.sources import fetch_sources
from ecg_train.fitting.joined.stream_file import stream_file
from ecg_train.fitting.joined.stream_network import REACH, StreamNetwork
from ecg_train.fitting.layers import load_keras
from ecg_train.provenance import commit
from ecg_train.recipe import find_recipe
from support import cli, label

RANDOM = np.random.default_rng
NOISE = Recorded([RANDOM(0).normal(size=30_000)])


def record_of(pattern, seconds=30):
    patient = simulate(seconds, RATE, pattern=pattern)
    beats = np.round(patient.times * RATE).astype(np.int64)
    return Record("mine/one", RATE, patient.signal[None], beats, np.array(list(patient.labels)), {}, [])


def scene_from(record):
    return scene_of(record, record.leads[0], "mine", np.full(len(record.beats), NO_AF))


def times_of(targets, name, value=100):
    return (np.flatnonzero(targets[:, OUTPUTS.index(name)] == value) - DELAY_STEPS + 0.5) * STEP_S


def test_targets_lie_where_the_beats_and_the_run_do():
    record = record_of("N" * 12 + "V" * 6 + "N" * 8 + "VV" + "N" * 20)
    _, targets = steps_of(scene_from(record))
    times = record.beats / RATE
    marked = np.sort(np.append(times_of(targets, "qrs_early") - STEP_S / 4, times_of(targets, "qrs_late") + STEP_S / 4))
    assert marked == pytest.approx(times, abs=0.04)
    assert abs(times_of(targets, "v")[:, None] - times[record.symbols == "V"]).min(axis=1).max() < 0.11
    assert times_of(targets, "vt")[[0, -1]] == pytest.approx(times[[12, 17]], abs=0.25)  # the couplet is no VT


def test_a_beat_that_may_be_an_artefact_is_taught_as_neither():
    record = record_of("N")
    scene = scene_from(replace(record, symbols=np.where(np.arange(len(record.beats)) == 9, "N|X", "N")))
    _, targets = steps_of(scene)
    assert np.count_nonzero(targets[:, :2] == 100) == len(record.beats) - 1
    step = round(record.beats[9] / RATE / STEP_S) + DELAY_STEPS
    assert targets[step, :2].tolist() == [UNKNOWN_TARGET] * 2


def test_the_noise_track_follows_what_was_added():
    clean = scene_from(record_of("N", 120))
    noisy = with_interference(clean, SEVERE, NOISE, RANDOM(1))
    added = (noisy.signal - clean.signal).reshape(-1, RATE // 10).std(axis=1)
    assert not clean.track("noise").any()
    assert noisy.track("noise")[added > 0.4].mean() > 0.9 > 0.3 > noisy.track("noise")[added < 0.01].mean()


@pytest.mark.parametrize("is_true", [True, False])
def test_an_alarm_says_that_there_is_vt_somewhere_or_nowhere(is_true):
    scene = next(alarm_scenes(Alarm("v100s", VT, is_true), record_of("N", 60), 60, NOISE, RANDOM(0)))
    _, targets = steps_of(scene)
    taught = times_of(targets, "vt", SOMEWHERE_TARGET if is_true else 0)
    assert taught[(taught > 0) & (taught < 60)][[0, -1]] == pytest.approx([50 if is_true else 44, 60], abs=0.2)


@pytest.mark.parametrize("kind", KINDS)
def test_a_simulated_beat_lies_on_a_complex(kind):
    for random in map(RANDOM, range(5)):
        record = simulated("made/1", with_foci(drawn_heart(random), [], random), kind, 40, random)
        reach = np.arange(-35, 35)  # the smoothest V beats are nearly 0.3 s wide
        heights = np.ptp(record.leads[0].take(record.beats[1:-1, None] + reach, mode="clip"), axis=1)
        assert len(heights) > 5
        assert np.median(heights) > 0.4
        assert np.diff(record.beats).min() > 0.12 * RATE


def test_the_int8_chain_gives_the_odds_of_the_network_that_was_trained():
    load_keras().utils.set_random_seed(0)
    network, inputs = StreamNetwork(), RANDOM(0).integers(-90, 90, (400, 4, STEP_VALUES)).astype(np.float32)
    for _ in range(5):
        network(inputs, training=True)  # moves the normalisations off their starting values
    expected = np.array(network(inputs))[:, 0]
    odds = ODDS_UNIT * stream_outputs(stream_net_in(stream_file(network.folded(), inputs)), inputs[:, 0])[REACH - 1 :]
    assert abs(odds - expected).mean() < 0.1 < 0.3 * expected.std(axis=0).mean()


def test_one_command_goes_from_the_databases_to_a_model_and_resumes(data, tmp_path, monkeypatch):
    monkeypatch.setitem(plan.SIZES, "small", plan.Size(61, 40, 20, 4, 20))
    monkeypatch.setattr(plan, "_MOST_WORKERS", 1)
    command = ("train", "default", "-o", tmp_path / "run", "--data", data, "--small", "--folds", 2, "--epochs", 1)
    assert "step 20/20" in cli(*command).stderr
    first = (tmp_path / "run/stream.tflite").read_bytes()
    again = cli(*command).stderr
    assert "step" not in again
    assert "epoch" not in again
    assert (tmp_path / "run/stream.tflite").read_bytes() == first

    folds = [json.loads((tmp_path / f"run/fold-{k}/results.json").read_text()) for k in (1, 2)]
    for fold in folds:
        assert fold["held_out"]
        assert not set(fold["held_out"]) & set(fold["model"]["training_records"])
    assert (tmp_path / "run/fold-1/stream.tflite").read_bytes() != first
    cli("export", tmp_path / "run", "-o", tmp_path / "model.tflite", "--max-drop", 100)
    seen = load_model(tmp_path / "model.tflite").training_records
    assert {"mitdb/101", "challenge-2015/training set"} <= set(seen)
    assert not set(DS2) & set(seen)
    origin = read_metadata("model", (tmp_path / "model.tflite").read_bytes())["origin"]
    assert (origin["seed"], origin["commit"], origin["versions"]["numpy"]) == (0, commit(), np.__version__)
    assert origin["data"] == fetch_sources(Databases.at(data), find_recipe("default").records[::61])
    assert label(simulate(10, RATE).signal, RATE, model=tmp_path / "model.tflite")
    assert "--small" in cli("train", "shoughi", "-o", tmp_path / "other", "--small", code=2).stderr
