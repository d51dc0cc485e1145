"""Archives, JSON, workbooks, MATLAB and WAV files, and WFDB headers that bend the rules."""

import contextlib
import gzip
import json
import shutil
import zipfile

import numpy as np
import openpyxl
import pytest
import soundfile
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from ecg_edge import InputError, Monitor
from ecg_edge.toolkit import SHIPPED_FOLDER
from ecg_host.readers import open_recording
from ecg_host.readers.recording import Options
from ecg_host.simulate import simulate
from support import classify, cli, jsonl, label, unmatched

RATE = 250
PATIENT = simulate(12, RATE)
X = np.round(200 * PATIENT.signal + 512).astype(int).tolist()
TIMES = [4 * k for k in range(len(X))]
CSV = "time_ms,ecg\n" + "".join(f"{t},{x}\n" for t, x in zip(TIMES, X, strict=True))
RECORDS = [{"time_ms": t, "ecg": x} for t, x in zip(TIMES, X, strict=True)]
PACKETS = [{"timestamp": 1_700_000_000_000 + 4 * k, "samples": X[k : k + 10]} for k in range(0, len(X), 10)]


def read(path):
    recording = open_recording(str(path), Options())
    return recording.rate, np.concatenate([b for b in recording.blocks if isinstance(b, np.ndarray)]).tolist()


