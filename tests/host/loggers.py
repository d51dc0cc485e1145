"""Makes up recordings: a signal, a clock that stamps it, and a way of saving both, each chosen by itself."""

import gzip
import json
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

import numpy as np

from ecg_host.simulate import Patient, simulate

SECONDS = 24
# Ten seconds before summer time begins in Europe. No loss spans that, since local time could not show its length.
BEGAN = datetime(2026, 3, 29, 0, 59, 50, tzinfo=timezone.utc)


@dataclass
class Log:
    """`packets` holds a stamp in seconds and its samples. `losses` are spans of seconds."""

    patient: Patient
    rate: float
    packets: list
    losses: list
    jitter_s: float


def make_log(random):
    rate = random.choice([100, 125, 130, 200, 250, 256, 360, 500, 512.5, 1000])
    patient = simulate(SECONDS, rate, pattern="N", bpm=random.uniform(55, 110), seed=random.randrange(99))
    counts = np.round(random.choice([200, -300, 1000]) * patient.signal + random.choice([0, 512])).astype(int).tolist()
    size = random.choice([1, 1, 5, 10, 25, 73])
    jitter_s = random.choice([0, 0, 0.1, 0.35]) * min(size / rate, 0.15) * (size > 1)
    losses = []
    for at in random.sample([6, 11, 15, 19], random.choice([0, 1, 1, 3])):
        first = round(at * rate / size)
        losses.append((first, first + max(1, round(random.choice([0.1, 0.6, 2]) * rate / size))))
    packets = [
        (k * size / rate + random.uniform(0, jitter_s) * bool(k), counts[k * size : (k + 1) * size])
        for k in range(len(counts) // size)
        if not any(first <= k < end for first, end in losses)
    ]
    return Log(patient, rate, packets, [(a * size / rate, b * size / rate) for a, b in sorted(losses)], jitter_s)


def _moment(seconds, hours_ahead=0):
    return (BEGAN + timedelta(seconds=seconds)).astimezone(timezone(timedelta(hours=hours_ahead)))


def _central(seconds):
    return _moment(seconds, 1 if seconds < 10 else 2)


# A column's name, how it spells a time, and the start that a reader should find.
SPELLINGS = {
    "seconds": ("time", lambda s: round(s, 4), None),
    "milliseconds": ("millis", lambda s: round(1e3 * s) + 5000, None),
    "a register that wraps": ("micros", lambda s: (round(1e6 * s) - 12_000_000) % 2**32, None),
    "unix ms": ("ts", lambda s: round(1e3 * (s + BEGAN.timestamp())), BEGAN),
    "unix ns": ("timestamp", lambda s: round(1e9 * s) + 10**9 * int(BEGAN.timestamp()), BEGAN),
    "iso, zone changes": ("time", lambda s: _central(s).isoformat(timespec="milliseconds"), BEGAN),
    "local, zone changes": (
        "time",
        lambda s: f"{_central(s):%Y-%m-%d %H:%M:%S.%f}",
        _central(0).replace(tzinfo=None),
    ),
    "named zone changes": (
        "when",
        lambda s: f"{_central(s):%d %b %Y %H:%M:%S.%f} {'CET' if s < 10 else 'CEST'}",
        BEGAN,
    ),
    "american": ("Date", lambda s: f"{_moment(s, -5):%m/%d/%Y %I:%M:%S.%f %p}", _moment(0, -5).replace(tzinfo=None)),
    "past midnight": ("clock", lambda s: f"{_moment(s, -1):%H:%M:%S.%f}"[:-3], None),
}


def _shared(packets):
    return [(stamp, value) for stamp, values in packets for value in values]


def _first_only(packets):
    return [(None if k else stamp, value) for stamp, values in packets for k, value in enumerate(values)]


def _table(name, rows, delimiter=","):
    return [f"{name}{delimiter}ecg", *(f"{'' if stamp is None else stamp}{delimiter}{value}" for stamp, value in rows)]


def _joined(values, mark):
    return mark.join(map(str, values))


SAVERS = {
    "rows share a stamp": lambda name, packets: _table(name, _shared(packets)),
    "stamp on the first row": lambda name, packets: _table(name, _first_only(packets), "\t"),
    "decimal commas": lambda name, packets: [line.replace(".", ",") for line in _table(name, _shared(packets), ";")],
    "newest first": lambda name, packets: _table(name, _shared(packets)[::-1]),
    "each row twice": lambda name, packets: _table(name, [row for row in _shared(packets) for _ in range(2)]),
    "packet in a cell": lambda name, packets: _table(name, [(s, _joined(values, ";")) for s, values in packets]),
    "packet in columns": lambda name, packets: _table(name, [(s, _joined(values, ",")) for s, values in packets]),
    "logger": lambda name, packets: [f"[{stamp}] INFO ecg: {value}" for stamp, value in _shared(packets)],
    "json lines": lambda name, packets: [
        json.dumps(item) for s, values in packets for item in ({name: s, "ecg": values}, {name: s, "battery": 80})
    ],
    "json records": lambda name, packets: [json.dumps([{name: s, "data": {"v": v}} for s, v in _shared(packets)])],
    "json columns": lambda name, packets: [
        json.dumps(dict(zip((name, "ecg"), zip(*_shared(packets), strict=True), strict=True)))
    ],
    "json packets": lambda name, packets: [
        json.dumps(dict(zip((name, "ecg"), zip(*packets, strict=True), strict=True)), indent=0)
    ],
}
ENCODINGS = [
    lambda lines: ("\n".join(lines) + "\n").encode(),
    lambda lines: ("\r\n".join(lines) + "\r\n").encode("utf-8-sig"),
    lambda lines: ("\r\n".join(lines) + "\r\n").encode("utf-16"),
    lambda lines: gzip.compress(("\n".join(lines) + "\n").encode(), 1),
]


def saved(log, spelling, saver, encoding=ENCODINGS[0]):
    name, spell, _ = SPELLINGS[spelling]
    return encoding(SAVERS[saver](name, [(spell(stamp), values) for stamp, values in log.packets]))
