"""A recording keeps its start, and its parts are joined by theirs."""

import json
from datetime import date, datetime, time, timedelta, timezone

import edfio
import numpy as np
import pyedflib
import pytest
import wfdb

from ecg_edge import Event
from ecg_host.output.annotations import AnnotationWriter
from ecg_host.readers import open_recording
from ecg_host.readers.recording import Options
from ecg_host.simulate import simulate
from ecg_host.timing.dates import iso
from support import classify, cli, jsonl, unmatched

RATE = 250
PATIENT = simulate(30, RATE, pattern="N")
BEGAN = datetime(2026, 3, 5, 23, 59, 45)


def start_of(path, **options):
    start = open_recording(str(path), Options(**options)).start
    return start and iso(start)


def write_log(path, first_s=0, end_s=30, form="%Y-%m-%d %H:%M:%S.%f", above=""):
    rows = range(first_s * RATE, end_s * RATE)
    stamps = (BEGAN + timedelta(seconds=k / RATE) for k in rows)
    cells = (stamp.strftime(form) if form else 4 * k for k, stamp in zip(rows, stamps, strict=True))
    lines = (f"{cell},{PATIENT.signal[k]:.4f}\n" for k, cell in zip(rows, cells, strict=True))
    path.write_text(above + "".join(lines))
    return path


def write_edf(path, first_s=0, end_s=30, rate=RATE):
    began = BEGAN + timedelta(seconds=first_s)
    signal = edfio.EdfSignal(simulate(30, rate, pattern="N").signal[first_s * rate : end_s * rate], rate, label="ECG")
    edfio.Edf([signal], recording=edfio.Recording(startdate=began.date()), starttime=began.time()).write(path)
    return path


@pytest.mark.parametrize(
    ("form", "above", "start"),
    [
        ("%Y-%m-%dT%H:%M:%S.%f-03:30", "", "2026-03-05T23:59:45-03:30"),
        ("%d.%m.%Y %H:%M:%S.%f", "", "2026-03-05T23:59:45"),
        ("%Y-%m-%d,%H:%M:%S.%f", "", "2026-03-05T23:59:45"),
        ("%H:%M:%S.%f", "", None),
        ("", "", None),
        ("", "Exported: 2026-04-01 09:00:00\nStart time: 5 Mar 2026 10:15 +0100\n", "2026-03-05T10:15:00+01:00"),
        ("", "Date of birth: 1970-01-02\n", None),
    ],
)
def test_the_start_of_text(form, above, start, tmp_path):
    assert start_of(write_log(tmp_path / "a.csv", 0, 4, form, above)) == start


def test_a_date_that_reads_two_ways_gives_the_beats_but_no_start(tmp_path):
    path = write_log(tmp_path / "a.csv", form="%m/%d/%Y %H:%M:%S.%f")
    result = cli("classify", path, "--format", "jsonl")
    assert unmatched(PATIENT.times, [beat["time"] for beat in jsonl(result.stdout, "beat")], 0.02) == []
    assert "--date-order" in result.stderr
    assert [start_of(path), start_of(path, date_order="mdy")] == [None, "2026-03-05T23:59:45"]
    assert start_of(path, date_order="dmy") == "2026-05-03T23:59:45"


def test_the_start_in_real_files(device_file):
    assert start_of(device_file("apple*513hz*")) == "2020-01-01T12:00:00+00:00"
    assert start_of(device_file("polar*")) == "2020-01-01T10:29:03.177"


def test_the_start_of_edf_wfdb_and_json(tmp_path):
    assert start_of(write_edf(tmp_path / "a.edf")) == "2026-03-05T23:59:45"
    edfio.Edf([edfio.EdfSignal(PATIENT.signal, RATE)]).write(tmp_path / "anonymous.edf")
    assert start_of(tmp_path / "anonymous.edf") is None
    when = {"base_time": time(8, 0, 1, 500_000), "base_date": date(2026, 3, 5), "write_dir": str(tmp_path)}
    wfdb.wrsamp("r", RATE, ["mV"], ["II"], PATIENT.signal[:, None], fmt=["16"], **when)
    assert start_of(tmp_path / "r") == "2026-03-05T08:00:01.500"
    (tmp_path / "a.json").write_text(json.dumps({"startTime": 1772668800000, "fs": RATE, "ecg": list(PATIENT.signal)}))
    assert start_of(tmp_path / "a.json") == "2026-03-05T00:00:00+00:00"


def test_the_flag_sets_the_start(tmp_path):
    path = write_log(tmp_path / "a.csv", 0, 4)
    assert "starting 2027-01-02T03:04:00+09:00" in cli("classify", path, "--start", "2027-01-02 03:04+09:00").stderr
    for bad in ("tomorrow", "2027-02-30T10:00", "2027-01-02T25:00", "01/02/2027 10:00", "10:00:00"):
        assert "not one clear date and time" in cli("classify", path, "--start", bad, code=2).stderr


PARTS = {
    "dates": write_log,
    "times of day": lambda path, *span: write_log(path, *span, form="%H:%M:%S.%f"),
    "millis": lambda path, *span: write_log(path, *span, form=""),
    "edf": write_edf,
    "edf at two rates": lambda path, first_s, end_s: write_edf(path, first_s, end_s, 500 if first_s else RATE),
}


