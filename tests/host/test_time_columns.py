from datetime import datetime, timedelta
from random import Random

import numpy as np
import pytest

from ecg_edge.toolkit import Outage
from ecg_host.ledger import Account
from ecg_host.readers import open_stream
from ecg_host.readers.recording import Options
from ecg_host.readers.text.bulk import read_regular
from ecg_host.readers.text.cells import Dialect
from ecg_host.readers.text.layout import find_layout
from ecg_host.readers.text.parsing import Parser
from ecg_host.timing.dates import Calendar

ROWS = np.arange(9000)
BEFORE_MIDNIGHT = datetime(2023, 12, 31, 23, 59, 50)
FORMS = [
    ("millis", lambda ms: f"{ms:.0f}"),
    ("time", lambda ms: f"{ms / 1000:.3f}"),
    ("timestamp", lambda ms: f"{1.7e12 + ms:.3f}"),
    ("time", lambda ms: (BEFORE_MIDNIGHT + timedelta(milliseconds=ms)).isoformat(" ", "milliseconds")),
    ("time", lambda ms: (BEFORE_MIDNIGHT + timedelta(milliseconds=ms)).time().isoformat("milliseconds")),
]


def wave(ms):
    return (500 * np.sin(2 * np.pi * ms / 700)).round(2)


def text_of(stamps, values, form=FORMS[0], newest_first=False):
    lines = [f"{form[1](t)},{x}" for t, x in zip(stamps.tolist(), values.tolist(), strict=True)]
    return "\n".join([f"{form[0]},ecg", *lines[:: -1 if newest_first else 1], ""])


def read(text, chunk=30_000):
    """The samples, with NaN in gaps; their times in ms; and the warnings."""
    data, warnings = text.encode(), []
    chunks = (data[at : at + chunk] for at in range(0, len(data), chunk))
    recording = open_stream(chunks, Options(warn=warnings.append))
    samples = np.concatenate([np.full(b.count, np.nan) if isinstance(b, Outage) else b for b in recording.blocks])
    return samples, 1000 * np.arange(len(samples)) / recording.rate, " ".join(warnings)


PACES = {
    "slows": lambda rng: np.where(rng.integers(2000, 6000) > ROWS, 3, rng.choice([4, 6, 10])),
    "speeds up": lambda rng: np.where(rng.integers(2000, 6000) > ROWS, 5, rng.choice([2, 3, 4])),
    "stalls": lambda rng: np.where(ROWS % rng.integers(12, 130) == 11, rng.integers(15, 41), 3),
    "wanders": lambda rng: rng.integers(3, 7, len(ROWS)),
    "jitters": lambda rng: 5 + np.diff(rng.integers(-1, 2, len(ROWS) + 1)),
}


@pytest.mark.parametrize("seed", range(len(FORMS)))
@pytest.mark.parametrize("pace", PACES)
def test_samples_are_placed_at_their_times(pace, seed):
    rng = np.random.default_rng(seed)
    stamps = np.append(0, np.cumsum(PACES[pace](rng)))
    samples, times, warnings = read(text_of(stamps, wave(stamps), FORMS[seed], seed % 2 == 0), 1 << 20)
    assert times[-1] == pytest.approx(stamps[-1], abs=15)
    assert np.percentile(abs(samples - wave(times)), 90) < (2 if pace == "jitters" else 12)
    assert ("newest row is first" in warnings) == (seed % 2 == 0)


def test_a_pace_that_changes_after_the_first_chunk():
    stamps = np.append(0, np.cumsum(np.where(ROWS < 6000, 3, 4)))
    samples, times, warnings = read(text_of(stamps, wave(stamps)))
    np.testing.assert_allclose(samples, wave(times), atol=0.5)
    assert "resampled" in warnings


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("newest_first", [False, True])
def test_an_even_clock_keeps_its_samples(form, newest_first):
    values = wave(4 * ROWS)
    np.testing.assert_array_equal(read(text_of(4 * ROWS, values, form, newest_first))[0], values)


