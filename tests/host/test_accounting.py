"""Everything in a file becomes samples, or a gap, or is skipped for a reason that the user is told."""

import gzip
import json
import struct
import zipfile
from datetime import datetime, timedelta

import edfio
import numpy as np
import openpyxl
import pytest
import soundfile
import wfdb
from scipy.io import savemat

from ecg_edge import InputError
from ecg_edge.toolkit import Outage
from ecg_host.ledger import ROUTINE, Ledger
from ecg_host.readers import open_recording
from ecg_host.readers.recording import Options
from ecg_host.simulate import simulate
from support import classify, cli, unmatched

RATE = 200
PATIENT = simulate(10, RATE, pattern="N")
ECG = np.round(250 * PATIENT.signal).astype(int).tolist()
HISS = np.random.default_rng(0).integers(-40, 40, len(ECG)).tolist()
MS = [5 * k for k in range(len(ECG))]
PACKETS = [ECG[k : k + 20] for k in range(0, len(ECG), 20)]
MOMENTS = [datetime(2025, 6, 30, 23, 59, 55) + timedelta(milliseconds=ms) for ms in MS]
ROWS = [["millis", "ecg"], *zip(MS, ECG, strict=True)]
HOLE = range(800, 1200)
WITH_HOLE = [np.nan if k in HOLE else x for k, x in enumerate(ECG)]
STATED = f"fs = {RATE} Hz"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "input"


def read(path, **options):
    """The samples, with NaN in gaps; the rate; and the warnings."""
    warnings = []
    recording = open_recording(str(path), Options(warn=warnings.append, **options))
    samples = np.concatenate([np.full(b.count, np.nan) if isinstance(b, Outage) else b for b in recording.blocks])
    return samples, recording.rate, " ".join(warnings)


def write(path, content):
    """Lines of text, or a tree as JSON."""
    is_text = isinstance(content, list) and isinstance(content[0], str)
    path.write_text("\n".join(content) + "\n" if is_text else json.dumps(content))
    return path


def row(cells, mark=","):
    return mark.join(map(str, cells))


def each(layout):
    return [
        layout.format(ms=ms, s=ms / 1000, x=x, t=t, h=h) for ms, x, t, h in zip(MS, ECG, MOMENTS, HISS, strict=True)
    ]


def objects(items):
    return [json.dumps(item) for item in items]


def assert_reads(path, expected=ECG, **options):
    samples, rate, warnings = read(path, **options)
    np.testing.assert_array_equal(samples, expected)
    assert rate == pytest.approx(RATE, rel=1e-4)
    return warnings