def write_zip(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def write_workbook(path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in [["time_ms", "ecg"], *zip(TIMES, X, strict=True)]:
        sheet.append(row)
    book.save(path)


def as_json(tree, **options):
    return lambda path: path.write_text(json.dumps(tree, **options))


def as_lines(objects):
    return lambda path: path.write_text("".join(json.dumps(item) + "\n" for item in objects))


WRITERS = {
    "a.csv.gz": lambda path: path.write_bytes(gzip.compress(CSV.encode())),
    "a.zip": lambda path: write_zip(path, {"logs/a.csv": CSV, "__MACOSX/._a.csv": "x", "notes.pdf": "x"}),
    "object.json": as_json({"sampling_rate": RATE, "filter": {"frequency": 50}, "ecg": X}),
    "nested.json": as_json({"info": {"fs": "250 Hz"}, "data": {"ppg": X[::-1] * 2, "ecg": X}}, indent=1),
    "columns.json": as_json({"time_ms": TIMES, "value": X}),
    "records.json": as_json(RECORDS),
    "packets.json": as_json({"data": PACKETS}),
    "records.jsonl": as_lines([{"device": "strap"}, *RECORDS[:900], {"battery": 80}, *RECORDS[900:]]),
    "packets.jsonl": as_lines(PACKETS),
    "a.xlsx": write_workbook,
    "vector.mat": lambda path: savemat(path, {"ecg": X, "Fs": RATE}, do_compression=True),
    "struct.mat": lambda path: savemat(path, {"recording": {"signal": np.c_[TIMES, X]}}),
    "version4.mat": lambda path: savemat(path, {"val": np.array([X], float), "fs": float(RATE)}, format="4"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_container_gives_the_samples_and_the_rate(name, tmp_path):
    WRITERS[name](tmp_path / name)
    assert read(tmp_path / name) == (RATE, X)


@given(name=st.sampled_from(sorted(WRITERS)), seed=st.integers(0, 1000))
def test_a_damaged_container_is_read_or_refused(name, seed, tmp_path):
    WRITERS[name](tmp_path / name)
    data, random = np.frombuffer((tmp_path / name).read_bytes(), np.uint8).copy(), np.random.default_rng(seed)
    data[random.integers(-200, 200, 3)] = random.integers(256, size=3)
    (tmp_path / name).write_bytes(data[: len(data) if seed % 2 else random.integers(len(data))].tobytes())
    with contextlib.suppress(InputError):
        assert sum(map(len, open_recording(str(tmp_path / name), Options(RATE)).blocks)) >= 0


def test_a_sound_card_recording(tmp_path):
    signal = np.interp(np.arange(12 * 44100) / 44100, np.arange(len(X)) / RATE, PATIENT.signal / 4)
    hiss = np.random.default_rng(0).normal(0, 0.01, len(signal))
    soundfile.write(tmp_path / "a.wav", np.c_[hiss, signal + hiss], 44100)
    beats = classify(tmp_path / "a.wav")
    assert "".join(beat["label"] for beat in beats) == PATIENT.labels
    assert unmatched(PATIENT.times, [beat["time"] for beat in beats]) == []


def test_an_apple_health_export_and_a_folder_say_what_they_hold(tmp_path):
    names = [f"apple_health_export/electrocardiograms/ecg_{day}.csv" for day in (1, 2)]
    write_zip(tmp_path / "export.zip", {**dict.fromkeys(names, CSV), "apple_health_export/steps.csv": "a,b"})
    (tmp_path / "scan.pdf").write_text("")
    result = cli("classify", tmp_path, "--format", "jsonl")
    assert {row["input"] for row in jsonl(result.stdout)} == {f"{tmp_path}/export.zip/{name}" for name in names}
    assert "passed over as not ECG files, by their names: scan.pdf" in result.stderr
    assert f"export.zip/{names[0]}" in cli("report", tmp_path / "export.zip", "-o", tmp_path / "r.html", code=2).stderr


@pytest.mark.parametrize("name", ["a.gz", "a.zip"])
def test_what_unpacks_past_the_limit_is_refused(name, tmp_path, monkeypatch):
    monkeypatch.setattr("ecg_host.readers.formats.archives._SMALL_BYTES", 10**6)
    data = b"0\n" * 10**6
    (tmp_path / "a.gz").write_bytes(gzip.compress(data))
    write_zip(tmp_path / "a.zip", {"a.csv": data})
    assert "which is the limit" in cli("classify", tmp_path / name, "--rate", RATE, code=2).stderr


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"<?xml version='1.0'?><a>1 2 3</a>", "XML"),
        (bytes(128) + b"DICM", "DICOM"),
        (b'{"name": "no signal"}', "no list of samples"),
        (json.dumps({"ecg": X, "notch_frequency": 50}).encode(), "--rate"),
        (json.dumps([{"ecg": X}, {"ecg": X}]).encode(), "several recordings"),
    ],
    ids=range(5),
)
def test_refusals_name_the_cause(content, words, tmp_path):
    (tmp_path / "a").write_bytes(content)
    assert words in cli("classify", tmp_path / "a", code=2).stderr


@pytest.mark.parametrize("layout", ["16", "212"])
@pytest.mark.parametrize(
    "line", ["r.mat 2 250 3000 05-May-2020 09:49:17", "r 2 250 3000 10:00:00 2006", "r 2 250 0", "r 2"]
)
def test_wfdb_headers_that_its_own_tools_take(line, layout, tmp_path):
    signals = np.c_[PATIENT.signal, -PATIENT.signal]
    wfdb.wrsamp("r", RATE, ["mV"] * 2, ["V1", "MLII"], signals, fmt=[layout] * 2, write_dir=str(tmp_path))
    expected = wfdb.rdrecord(str(tmp_path / "r")).p_signal[:, 1].tolist()
    (tmp_path / "r.hea").write_text("\n".join([line, *(tmp_path / "r.hea").read_text().splitlines()[1:]]))
    assert read(tmp_path / "r") == (RATE, expected)
    write_zip(tmp_path / "both.zip", {f"in/{name}": (tmp_path / name).read_bytes() for name in ("r.hea", "r.dat")})
    assert read(tmp_path / "both.zip") == (RATE, expected)


def test_a_header_that_promises_more_segments_than_it_lists(tmp_path):
    (tmp_path / "all.hea").write_text("all/2 1 250 200\n~ 100\n")
    assert "promises 2 segments and lists 1" in cli("classify", tmp_path / "all", code=2).stderr


def test_a_report_is_not_written_under_another_formats_name(tmp_path):
    (tmp_path / "a.csv").write_text(CSV)
    assert "HTML" in cli("report", tmp_path / "a.csv", "-o", tmp_path / "a.pdf", code=2).stderr
    assert not (tmp_path / "a.pdf").exists()


def test_a_model_is_compiled_once_and_a_changed_file_is_noticed(tmp_path):
    shutil.copy(SHIPPED_FOLDER / "default.tflite", tmp_path / "m")
    first, second = (Monitor(RATE, tmp_path / "m") for _ in range(2))
    assert first._labeller._engine.program is second._labeller._engine.program
    shutil.copy(SHIPPED_FOLDER / "paper.tflite", tmp_path / "m")
    assert label(X, RATE, model=tmp_path / "m") == label(X, RATE, model="paper") != label(X, RATE)