NOT_SAMPLING_TIMES = {
    "360 Hz in whole ms": np.floor(ROWS / 0.36),
    "976 Hz in whole ms": np.floor(ROWS * 1.024),
    "lumps": ROWS // 8 * 32,
    "lumps that take time": ROWS // 10 * 40 + ROWS % 10 * 2,
    "late by chance": 4 * ROWS + np.random.default_rng(0).integers(0, 3, len(ROWS)),
    "one delay": np.maximum(4 * ROWS, np.where(ROWS >= 5000, 15_200 + ROWS, 0)),
}


@pytest.mark.parametrize("name", NOT_SAMPLING_TIMES)
def test_rounding_and_arrival_stamps_change_no_sample(name):
    values = wave(4 * ROWS)
    samples, _, warnings = read(text_of(NOT_SAMPLING_TIMES[name], values))
    np.testing.assert_array_equal(samples, values)
    assert not warnings


def test_milliseconds_with_fractions():
    _, times, _ = read(text_of(ROWS / 0.512, wave(ROWS), FORMS[2]))
    assert times[512] == pytest.approx(1000, abs=0.1)


@pytest.mark.parametrize("uneven", [False, True])
def test_overlaps_are_named_and_long_stalls_stay_gaps(uneven):
    steps = PACES["wanders"](np.random.default_rng(0)) if uneven else np.full(len(ROWS), 4)
    stamps = np.cumsum(steps + 400 * (ROWS == 7000))[np.r_[:5100, 5000 : len(ROWS)]]
    samples, times, warnings = read(text_of(stamps, wave(stamps)))
    assert f"100 of {len(stamps):,} rows were skipped: they repeat or overlap" in warnings
    assert np.isnan(samples).sum() * times[1] == pytest.approx(400, abs=10)
    assert np.nanmax(abs(samples - wave(times + stamps[0]))) < 3


DIGITS = {
    "date and milliseconds": lambda at: f"{at:%Y%m%d%H%M%S%f}"[:-3],
    "date and microseconds": lambda at: f"{at:%Y%m%d%H%M%S%f}",
    "date and a fraction": lambda at: f"{at:%Y%m%d%H%M%S.%f}"[:-3],
    "date and whole seconds": lambda at: f"{at:%Y%m%d%H%M%S}",
    "short date": lambda at: f"{at:%y%m%d%H%M%S%f}"[:-3],
    "time and a fraction": lambda at: f"{at:%H%M%S.%f}"[:-3],
    "time and milliseconds": lambda at: f"{at:%H%M%S%f}"[:-3],
}


def stamped_from(start, spell):
    return "time", lambda ms: spell(start + timedelta(milliseconds=ms))


@pytest.mark.parametrize(
    ("name", "start", "rate"),
    [
        *((name, BEFORE_MIDNIGHT, 360) for name in DIGITS),
        # These reach the end of their minute only after the first chunk.
        *((name, datetime(2026, 3, 5, 10, 15, 36), 250) for name in ("date and milliseconds", "time and a fraction")),
    ],
)
def test_digits_that_spell_a_time_leave_no_gap_at_the_minute(name, start, rate):
    stamps = np.arange(6500) * 1000 / rate
    text = text_of(stamps, wave(stamps), stamped_from(start, DIGITS[name]))
    samples, times, warnings = read(text, 100_000)
    np.testing.assert_array_equal(samples, wave(stamps))
    assert times[-1] == pytest.approx(stamps[-1], rel=0.001)
    assert not warnings
    found = open_stream(iter([text.encode()]), Options()).start
    assert abs(found - start) < timedelta(milliseconds=3) if "date" in name else found is None


@pytest.mark.parametrize(("name", "lost_s"), [("date and milliseconds", 4), ("time and a fraction", 44)])
def test_a_loss_across_the_only_minute_is_right_or_is_doubted(name, lost_s):
    stamps = 4 * ROWS + 4000 * (ROWS >= 2000)
    samples, _, warnings = read(
        text_of(stamps, wave(stamps), stamped_from(datetime(2026, 3, 5, 9, 9, 50), DIGITS[name]))
    )
    assert np.isnan(samples).sum() == pytest.approx(250 * lost_s, abs=1)
    assert ("If their digits spell" in warnings) == (lost_s == 44)


