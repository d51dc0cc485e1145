"""EDF, EDF+ and BDF. edfio decodes them, given a few data records at a time."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from ecg_edge import InputError
from ecg_edge.toolkit import MIN_RATE_HZ, Block, Bridge, Doubles, Outage
from ecg_host.readers.channels import PREVIEW_S, display_name, pick_channel
from ecg_host.readers.leads import watched
from ecg_host.readers.recording import Options, Recording, header_rate, millivolts_of
from ecg_host.timing.dates import Origin, read_moment
from ecg_host.timing.gaps import MAX_GAP_S

_FIXED_HEADER = _SIGNAL_HEADER = 256
_PATIENT, _COUNT = slice(8, 168), slice(236, 244)
_RECORDING, _START = slice(88, 168), slice(168, 184)
# What an exporter writes in place of a date that it hides.
_NO_START = (b"01.01.8500.00.00", b"Startdate X ")
# As `--annotations` writes them: the zone in the recording's field, and the mark of missing samples in a signal's.
_ZONE, _MARKS_MISSING = re.compile(rb" UTC[-+]\d\d:\d\d"), "missing=digital minimum"
_CHUNK_BYTES = 1 << 21
_ONSET = re.compile(rb"[-+]\d+(\.\d*)?")


@dataclass(frozen=True)
class _File:
    """`records` comes from the file's size, because the header has -1 or too many after an interrupted recording."""

    path: Path
    header: bytes
    record_bytes: int
    records: int
    record_s: float
    # Where in a record its start time is, if there can be gaps between records.
    onset_at: int | None
    origin: Origin | None

    def read(self, first: int, count: int) -> tuple[Any, bytes]:
        with self.path.open("rb") as file:
            file.seek(len(self.header) + first * self.record_bytes)
            data = file.read(min(count, self.records - first) * self.record_bytes)
        header = bytearray(self.header)
        header[_COUNT] = b"%-8d" % (len(data) // self.record_bytes)
        return (edfio.read_bdf if header[0] == 255 else edfio.read_edf)(bytes(header) + data), data


def _origin(header: bytes) -> Origin | None:
    if header[_START] in _NO_START or header[_RECORDING].startswith(_NO_START[1]):
        return None
    parts = re.findall(r"\d+", header[_START][:8].decode("latin-1") + " " + header[_START][8:].decode("latin-1"))
    if len(parts) != 6:
        return None
    day, month, year, hours, minutes, seconds = parts
    zone = _ZONE.search(header[_RECORDING])
    century = 19 if int(year) >= 85 else 20
    return read_moment(
        f"{century}{year:0>2}-{month}-{day} {hours}:{minutes}:{seconds}{zone[0].decode() if zone else ''}"
    )


def _open(path: Path, options: Options) -> _File:
    with path.open("rb") as file:
        header = bytearray(file.read(_FIXED_HEADER))
        signals = int(header[252:256])
        header += file.read(max(signals, 0) * _SIGNAL_HEADER)
    origin = _origin(bytes(header))
    header[_PATIENT] = b" " * 160  # blank the patient and recording fields, so that no error can quote them
    width = 3 if header[0] == 255 else 2
    sizes = [width * int(header[256 + 216 * signals + 8 * k :][:8]) for k in range(signals)]
    records, spare = divmod(path.stat().st_size - len(header), sum(sizes))
    if min(sizes) < 1 or records < 1:
        raise ValueError("it has no whole data record")
    if 0 < int(header[_COUNT]) < records and spare:
        records = int(header[_COUNT])
    elif spare or int(header[_COUNT]) > records:
        options.warn(f"the file is cut short; its {records:,} whole records were read")
    notes = [k for k in range(signals) if header[256 + 16 * k :][:16].strip().endswith(b"DF Annotations")]
    if len(notes) == signals:
        raise InputError("it holds annotations alone, and no signal. Give the EDF file of the recording itself.")
    if notes and origin:  # the first record's onset has the fraction of a second
        with path.open("rb") as file:
            file.seek(len(header) + sum(sizes[: notes[0]]))
            onset = _ONSET.match(file.read(32))
        origin = origin.later_by(float(onset[0]) if onset else 0)
    onset_at = sum(sizes[: notes[0]]) if notes and header[195:197] == b"+D" else None
    return _File(path, bytes(header), sum(sizes), records, float(header[244:252]), onset_at, origin)


def _samples(signal: Any) -> Doubles:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a blank channel has no range to scale by
        samples = np.asarray(signal.data, np.float64)
    if _MARKS_MISSING in signal.prefiltering:
        return np.where(signal.digital == signal.digital_min, np.nan, samples)
    return samples


def _blocks(file: _File, channel: int, rate: float) -> Iterator[Block]:
    step, expected, bridge = max(1, _CHUNK_BYTES // file.record_bytes), None, Bridge(rate)
    for first in range(0, file.records, step):
        edf, data = file.read(first, step)
        samples = _samples(edf.signals[channel])
        if file.onset_at is None:
            yield from bridge.take(samples)
            continue
        for k, record in enumerate(samples.reshape(len(data) // file.record_bytes, -1)):
            found = _ONSET.match(data, k * file.record_bytes + file.onset_at)
            onset = float(found[0]) if found else expected or 0.0
            if expected is not None and (lost := round(min(onset - expected, MAX_GAP_S) * rate)) > 0:
                yield Outage(lost)
            expected = onset + file.record_s
            yield record
    yield from bridge.finish()


def read_edf(path: Path, options: Options) -> Recording:
    try:
        file = _open(path, options)
        count = min(int(PREVIEW_S / file.record_s), 8 * _CHUNK_BYTES // file.record_bytes) + 1
        signals = file.read(0, count)[0].signals
        names, rates = [s.label for s in signals], [s.sampling_frequency for s in signals]
        fast = [k for k, rate in enumerate(rates) if rate >= MIN_RATE_HZ]
        channel = pick_channel(names, lambda k: (_samples(signals[k]), rates[k]), options, fast)
        if not np.ptp(_samples(signals[channel])):
            options.warn(
                f"{display_name(names, channel)} starts blank: all its samples are equal. Try another --channel"
            )
    except InputError:
        raise
    except (ValueError, ArithmeticError, LookupError) as error:
        raise InputError(f"its EDF header is damaged ({error}). Export it again.") from None
    rate, source = header_rate(rates[channel], options)
    kind, unit = "BDF" if file.header[0] == 255 else "EDF", signals[channel].physical_dimension
    blocks = watched(_blocks(file, channel, rate), rate, names, channel, options, fast)
    return Recording(kind, display_name(names, channel), rate, source, blocks, millivolts_of(unit), file.origin)
