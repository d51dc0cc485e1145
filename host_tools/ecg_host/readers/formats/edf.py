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
from ecg_edge.toolkit import MIN_RATE_HZ, Block, Doubles, Outage, check_rate
from ecg_host.readers.channels import PREVIEW_S, choose_channel, display_name, named_channel
from ecg_host.readers.recording import Options, Recording, choose_rate, millivolts_of
from ecg_host.timing.gaps import MAX_GAP_S

_FIXED_HEADER = _SIGNAL_HEADER = 256
_PATIENT, _COUNT = slice(8, 168), slice(236, 244)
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

    def read(self, first: int, count: int) -> tuple[Any, bytes]:
        with self.path.open("rb") as file:
            file.seek(len(self.header) + first * self.record_bytes)
            data = file.read(min(count, self.records - first) * self.record_bytes)
        header = bytearray(self.header)
        header[_COUNT] = b"%-8d" % (len(data) // self.record_bytes)
        return (edfio.read_bdf if header[0] == 255 else edfio.read_edf)(bytes(header) + data), data


def _open(path: Path, options: Options) -> _File:
    with path.open("rb") as file:
        header = bytearray(file.read(_FIXED_HEADER))
        signals = int(header[252:256])
        header += file.read(max(signals, 0) * _SIGNAL_HEADER)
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
    onset_at = sum(sizes[: notes[0]]) if notes and header[195:197] == b"+D" else None
    return _File(path, bytes(header), sum(sizes), records, float(header[244:252]), onset_at)


def _samples(signal: Any) -> Doubles:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a blank channel has no range to scale by
        return np.asarray(signal.data, np.float64)


def _blocks(file: _File, channel: int, rate: float) -> Iterator[Block]:
    step, expected = max(1, _CHUNK_BYTES // file.record_bytes), None
    for first in range(0, file.records, step):
        edf, data = file.read(first, step)
        samples = _samples(edf.signals[channel])
        if file.onset_at is None:
            yield samples
            continue
        for k, record in enumerate(samples.reshape(len(data) // file.record_bytes, -1)):
            found = _ONSET.match(data, k * file.record_bytes + file.onset_at)
            onset = float(found[0]) if found else expected or 0.0
            if expected is not None and (lost := round(min(onset - expected, MAX_GAP_S) * rate)) > 0:
                yield Outage(lost)
            expected = onset + file.record_s
            yield record


def read_edf(path: Path, options: Options) -> Recording:
    try:
        file = _open(path, options)
        count = min(int(PREVIEW_S / file.record_s), 8 * _CHUNK_BYTES // file.record_bytes) + 1
        signals = file.read(0, count)[0].signals
        names, rates = [s.label for s in signals], [s.sampling_frequency for s in signals]
        if options.channel is None:
            fast = [k for k, rate in enumerate(rates) if rate >= MIN_RATE_HZ] or range(len(names))
            channel = choose_channel(names, fast, lambda k: (_samples(signals[k]), min(max(rates[k], 50), 2000)))
        else:
            channel = named_channel(names, options.channel)
        if not np.ptp(_samples(signals[channel])):
            options.warn(
                f"{display_name(names, channel)} starts blank: all its samples are equal. Try another --channel"
            )
    except InputError:
        raise
    except (ValueError, ArithmeticError, LookupError) as error:
        raise InputError(f"its EDF header is damaged ({error}). Export it again.") from None
    rate, source = choose_rate(rates[channel], "the header", options)
    check_rate(rate)
    kind, unit = "BDF" if file.header[0] == 255 else "EDF", signals[channel].physical_dimension
    return Recording(
        kind, display_name(names, channel), rate, source, _blocks(file, channel, rate), millivolts_of(unit)
    )