def test_a_plain_count_keeps_a_gap_that_looks_like_the_end_of_a_minute():
    stamps = 101_490_000 + 4 * np.arange(20_000) + 40_000 * (np.arange(20_000) >= 17_500)
    samples, _, warnings = read(text_of(stamps, wave(stamps), FORMS[1]))
    assert (np.isnan(samples).sum(), warnings) == (10_000, "")


@pytest.mark.parametrize(
    ("stopped", "resumed", "lost_s", "said"),
    [
        ("2026-03-29 01:59:50", "2026-03-29 03:00:10", 20, "if yours did not"),
        ("2026-03-08 01:58:00", "2026-03-08 03:01:00", 180, "if yours did not"),
        ("2026-10-25 02:59:50", "2026-10-25 02:00:10", 20, "if yours did not"),
        ("2026-11-01 01:40:00", "2026-11-01 01:20:00", 2400, "if yours did not"),
        ("2026-10-25 01:50:00", "2026-10-25 03:10:00", 4800, "if yours did"),
        ("2026-03-22 01:59:50", "2026-03-22 03:00:10", 3620, ""),
    ],
)
def test_a_loss_that_spans_a_change_of_summer_time(stopped, resumed, lost_s, said):
    stopped, resumed = map(datetime.fromisoformat, (stopped, resumed))
    stamps = 4 * ROWS[:3000] - 8000 + 1000 * (resumed - stopped).total_seconds() * (ROWS[:3000] >= 2000)
    form = stamped_from(stopped, lambda at: at.isoformat(" ", "milliseconds"))
    samples, _, warnings = read(text_of(stamps, wave(stamps), form))
    assert np.isnan(samples).sum() == pytest.approx(250 * lost_s, abs=1)
    assert warnings.endswith(said) if said else not warnings


JUNK = [*"0123456789,;.\t \"'-+:#!e_µ\0\x1c\u2003", "nan", "inf", "1e999", " -> ", "lead off", "PM", "9" * 20, "0" * 50]


@pytest.mark.parametrize("seed", range(40))
def test_bulk_and_careful_parsing_agree(seed):
    random = Random(seed)
    delimiter = random.choice([",", ";", "\t", " ", ", "])
    stamp, style = random.choice(FORMS)[1], random.choice(["{:.0f}", "{:.3f}", "{!r}", "{:.4e}"])
    mark = random.choice(".,") if delimiter == ";" else "."
    cells = [[stamp(97.0 * k), style.format(random.gauss(0, 300)), "0"] for k in range(400)]
    if delimiter != ", " and random.random() < 0.3:
        cells = [[f'"{cell}"' for cell in row] for row in cells]
    lines = [delimiter.join(cell.replace(" ", "T").replace(".", mark) for cell in row) for row in cells]
    layout = find_layout(lines)
    columns = random.choice([[0, 1], [1], [2, 0, 1]])
    assert read_regular(lines, layout.dialect, 3, columns, layout.calendars)[1].all()
    for index in random.sample(range(len(lines)), 200):
        line, at = lines[index], random.randrange(len(lines[index]) + 1)
        lines[index] = (
            line[:at] + "".join(random.choices(JUNK, k=random.randrange(3))) + line[at + random.choice([0, 1, 5, 99]) :]
        )
    accounts = Account("lines"), Account("lines")
    bulk, careful = (Parser(layout, columns, account) for account in accounts)
    np.testing.assert_array_equal(bulk.parse(lines), careful.parse(lines, in_bulk=False))
    assert (bulk.misfits, accounts[0]) == (careful.misfits, accounts[1])


def test_only_odd_lines_are_left_to_the_careful_path():
    lines = ["10:00:00.004,1", "# note", "9:59:59,-2.5", "10:00:00.012,!", ",7", "10:00:00.020,1,2"]
    _, regular = read_regular(lines, Dialect(","), 2, [0, 1], {0: Calendar([])})
    assert regular.tolist() == [True, False, True, False, True, False]
