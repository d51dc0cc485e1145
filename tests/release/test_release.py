"""What users stored with a release, and the programs that they wrote against it, go on working."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import wfdb

from ecg_edge.toolkit import describe_beats, load_model, stream_net
from ecg_host.labelling.labeller import Labeller
from ecg_host.readers.recording import Options
from ecg_host.review.review import Review
from ecg_host.simulate import simulate
from ecg_host.study.opening import open_study
from support import STRICT_C, beats_of, classify, cli, label, need_programs, run, write_record

RATE = 250
RELEASES = sorted(program.parent for program in Path(__file__).parent.glob("*/program.c"))


def stored(*patterns, also=()):
    """Each release, with each of its files that match."""
    return [
        pytest.param(release, name, id=f"{release.name}-{name}")
        for release in RELEASES
        for name in (*also, *(file.name for pattern in patterns for file in sorted(release.glob(pattern))))
    ]


@pytest.fixture
def pinned(release):
    return dict(np.load(release / "front_ends.npz"))


@pytest.mark.parametrize(("release", "name"), stored("context.tflite", "window.tflite"))
def test_a_released_front_end_gives_the_same_values(release, pinned, name):
    model = load_model(release / name)
    _, values = describe_beats(pinned["signal"], RATE, model.front_end, stream_net(model))
    np.testing.assert_allclose(values, pinned[Path(name).stem], atol=1e-3)


@pytest.mark.parametrize(("release", "model"), stored("*.tflite", "tree.npz"))
def test_a_released_model_gives_the_same_output(release, pinned, model, tmp_path):
    np.save(tmp_path / "signal.npy", pinned["signal"])
    expected = json.loads((release / "labels.json").read_text())[model]
    found = classify(tmp_path / "signal.npy", "--rate", RATE, "--model", release / model, kind=None)
    assert len(expected) > 30
    assert found == [pytest.approx(row, abs=0.02) for row in expected]


@pytest.mark.parametrize(("release", "name"), stored("recording.hea"))
def test_a_released_recording_opens_whole(release, name):
    notes = wfdb.rdann(str(release / "recording"), "atr")
    beats = classify(release / name, "--model", release / "context.tflite")
    assert [(beat["sample"], beat["label"]) for beat in beats] == list(zip(notes.sample, notes.symbol, strict=True))
    assert len(beats) > 20


@pytest.mark.parametrize(("release", "name"), stored("*.review"))
def test_a_released_review_gives_the_same_labels_from_its_annotations_and_its_decisions(release, name, tmp_path):
    folder = shutil.copytree(release, tmp_path / "copy")
    record, model = (folder / name).with_suffix(""), folder / "context.tflite"
    expected = [pytest.approx(row, abs=0.02) for row in json.loads((release / "labels.json").read_text())[name]]
    assert classify(record, "--labels", folder / name, "--model", model, kind=None) == expected

    review = Review(open_study([str(record)], Options(), Labeller(model), pytest.fail), folder / name)
    assert [event.kind for event in review.labels.rejected] == ["vt"]
    assert classify(record, "--labels", review.path, "--model", model, kind=None) == expected


@pytest.mark.parametrize(("release", "name"), stored("*.marks"))
def test_released_marks_reach_the_report(release, name, tmp_path):
    cli("report", (release / name).with_suffix(""), "-o", tmp_path / "report.html")
    symptoms = (tmp_path / "report.html").read_text().partition("<h2>Symptoms")[2].partition("<h2>")[0]
    assert symptoms.count("<figure>") == 2
    assert "a flutter, then dizzy" in symptoms


@pytest.mark.parametrize(("release", "name"), stored("run"))
def test_a_released_run_folder_is_exported_and_fine_tuned(release, name, tmp_path):
    shutil.copytree(release / name, tmp_path / "run")
    cli("export", tmp_path / "run", "-o", tmp_path / "old.tflite")
    patient = simulate(120, 360, pattern="NNV", seed=5)
    write_record(tmp_path / "records", "mine", patient, 360)
    options = ("--records", tmp_path / "records", "-o", tmp_path / "tuned", "--epochs", 1)
    cli("train", "default", "--from", tmp_path / "old.tflite", *options)
    cli("export", tmp_path / "tuned", "-o", tmp_path / "new.tflite", "--max-drop", 2)
    for model in ("old.tflite", "new.tflite"):
        labels = "".join(beat.label for beat in beats_of(label(patient.signal, 360, model=tmp_path / model)))
        assert labels[-60:] == patient.labels[-60:]


@pytest.mark.parametrize(("release", "model"), stored("*.tflite", also=["default"]))
def test_a_released_c_program_builds_and_runs(release, pinned, model, tmp_path):
    need_programs("cc")
    model = model if model == "default" else release / model
    cli("export", model, "--c", tmp_path / "c")
    sources = (release / "program.c", *(tmp_path / "c/src").glob("*.c"))
    run("cc", *STRICT_C, f"-I{tmp_path}/c/src", *sources, "-lm", "-o", tmp_path / "program")
    output = run(tmp_path / "program", input="\n".join(map(str, pinned["signal"])), text=True)
    *rows, counts = (line.split() for line in output.splitlines())

    with_loss = np.insert(pinned["signal"].astype(float), 5000, np.full(500, np.nan))
    beats = beats_of(label(with_loss, RATE, model=model))
    expected = [
        ["beat", str(b.sample), str(b.sample - round(b.rr * RATE) if b.rr else -1), b.label, *"1111"] for b in beats
    ]
    assert [row for row in rows if row[0] == "beat"] == expected
    assert ["event", "5000", "5500", "lead_off", "0"] in rows
    assert counts == ["counts", str(len(beats)), str(len(beats))]