WHOLE = {
    "weekday and year": each("{t:%a %b %d %H:%M:%S.%f %Y},{x}"),
    "month in full": ["time,ecg", *each("{t:%B %d %Y %I:%M:%S.%f %p},{x}")],
    "compact date": each("{t:%Y%m%dT%H%M%S.%f};{x}"),
    "named zone": each("{t:%Y-%m-%d %H:%M:%S.%f} EDT\t{x}"),
    "time delta": each("2 days 00:00:{s:06.3f},{x}"),
    "spreadsheet days": ["time,ecg", *(f"{45000 + ms / 864e5:.12f},{x}" for ms, x in ROWS[1:])],
    "minutes": ["time (min),ecg", *(f"{ms / 6e4:.8f},{x}" for ms, x in ROWS[1:])],
    "sixteen bits of millis": ["millis,ecg", *(f"{(ms + 60_000) % 65_536},{x}" for ms, x in ROWS[1:])],
    "on its side": [row(column) for column in zip(*ROWS, strict=True)],
    "on its side, unnamed": [row(MS, "\t"), row(ECG, "\t")],
    "leads on their side": [STATED, row(ECG), row(-x for x in ECG)],
    "packets in a cell": [f"{100 * k},{row(packet, ';')}" for k, packet in enumerate(PACKETS)],
    "named for the pulse": ["ms,pulse", *each("{ms},{x}")],
    "named for the rate": ["ms,BPM", *each("{ms},{x}")],
    "coloured": each("\x1b[1;33mW ({ms}) adc: {x}\x1b[m"),
    "python's logging": each("{t:%Y-%m-%d %H:%M:%S.%f} - INFO - {x}"),
    "printed tuples": each("({ms}, {x})"),
    "printed bytes": [STATED, *each("b'{x}\\r\\n'")],
    "a rate for each sensor": ["PPG sample rate: 64 Hz", "ECG sample rate: 200 Hz", *each("{x}")],
    "mains beside the rate": {"frequency": 60, "samplingRateHz": RATE, "values": ECG},
    "rates in a map": {"sample_rates": {"acc": 52, "ecg": RATE}, "ecg": ECG},
    "an interval": {"sample_interval_ms": 5, "ecg": ECG},
    "ragged packets": {"fs": RATE, "ecg": [ECG[k : k + 7] for k in range(0, len(ECG), 7)]},
    "keys that count": {"ms": dict(enumerate(MS)), "ecg": dict(enumerate(ECG))},
    "keys that are times": {
        "ecg": {t.isoformat(timespec="milliseconds"): x for t, x in zip(MOMENTS, ECG, strict=True)}
    },
    "rows under keys": {f"-N{ms}z": {"t": ms, "v": x} for ms, x in ROWS[1:]},
    "columns and data": {"columns": ROWS[0], "data": ROWS[1:]},
    "samples in a string": {"fs": RATE, "ecg": row(ECG)},
    "a key that comes and goes": objects({"t": ms, "ecg": x} | ({"hr": 70} if ms % 3 else {}) for ms, x in ROWS[1:]),
    "objects in objects": objects({"a": {"b": {"ts": 100 * k, "ecg": p}}} for k, p in enumerate(PACKETS)),
    "objects in lists": objects({"d": [{"t": ms, "v": x} for ms, x in ROWS[k : k + 20]]} for k in range(1, 2001, 20)),
    "leads in a list": objects({"t": ms, "ecg": [x, h]} for ms, x, h in zip(MS, ECG, HISS, strict=True)),
    "objects over many lines": [json.dumps({"t": 100 * k, "ecg": p}, indent=1) for k, p in enumerate(PACKETS)],
    "objects after a topic": [f"bed/ecg {json.dumps({'t': 100 * k, 'v': p})}" for k, p in enumerate(PACKETS)],
    "a title and a footer": ["My log", "", "ms,ecg", *each("{ms},{x}"), "", "End of recording"],
}


@pytest.mark.parametrize("name", WHOLE)
def test_what_is_wholly_read_needs_no_warning(name, path):
    assert assert_reads(write(path, WHOLE[name])) == ""


SENSORS = (
    {"sensor": kind, "fs": fs, "data": data}
    for p in PACKETS
    for kind, fs, data in (("acc", 30, [1, 5, 9]), ("ecg", RATE, p))
)
LEFT_OVER = {
    "100 of 200 objects were skipped: they hold another signal": objects(SENSORS),
    "2 of 3 lists were skipped": {"fs": 50, "fs_ecg": RATE, "ecg": ECG, "ecg_psd": HISS * 2, "resp": HISS[:500]},
    "1 of 2,001 JSON values were skipped: they are damaged": [
        *objects({"t": t, "v": x} for t, x in ROWS[1:]),
        '{"t": 1',
    ],
    "4,000 of 6,000 rows were skipped: they repeat": [line for line in each("{ms},{x}") for _ in range(3)],
    "100 of 200 lines were skipped: they repeat": [line for line in WHOLE["packets in a cell"] for _ in range(2)],
    "2 of 2,002 lines were skipped: they are status lines": [
        *each("{ms},{x}")[:900],
        "wifi up",
        "ip 7",
        *each("{ms},{x}")[900:],
    ],
    "1 of 2,001 rows were skipped: they come first": [STATED, "2000", *each("{x}")],
    "'MLII' shows few beats or none, so 'V1' is read": ["ms,MLII,V1", *each("{ms},{h},{x}")],
    "'I' shows few beats or none, so 'II' is read": ["ms,I,II", *each("{ms},{x},{x}")[:500], *each("{ms},,{x}")[500:]],
}


@pytest.mark.parametrize("warning", LEFT_OVER)
def test_what_is_left_over_is_counted_and_explained(warning, path):
    assert warning in assert_reads(write(path, LEFT_OVER[warning]))


