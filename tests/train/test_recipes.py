import json
import socket
import time
from dataclasses import replace

import numpy as np
import pytest
import pywt

from ecg_edge.boards.protocol import encode_samples
from ecg_edge.toolkit import LiteRTEngine, NativeEngine, cut, denoise, load_model, native_kernels, open_engine
from ecg_host.simulate import simulate
from ecg_train.data.databases import Databases
from ecg_train.data.examples import Examples
from ecg_train.data.records import read_record
from ecg_train.data.splits import DS1, DS2
from ecg_train.fitting import network as fitting
from ecg_train.fitting import protocols
from ecg_train.fitting.classical import save_classical
from ecg_train.fitting.fine_tuning import restore
from ecg_train.fitting.run_folder import RunFolder
from ecg_train.recipe import Job, all_recipes, find_recipe
from ecg_train.recipes import hernandez
from ecg_train.scoring.metrics import class_figures, measure_of
from support import classify, cli, jsonl, write_record

RECIPES = all_recipes()


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")
    for seed, pattern in enumerate(["NNV", "NNS", "NNNNSNNV", "N"]):
        write_record(folder, f"r{seed}", simulate(70, 360, pattern=pattern, bpm=60 + 8 * seed, seed=seed), 360)
    return folder


def check_native_kernels(path):
    model = load_model(path)
    reference = LiteRTEngine(model, reference=True)
    values = np.random.default_rng(0).normal(0, np.linspace(0.1, 5, 200)[:, None], (200, model.front_end.size))
    expected = reference.scores(values)
    assert len(np.unique(expected, axis=0)) > 10
    for kernels in native_kernels():
        np.testing.assert_array_equal(NativeEngine(model, kernels).scores(values), expected)


def check_remote_mode(model, folder, processes):
    """A stream that is delayed and then dropped gives the local labels outside its gap."""
    values = np.round(200 * simulate(150, 360).signal).astype(int)
    np.save(folder / "local.npy", values)
    local = classify(folder / "local.npy", "--rate", 360, "--model", model, kind="segment")
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"socket://127.0.0.1:{server.getsockname()[1]}"
        monitor = processes("monitor", address, "--model", model, "--format", "jsonl", "--duration", 150)
        server.settimeout(60)
        for spans in ([(0, 20), (20, 70)], [(80, 150)]):
            with server.accept()[0] as connection:
                for start, end in spans:
                    time.sleep(1)
                    connection.sendall(encode_samples(values[360 * start : 360 * end].tolist(), 360 * start, 360))
    assert jsonl(monitor.wait().out, "segment") == [segment for segment in local if segment["start"] != 60]
    assert len(local) == 5


@pytest.mark.parametrize("name", RECIPES)
def test_each_recipe_trains_exports_and_runs(name, records, tmp_path, processes):
    recipe, model = RECIPES[name], tmp_path / "run/model.npz"
    flags = ("--epochs", 1, "--folds", 2 * (name == "default")) if recipe.epochs else ("--folds", 2)
    assert "accuracy" in cli("train", name, "-o", tmp_path / "run", "--records", records, *flags).stdout
    assert {"settings.json", "results.json", "confusion.csv", "confusion.png"} <= {
        file.name for file in (tmp_path / "run").iterdir()
    }
    if recipe.epochs:
        model = tmp_path / "model.tflite"
        cli("export", tmp_path / "run", "-o", model, "--max-drop", 100)
    kind = "segment" if recipe.front_end.name == "segment" else "beat"
    found = classify(records / "r2", "--model", model, kind=kind)
    if kind == "segment":  # none is labelled in the two seconds that it takes to find the heart
        seconds = recipe.front_end.length // recipe.front_end.rate
        assert [item["end"] for item in found] == [end for end in range(seconds, 71, seconds) if end > 2]
    else:
        assert len(found) == pytest.approx(len(classify(records / "r2")), abs=1)
    assert {item["label"] for item in found} <= set(recipe.classes)
    if name in ("pandey", "xia-1", "xia-3"):  # between them, pools of each kind, and odd numbers of channels
        check_native_kernels(model)
    if name == "xia-4":
        assert (
            "does not support" in cli("classify", records / "r2", "--model", model, "--engine", "native", code=2).stderr
        )
    if name == "avanzato":
        assert (
            "operator AVERAGE_POOL_2D"
            in cli("classify", records / "r2", "--model", model, "--engine", "native", code=2).stderr
        )
        assert set(found[0]) == {"type", "start", "end", "label", "confidence"}
        check_remote_mode(model, tmp_path, processes)


def test_list():
    assert all(name in cli("train", "--list").stdout for name in RECIPES)


