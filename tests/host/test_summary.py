"""One row for each recording, the same from the command and from Python, and what is handed on to other programs."""

import csv
import io
import warnings
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import ecg_host
from ecg_edge import InputError
from ecg_host.simulate import simulate
from support import classify, cli, jsonl, write_record

RATE = 250
PLAIN, ECTOPIC = simulate(30, RATE, pattern="N"), simulate(40, RATE)
KEYS = ["type", "input", "start", "duration", "usable", "beats", *"NSVFQ"]
KEYS += ["mean_bpm", "sdnn_ms", "rmssd_ms", "verdict", "text", "findings"]


@pytest.fixture
def folder(tmp_path):
    write_record(tmp_path, "plain", PLAIN, RATE)
    write_record(tmp_path, "ectopic", ECTOPIC, RATE)
    return tmp_path


def test_the_row_has_the_figures(folder):
    printed = cli("classify", folder / "ectopic", "--summary", "--format", "jsonl", "--start", "2026-03-05T10:15:00")
    (row,) = jsonl(printed.stdout)
    assert list(row) == KEYS
    assert [row[key] for key in KEYS[:6]] == [
        "summary",
        str(folder / "ectopic"),
        "2026-03-05T10:15:00",
        40,
        1,
        len(ECTOPIC.times),
    ]
    assert [row[label] for label in "NSVFQ"] == [ECTOPIC.labels.count(label) for label in "NSVFQ"]
    assert (row["verdict"], row["findings"]) == ("findings", ["pvc", "pac"])


def test_the_terminal_the_report_the_row_and_python_say_the_same(folder):
    (row,) = classify(folder / "ectopic", "--summary", kind="summary")
    assert ecg_host.classify(folder / "ectopic").summary == row
    assert row["text"] in cli("classify", folder / "ectopic").stderr
    assert row["text"] in cli("report", folder / "ectopic", "-o", folder / "r.html").stderr
    assert row["text"] in (folder / "r.html").read_text()


@pytest.mark.parametrize("style", ["csv", "jsonl", "table"])
def test_a_folder_becomes_one_table_with_a_row_even_for_what_cannot_be_read(folder, monkeypatch, style):
    monkeypatch.chdir(folder)
    (folder / "=1+1.edf").write_text("0       not an EDF file")
    printed = cli("classify", ".", "--summary", "--format", style, code=2).stdout
    if style == "table":
        assert [line.split()[0] for line in printed.splitlines()] == ["verdict", "unclear", "findings", "regular"]
        return
    rows = jsonl(printed) if style == "jsonl" else list(csv.DictReader(io.StringIO(printed)))
    assert [list(row) for row in rows] == [KEYS] * 3
    assert [row["verdict"] for row in rows] == ["unclear", "findings", "regular"]
    assert (rows[0]["input"], rows[0]["beats"]) == (("=1+1.edf", None) if style == "jsonl" else ("'=1+1.edf", ""))


def test_beats_and_events_go_into_data_frames():
    patient = simulate(20, RATE, pattern="N" * 8 + "V" * 8 + "N" * 20)
    result = ecg_host.classify(pd.Series(patient.signal), rate=RATE, start=datetime(2026, 3, 5, 10, 15))
    beats, events = pd.DataFrame(result.beats), pd.DataFrame(result.events)
    assert "".join(beats["label"]) == patient.labels
    np.testing.assert_allclose(beats["time"], patient.times, atol=0.075)
    assert events.set_index("kind").loc["vt", "beats"] == 8
    assert (result.summary["input"], result.summary["start"]) == (None, "2026-03-05T10:15:00")
    figure = result.plot()
    assert [text.get_text() for text in figure.axes[-1].texts].count("V") == 8
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("signal", [[], np.zeros(5000), np.full(5000, np.nan)], ids=["empty", "flat", "missing"])
def test_no_heartbeat_is_unclear_and_can_be_plotted(signal):
    result = ecg_host.classify(signal, RATE)
    assert (result.beats, result.summary["verdict"], result.summary["mean_bpm"]) == ([], "unclear", None)
    assert result.plot().get_suptitle() == result.summary["text"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((PLAIN.signal,), "no sample rate"),
        ((np.zeros((2, 5000)), RATE), "one lead"),
        ((PLAIN.signal, 5), "outside the supported"),
        (("absent.csv",), "absent.csv"),
    ],
)
def test_bad_input_from_python_is_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        ecg_host.classify(*arguments)


def test_what_the_command_warns_of_is_a_python_warning(folder):
    with pytest.warns(UserWarning, match="sample rate is not 600"):
        ecg_host.classify(PLAIN.signal, 600)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        ecg_host.classify(folder / "plain")


def test_intervals_are_handed_on_as_plain_text(folder):
    for name in ("rr.txt", "rr.nn"):
        cli("classify", folder / "ectopic", "--annotations", folder / name)
    every, normal = (pd.read_csv(folder / name, header=None)[0] for name in ("rr.txt", "rr.nn"))
    np.testing.assert_allclose(every, 1000 * np.diff(ECTOPIC.times), atol=75)
    is_normal = np.array([*ECTOPIC.labels]) == "N"
    np.testing.assert_allclose(normal, 1000 * np.diff(ECTOPIC.times)[is_normal[1:] & is_normal[:-1]], atol=1.5)
    assert "exists" in cli("classify", folder / "plain", "--annotations", folder / "rr.txt", code=2).stderr
    assert "one recording" in cli("classify", folder, "--annotations", folder / "all.txt", code=2).stderr