@pytest.mark.parametrize("layout", ["{x}", "ECG: {x}", '{{"v": {x}}}'])
@pytest.mark.parametrize("stand_in", ["", '""', "NA", "#N/A", "-", "electrode 2 is loose"])
def test_lines_in_place_of_samples_are_a_gap(layout, stand_in, path):
    if layout.startswith("{{"):
        stand_in = json.dumps({"error": stand_in} if len(stand_in) > 4 else {"v": stand_in})
    lines = [stand_in if k in HOLE else line for k, line in enumerate(each(layout))]
    assert "400 of 2,000 rows hold no reading" in assert_reads(write(path, lines), WITH_HOLE, rate=RATE)


@pytest.mark.parametrize("modulus", [16, 256, 1 << 16])
def test_a_packet_counter_shows_a_gap(modulus, path):
    lines = objects({"seq": k % modulus, "fs": RATE, "ecg": p} for k, p in enumerate(PACKETS) if k not in (40, 41))
    assert_reads(write(path, lines), [np.nan if 800 <= k < 840 else x for k, x in enumerate(ECG)])


@pytest.mark.parametrize("bits", [12, 16, 24, 32])
def test_samples_without_their_sign(bits, path):
    samples, _, warnings = read(write(path, [str(x % 2**bits) for x in ECG]), rate=RATE)
    np.testing.assert_array_equal(samples - samples[0] + ECG[0], ECG)
    assert f"wrap round at {bits} bits" in warnings


OTHER_HEART = np.round(250 * simulate(10, RATE, pattern="N", bpm=90).signal).astype(int).tolist()
AMBIGUOUS = {
    "--time-column": (["time_a,time_b,ecg", *(f"{2 * ms},{ms},{x}" for ms, x in ROWS[1:])], {"time_column": "time_b"}),
    "--time-unit": (["time,ecg", *(f"{ms // 5},{x}" for ms, x in ROWS[1:])], {"rate": RATE}),
    "does not name": ([STATED, "time,ecg", *(f"{2 * ms},{x}" for ms, x in ROWS[1:])], {"rate": RATE}),
    "rates of 100 and 200 Hz": ({"fs": RATE, "sample_rate": 100, "ecg": ECG}, {"rate": RATE}),
    "one sample rate": ({"frequency": 50, "ecg": ECG}, {"rate": RATE}),
    "heart rates differ": ([STATED, *map(row, zip(OTHER_HEART, ECG, strict=True))], {"channel": "1"}),
    "several recordings": ({"fs": RATE, "rest": {"ecg": ECG}, "walk": {"ecg": OTHER_HEART}}, {"channel": "rest"}),
    "gives 25 Hz, outside": (["time,ecg", *(f"{8 * ms},{x}" for ms, x in ROWS[1:])], {"rate": RATE}),
    "gives 0.2 Hz, outside": (["time_s,ecg", *each("{ms},{x}")], {"time_unit": "ms"}),
}


@pytest.mark.parametrize("cause", AMBIGUOUS)
def test_a_choice_that_changes_the_result_is_left_to_a_flag(cause, path):
    content, settled = AMBIGUOUS[cause]
    (flag,) = (f"--{name.replace('_', '-')}" for name in settled)
    refusal = cli("classify", write(path, content), code=2).stderr
    assert cause in refusal
    assert flag in refusal
    assert_reads(path, **settled)
    assert len(classify(path, flag, *settled.values())) == len(PATIENT.times)


def test_a_rate_that_changes_between_objects_is_refused(path):
    lines = objects({"fs": RATE if k < 50 else 100, "ecg": p} for k, p in enumerate(PACKETS))
    assert "rate that its objects state changes" in cli("classify", write(path, lines), code=2).stderr


def test_a_sum_that_does_not_add_up_is_an_error():
    ledger = Ledger()
    account = ledger.open("rows", 10)
    account.kept, account.missing = 6, 1
    account.skip(ROUTINE, 2)
    with pytest.raises(InputError, match="10 rows were found and 9 are accounted for"):
        ledger.close()
    account.skip("why")
    assert ledger.close()[1] == "1 of 10 rows were skipped: why"