@pytest.mark.parametrize("kind", PARTS)
def test_parts_are_joined_in_order_of_time(kind, tmp_path):
    spans = {"a": (20, 30), "b": (0, 8), "c": (8, 14)}
    items = classify(*(PARTS[kind](tmp_path / name, *span) for name, span in spans.items()), "--join", kind=None)
    assert [(item["kind"], item["start"], item["end"]) for item in items if item.get("end")] == [("gap", 14, 20)]
    expected = [at for at in PATIENT.times if not 13.7 < at < 20.5]
    assert unmatched(expected, [item["time"] for item in items if "time" in item], 0.02) == []
    assert not any("input" in item for item in items)


@pytest.mark.parametrize("kind", ["dates", "edf"])
def test_an_overlap_is_refused_before_anything_is_printed(kind, tmp_path):
    result = cli("classify", PARTS[kind](tmp_path / "a", 0, 12), PARTS[kind](tmp_path / "b", 9, 20), "--join", code=2)
    assert f"{tmp_path / 'a'} and {tmp_path / 'b'} overlap by 3.0 s" in result.stderr
    assert result.stdout == ""


def test_parts_without_a_common_clock(tmp_path):
    for name in "ab":
        np.savetxt(tmp_path / name, PATIENT.signal)
    result = cli("classify", tmp_path / "a", tmp_path / "b", "--join", "--rate", RATE, "--format", "jsonl")
    assert "joined in the order given" in result.stderr
    assert [beat["rr"] for beat in jsonl(result.stdout, "beat")].count(None) == 2
    mixed = cli("classify", tmp_path / "a", write_log(tmp_path / "c"), "--join", "--rate", RATE, code=2)
    assert "cannot be put in order" in mixed.stderr


def test_a_report_on_a_folder_of_parts_weeks_apart(tmp_path):
    (tmp_path / "logs").mkdir()
    write_log(tmp_path / "logs/a.csv", 0, 15)
    write_log(tmp_path / "logs/b.csv", 0, 15, form="%Y-%m-26 %H:%M:%S.%f")
    cli("report", tmp_path / "logs", "-o", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "text in 2 parts" in page
    assert "504.0 h, starting 2026-03-05T23:59:45" in page
    assert page.count("<tr>") < 40


@pytest.mark.parametrize("rate", [250, 129.925])
def test_edf_annotations_are_read_back_by_another_library(rate, tmp_path):
    signal = simulate(30, rate).signal
    signal[round(12 * rate) : round(15 * rate)] = np.nan
    np.savetxt(tmp_path / "a.csv", signal, header="ecg (mV)", comments="")
    start = "2026-03-05T10:15:00.250+01:00"
    flags = ("--rate", rate, "--start", start, "--annotations", tmp_path / "a.edf")
    beats = classify(tmp_path / "a.csv", *flags)
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as edf:
        assert edf.filetype == pyedflib.FILETYPE_EDFPLUS
        assert edf.getStartdatetime().replace(microsecond=0) == datetime(2026, 3, 5, 10, 15)
        assert edf.starttime_subsecond == 2_500_000  # in units of 100 ns
        assert (edf.getSampleFrequency(0), edf.getPhysicalDimension(0)) == (pytest.approx(rate, rel=1e-6), "mV")
        known = np.isfinite(signal)
        np.testing.assert_allclose(edf.readSignal(0)[: len(signal)][known], signal[known], atol=1e-4)
        notes = list(zip(*edf.readAnnotations(), strict=True))
    assert [(at, text) for at, _, text in notes if len(text) == 1] == [
        (pytest.approx(beat["time"], abs=0.001), beat["label"]) for beat in beats
    ]
    assert [note[:2] for note in notes if note[2] == "gap"] == [pytest.approx((12, 3), abs=0.01)]
    again = classify(tmp_path / "a.edf")
    assert [beat["label"] for beat in again] == [beat["label"] for beat in beats]
    assert start_of(tmp_path / "a.edf") == start
    assert "exists" in cli("classify", tmp_path / "a.csv", *flags, code=2).stderr


def test_ventricular_tachycardia_has_its_rhythm_mark(tmp_path):
    writer = AnnotationWriter(tmp_path / "a.edge", RATE)
    writer.add([Event("vt", 1, 2)])
    writer.close()
    assert wfdb.rdann(str(tmp_path / "a"), "edge").aux_note == ["vt start", "(VT", "vt end", "(N"]


def test_a_recording_has_its_start_and_is_known_to_be_model_labelled(tmp_path, processes, monkeypatch):
    monkeypatch.setenv("TZ", "XXX-5:30")
    np.savetxt(tmp_path / "a.txt", PATIENT.signal)
    record, before = tmp_path / "records/night", datetime.now(timezone.utc)
    with open(tmp_path / "a.txt") as file:
        monitor = processes("monitor", "-", "--rate", RATE, "--record", record, stdin=file).wait()
    assert f"Recording in {record}" in monitor.err
    start = open_recording(str(record), Options()).start
    assert before <= start <= datetime.now(timezone.utc)
    assert start.utcoffset() == timedelta(hours=5, minutes=30)
    assert wfdb.rdheader(str(record)).base_datetime == start.replace(tzinfo=None)

    assert "against itself" in cli("evaluate", "--set", record.parent, "--start", 0).stderr
    notes = wfdb.rdann(str(record), "atr")
    wfdb.wrann("night", "atr", notes.sample, ["V", *notes.symbol[1:]], write_dir=str(record.parent))
    assert "against itself" not in cli("evaluate", "--set", record.parent, "--start", 0).stderr