def test_avanzatos_figure_is_set_beside_our_mean_sensitivity(records, tmp_path):
    printed = cli("train", "avanzato", "-o", tmp_path, "--records", records, "--epochs", 1).stdout
    confusion = np.array(RunFolder(tmp_path).read("results")["test"]["confusion"])
    counts = confusion.sum(axis=1)
    mean = 100 * np.mean(confusion.diagonal()[counts > 0] / counts[counts > 0])
    expected = f"mean sensitivity {mean:.2f}%; the paper's mean sensitivity, intra-patient, is 98.33%"
    assert expected in " ".join(printed.split())


def test_mean_sensitivity_weighs_the_classes_that_are_present_equally():
    figures = class_figures(np.array([0] * 8 + [1, 1]), np.array([0] * 9 + [1]), ["a", "b", "absent"])
    assert measure_of(figures, "accuracy") == 90
    assert measure_of(figures, "mean sensitivity") == 75


@pytest.mark.parametrize("apart", [False, True])
def test_overlapping_segments_share_no_signal_with_those_held_out(apart):
    # Some places have no segment of version 0, as when it has no class.
    times = np.array([start for start in range(0, 900, 5) if start not in (60, 90, 300)])
    parts = (Examples.of(name, np.zeros((len(times), 1)), times % 7 % 3, times) for name in DS1[:4] + DS2[:2])
    data = Examples.join(parts)
    data = replace(data, version=(data.times % 30 // 5).astype(int))

    def divide(part):
        return protocols.by_patient(part, 2, True) if apart else protocols.at_random(part, 0.3, 3, 0)

    division, plain = protocols.with_overlaps(data, divide, 30), data.version == 0
    np.testing.assert_array_equal(division.test[plain], divide(data[plain]).test)
    assert not division.test[~plain].any()
    sides = [(division.train & ~fold, (fold & plain) | division.test) for fold in division.folds]
    for train, held_out in [(division.train, division.test), *sides]:
        assert (train & ~plain).sum() > (train & plain).sum()
        same_record = data.records[train, None] == data.records[held_out]
        distances = abs(data.times[train, None] - data.times[held_out])
        assert not same_record.any() if apart else distances[same_record].min() == 30


def test_hernandez_takes_rhythms_from_vfdb_and_only_beat_types_from_mit_bih(data):
    job = Job(find_recipe("hernandez"), Databases(data), 0, by_patient=False)

    def classes_of(name):
        return {hernandez.CLASSES[k] for k in hernandez.examples(read_record(data / name), job).labels}

    assert classes_of("vfdb/423") == {"AF", "nodal", "VT"}
    assert classes_of("vfdb/607") == {"nodal", "SVTA", "VT"}
    assert classes_of("mitdb/221") == {"normal", "PVC"}  # in AF nearly throughout


def test_shoughi_has_the_papers_size():
    assert find_recipe("shoughi").build().count_params() == 71_035


def test_an_interrupted_run_resumes_to_the_same_model(records, tmp_path, monkeypatch):
    def train(folder, *flags, code=0):
        return cli("train", "pandey", "-o", tmp_path / folder, "--records", records, "--epochs", 2, *flags, code=code)

    def save_and_stop(*arguments, save=fitting._save):
        save(*arguments)
        raise KeyboardInterrupt

    train("whole")
    with monkeypatch.context() as patch:
        patch.setattr(fitting, "_save", save_and_stop)
        train("parts", code=130)
    assert "other settings (seed)" in train("parts", "--seed", 1, code=2).stderr
    assert "epoch 1/2" not in train("parts").stderr
    assert (tmp_path / "parts/curves.csv").read_text() == (tmp_path / "whole/curves.csv").read_text()

    with monkeypatch.context() as patch:
        patch.setattr(fitting, "digest_of_code", lambda *modules: f"changed {modules}")
        said = train("parts").stderr
    assert "have changed, so this starts again" in said
    assert "epoch 1/2" in said

    # The same run, with ranges set from silence, must fail its int8 check.
    samples = dict(np.load(RunFolder(tmp_path / "whole").samples))
    np.savez(RunFolder(tmp_path / "whole").samples, **{**samples, "calibration": 1e-3 * samples["calibration"]})
    assert "nothing was written" in cli("export", tmp_path / "whole", "-o", tmp_path / "bad.tflite", code=2).stderr
    assert not (tmp_path / "bad.tflite").exists()


def test_fine_tuning_starts_from_the_shipped_weights(records, tmp_path):
    model, recipe = load_model("default"), find_recipe("default")
    values = np.random.default_rng(0).normal(0, 0.5, (300, model.front_end.size)).astype(np.float32)
    assert abs(fitting.predict(restore(recipe, model), values) - open_engine(model).scores(values)).mean() < 0.02

    result = cli("train", "default", "--from", "default", "--records", records, "-o", tmp_path / "run", "--epochs", 1)
    assert all(word in result.stdout for word in ("Before", "After", "patient-specific"))
    refused = cli("train", "default", "--from", "default", "--records", records, "-o", tmp_path, "--folds", 2, code=2)
    assert "takes no --split or --folds" in refused.stderr
    results = json.loads((tmp_path / "run/results.json").read_text())
    assert results["test"]["accuracy"] > 98
    assert set(model.training_records) < set(results["model"]["training_records"])
    assert (
        "cannot be fine-tuned"
        in cli("train", "default", "--from", "paper", "--records", records, "-o", tmp_path / "b", code=2).stderr
    )


def examples(labels, records):
    values = np.random.default_rng(0).normal(size=(len(labels), 141)) + np.array(labels)[:, None] / 4
    return replace(Examples.of("", values.astype(np.float32), labels, np.zeros(len(labels))), records=np.array(records))


def test_smote_raises_only_the_classes_named():
    data = examples([0] * 50 + [1] * 20 + [2] * 20 + [3] * 20, ["a"] * 110)
    assert np.bincount(fitting.oversample(find_recipe("shoughi"), data, 0)[1]).tolist() == [50, 5000, 20, 2000]


def test_no_patient_is_on_both_sides():
    data = examples([0, 1, 2] * 40, [f"p{k % 7}" for k in range(120)])
    folds = protocols.by_patient(data, 3, False).folds
    assert np.sum(folds, axis=0).tolist() == [1] * 120
    assert all(not set(data.records[fold]) & set(data.records[~fold]) for fold in folds)


@pytest.mark.parametrize("build", [hernandez.tree, hernandez.svm])
@pytest.mark.parametrize("labels", [[0, 2], [0, 1, 3, 4]])
def test_the_stored_tree_and_svm_agree_with_scikit_learn(build, labels, tmp_path):
    data = examples(labels * 60, ["a"] * 60 * len(labels))
    fitted = build(16 * 141).fit(data.values[::3], data.labels[::3])
    metadata = {"format": 1, "front_end": {"name": "window"}, "classes": list("NSVFQ"), "training_records": []}
    save_classical(fitted, metadata, tmp_path / "m.npz")
    assert (
        open_engine(load_model(tmp_path / "m.npz")).scores(data.values).argmax(1).tolist()
        == fitted.predict(data.values).tolist()
    )


def test_up_solves_its_equation():
    x = np.linspace(-1, 1, 2001)
    np.testing.assert_allclose(
        np.gradient(hernandez.up(x), x), 2 * hernandez.up(2 * x + 1) - 2 * hernandez.up(2 * x - 1), atol=1e-4
    )
    assert hernandez.up(np.zeros(1)) == pytest.approx(1)


def test_the_atomic_wavelet_is_orthogonal_and_reconstructs():
    taps = np.array(hernandez.atomic_taps())
    np.testing.assert_allclose(
        np.correlate(taps, taps, "full")[len(taps) - 1 :: 2], np.eye(len(taps) // 2)[0], atol=1e-3
    )
    wavelet, signal = pywt.Wavelet("up", pywt.orthogonal_filter_bank(taps)), simulate(8, 250).signal
    np.testing.assert_allclose(pywt.waverec(pywt.wavedec(signal, wavelet, level=3), wavelet), signal, atol=5e-3)


def test_the_atomic_wavelet_removes_wander():
    clean = simulate(5, 250, noise_mv=0).signal
    wander = 1000 + np.sin(2 * np.pi * 0.15 * np.arange(len(clean)) / 250)
    steady, wandering = denoise(np.stack([clean, clean + wander]), hernandez.atomic_taps(), 8)
    assert np.std(wandering - steady) < 0.15 * np.std(wander)


def test_a_summary_does_not_depend_on_where_the_beats_fall():
    front_end = find_recipe("hernandez-summary").front_end
    usual, ectopic = (simulate(20, 250, pattern=pattern).signal for pattern in ("N", "NV"))
    first, shifted = cut(usual, 250, [1000, 1090], front_end)
    assert abs(first - shifted).mean() < 0.5 * abs(first - cut(ectopic, 250, [1000], front_end)).mean()


@pytest.mark.parametrize("wavelet", ["db2", "db5", hernandez.atomic_taps()], ids=["db2", "db5", "up"])
def test_denoising_lowers_the_noise(wavelet):
    clean, noisy = (simulate(20, 250, noise_mv=noise).signal for noise in (0, 0.05))
    assert np.std(denoise(noisy[None], wavelet)[0] - clean) < 0.75 * np.std(noisy - clean)