def write_book(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for cells in rows:
            sheet.append(cells)
    book.save(path)
    return path


def test_sheets_are_joined_by_their_times_and_the_rest_are_counted(path):
    motion = [["millis", "acc_x"], *zip(MS * 2, HISS * 2, strict=True)]
    write_book(path, notes=[["Wearer", "A"]], late=ROWS[:1] + ROWS[1201:], motion=motion, early=ROWS[:1201])
    warnings = assert_reads(path)
    assert "1 of 4 sheets were skipped: they hold notes" in warnings
    assert "1 of 4 sheets were skipped: they hold other numbers" in warnings


def test_sheets_with_no_times_need_the_flag(path):
    write_book(path, about=[["Sample rate", RATE]], a=[[x] for x in ECG], b=[[x] for x in OTHER_HEART])
    assert "--sheet" in cli("classify", path, code=2).stderr
    assert_reads(path, sheets=["a"])
    assert_reads(path, [*OTHER_HEART, np.nan, *ECG], sheets=["b", "a"])


@pytest.mark.parametrize("name", ["./a.csv", "/a.csv", "logs\\a.csv", "./logs/./a.csv"])
def test_archive_members(name, path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(name, "\n".join(map(row, ROWS)) + "\n")
        archive.writestr("trace.png", "")
    assert assert_reads(path) == "1 of 2 archive members were skipped: their names end in .png"


def test_matlab_epochs_beside_other_variables(path):
    savemat(
        path, {"ecg": np.reshape(ECG, (-1, RATE)).T, "ecg_fs": RATE, "ecg_fft": HISS * 2, "fs": 25}, appendmat=False
    )
    assert "1 of 2 lists" in assert_reads(path)


@pytest.mark.parametrize("stated", [0, 1000, 2**32 - 1])
def test_a_wav_whose_length_was_never_filled_in(stated, path):
    soundfile.write(path, np.array(ECG, "int16"), RATE, format="WAV")
    data = path.read_bytes()
    path.write_bytes(data[:4] + struct.pack("<I", 36) + data[8:40] + struct.pack("<I", stated) + data[44:])
    assert "wrong length" in assert_reads(path, np.divide(ECG, 2**15))


@pytest.mark.parametrize("kind", ["bdf", "wfdb"])
def test_a_rate_above_the_limit_is_averaged_down(kind, path):
    patient = simulate(10, 2048, pattern="N")
    if kind == "bdf":
        edfio.Bdf([edfio.BdfSignal(patient.signal, 2048, label="EXG1")]).write(path)
    else:
        wfdb.wrsamp(path.name, 2048, ["mV"], ["II"], patient.signal[:, None], fmt=["16"], write_dir=str(path.parent))
    assert unmatched(patient.times, [beat["time"] for beat in classify(path)], 0.02) == []


def far_cell(reference):
    def make(path):
        write_book(path.with_name("plain"), a=ROWS)
        with zipfile.ZipFile(path.with_name("plain")) as old, zipfile.ZipFile(path, "w") as new:
            for name in old.namelist():
                new.writestr(name, reference(old.read(name)))

    return make


LAST_ROW = b'<row r="2000000000"><c r="A2000000000"><v>1</v></c></row></sheetData>'
REFUSED = {
    "annotations alone": lambda path: edfio.Edf([], annotations=[edfio.EdfAnnotation(1, None, "x")]).write(path),
    "Export All Health Data": lambda path: path.write_bytes(b"%PDF-1.4"),
    "beyond the last row": far_cell(lambda xml: xml.replace(b"</sheetData>", LAST_ROW)),
    "far beyond the table": far_cell(lambda xml: xml.replace(b"</row>", b'<c r="XFD1"><v>1</v></c></row>')),
    "limit for one JSON document": lambda path: path.write_text('{"a": [' + "{}," * 4_000_000 + "{}]}"),
    "not a continuous signal": lambda path: write(
        path, [f"{5 * k + 9000 * max(k - 20_000, 0)},{k % 9}" for k in range(22_500)]
    ),
    "hold the signal": lambda path: path.write_bytes(gzip.compress(b"1\n2\n3\n" * 99 + b"no\n" * 2_000_000, 1)),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_the_cause(cause, path):
    REFUSED[cause](path)
    assert cause in cli("classify", path, "--rate", RATE, code=2).stderr


def test_a_struct_counts_towards_matlabs_limit(path, monkeypatch):
    monkeypatch.setattr("ecg_host.readers.formats.matlab.MAX_BYTES", 10**6)
    savemat(path, {"s": {"ecg": np.zeros(200_000)}}, appendmat=False, do_compression=True)
    assert "which is the limit" in cli("classify", path, code=2).stderr


@pytest.mark.parametrize("stamped_rows", [range(73), [0], [72]])
def test_a_strap_that_loses_one_packet_in_seven(stamped_rows, path):
    signal = np.round(1000 * simulate(60, 130).signal)[: 106 * 73].reshape(-1, 73)
    lost = set(range(3, 100, 7))
    late_ms = np.random.default_rng(0).exponential(12, len(signal))
    lines = [
        f"{round(k * 73_000 / 130 + late_ms[k]) if place in stamped_rows else ''},{x}"
        for k, packet in enumerate(signal)
        for place, x in enumerate(packet)
        if k not in lost
    ]
    samples, rate, _ = read(write(path, ["time_ms,ecg", *lines]))
    signal[list(lost)] = np.nan
    np.testing.assert_array_equal(samples, signal.ravel())
    assert rate == pytest.approx(130, rel=0.002)


def test_stamps_too_vague_to_show_losses_are_owned_up_to(path):
    random, packets = np.random.default_rng(0), np.round(250 * simulate(60, RATE).signal).reshape(-1, 8)
    arrivals = np.maximum.accumulate(40 * np.arange(len(packets)) + random.exponential(15, len(packets)))
    lines = [
        f"{at:.0f},{x}" for at, packet in zip(arrivals, packets, strict=True) if random.random() > 0.05 for x in packet
    ]
    assert "late packets cannot all be told from lost ones" in read(write(path, ["time_ms,ecg", *lines]))[2]


def test_a_clock_that_drifts_after_the_first_rows_is_followed(path):
    patient = simulate(900, 100, pattern="N")
    rows = np.arange(len(patient.signal))
    stamps = rows / 100 + 0.001 * np.maximum(rows / 100 - 400, 0)
    # Wide rows, so that the rate is measured before the drift begins.
    lines = [f"{t:.5f},{x:.24f}" for t, x in zip(stamps, patient.signal, strict=True)]
    times = [beat["time"] for beat in classify(write(path, ["time,ecg", *lines]))]
    assert unmatched(np.interp(patient.times, rows / 100, stamps), times, 0.08) == []


@pytest.mark.parametrize(
    ("kind", "fault"), [("wfdb", "none"), ("wfdb", "flat"), ("wfdb", "hiss"), ("wfdb", "missing"), ("table", "flat")]
)
def test_a_lead_that_fails_late_is_named_with_the_flag_for_another(kind, fault, path):
    leads = np.outer(simulate(240, 125, pattern="N").signal, [1, -0.5]) + np.array([0, 3])
    failed = leads[150 * 125 :, 0]
    hiss = np.random.default_rng(0).normal(0, 0.2, len(failed))
    failed[:] = {"none": failed, "flat": 0, "hiss": hiss, "missing": np.nan}[fault]
    if kind == "wfdb":
        wfdb.wrsamp(path.name, 125, ["mV"] * 2, ["MLII", "V1"], leads, fmt=["16"] * 2, write_dir=str(path.parent))
    else:
        np.savetxt(path, leads, "%.3f", ",", header="MLII,V1", comments="")
    warnings = read(path, rate=125)[2]
    assert ("--channel" in warnings) == (fault != "none")
    assert fault == "none" or ("from about 150 s" in warnings and "'V1' is better, give --channel 1" in warnings)
    assert "--channel" not in read(path, rate=125, channel="MLII")[2]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("size", "jitter"), [(73, 0.35), (73, 1.0), (50, 0.7), (25, 1.5)])
def test_a_lossy_jittery_clock_gives_the_rate_or_a_warning(size, jitter, seed, path):
    random, packets = np.random.default_rng(seed), np.reshape(ECG[: len(ECG) // size * size], (-1, size))
    arrivals = np.maximum.accumulate(np.arange(len(packets)) + jitter * random.random(len(packets))) * 5 * size
    kept = np.flatnonzero(random.random(len(packets)) > 0.1)
    _, rate, warnings = read(
        write(path, ["time_ms,ecg", *(f"{arrivals[k]:.0f},{x}" for k in kept for x in packets[k])])
    )
    assert rate == pytest.approx(RATE, rel=0.004) or "give --rate" in warnings
