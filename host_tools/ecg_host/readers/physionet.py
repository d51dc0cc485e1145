"""WFDB records, of one segment or many, through wfdb."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from ecg_edge import InputError
from ecg_edge.boards.text import LEAD_OFF_NAME
from ecg_edge.toolkit import MAX_RATE_HZ, MIN_RATE_HZ, Block, Doubles, Outage, check_rate, runs
from ecg_host.readers.channels import PREVIEW_S, choose_channel, display_name, named_channel
from ecg_host.readers.recording import CHUNK, Options, Recording, choose_rate, millivolts_of

_BYTES = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4, "212": 1.5, "310": 4 / 3, "311": 4 / 3}


@contextlib.contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError as error:
        raise InputError(f"its file {Path(error.filename).name} is missing. Keep it beside the header.") from None
    except Exception as error:  # wfdb raises plain Exception for a malformed file
        raise InputError(f"it is not a sound WFDB record ({error})") from None


class _Segment:
    def __init__(self, base: Path, options: Options) -> None:
        self._base = str(base.absolute())
        self.header: Any = wfdb.rdheader(self._base)
        header = self.header
        self.names = [name or "" for name in header.sig_name]
        self.length = header.sig_len or 0
        self._whole = not header.sig_len  # wfdb cannot read a part of a record of unstated length
        stored = []
        for name in set(header.file_name) - {"~"}:
            signals = [k for k, other in enumerate(header.file_name) if other == name]
            size = (base.parent / name).stat().st_size - (header.byte_offset[signals[0]] or 0)
            if header.fmt[signals[0]] in _BYTES:
                stored.append(int(size / sum(_BYTES[header.fmt[k]] * header.samps_per_frame[k] for k in signals)))
        if stored and min(stored) < self.length:
            options.warn(f"the signal file is cut short: {min(stored):,} of {self.length:,} samples are there")
        self.length = min([*stored, self.length or min(stored, default=0)])

    def rate(self, channel: int) -> float:
        return float(self.header.fs * self.header.samps_per_frame[channel])

    def read(self, channel: int, step: int) -> Iterator[Doubles]:
        for start in range(0, self.length, self.length or 1 if self._whole else step):
            end = None if self._whole else min(start + step, self.length)
            with _reading():
                record = wfdb.rdrecord(self._base, start, end, [channel], smooth_frames=False)
            yield record.e_p_signal[0]

    def blocks(self, channel: int, unit: float | None) -> Iterator[Block]:
        step = CHUNK // max(1, len(self.names) // 2)
        flag = next((k for k, name in enumerate(self.names) if LEAD_OFF_NAME.match(name)), None)
        flags = None if flag is None else self.read(flag, step)
        own_unit = millivolts_of(self.header.units[channel])
        for samples in self.read(channel, step):
            if unit and own_unit and unit != own_unit:
                samples *= own_unit / unit
            off = next(flags) > 0 if flags else None
            for start, end, missing in runs(np.isnan(samples)):
                if not missing:
                    yield samples[start:end]
                elif off is None or len(off) != len(samples):
                    yield Outage(end - start)
                else:
                    yield from (Outage(b - a, "lead_off" if x else "gap") for a, b, x in runs(off[start:end]))


def _joined(
    parts: Sequence[tuple[_Segment | None, int]], name: str, per_frame: int, unit: float | None
) -> Iterator[Block]:
    for segment, length in parts:
        if segment and name in segment.names:
            yield from segment.blocks(segment.names.index(name), unit)
            length -= segment.length
        if length > 0:
            yield Outage(length * per_frame)


def read_wfdb(base: Path, options: Options) -> Recording:
    """`base` is the header's path without .hea."""
    with _reading():
        top = wfdb.rdheader(str(base.absolute()))
        if isinstance(top, wfdb.MultiRecord):
            parts = [
                (None if name == "~" else _Segment(base.with_name(name), options), length)
                for name, length in zip(top.seg_name, top.seg_len, strict=True)
                if length
            ]
            segments = [segment for segment, _ in parts if segment]
        else:
            parts, segments = [], [_Segment(base, options)]
        sources: dict[Any, tuple[_Segment, int]] = {}
        for segment in segments:
            for k, name in enumerate(segment.names):
                sources.setdefault(name if parts else k, (segment, k))
        signals = list(sources.values())
        names = [segment.names[k] for segment, k in signals]

    def preview(index: int) -> tuple[Doubles, float]:
        segment, k = signals[index]
        start = next(segment.read(k, round(PREVIEW_S * segment.header.fs)), np.zeros(0))
        return start, min(max(segment.rate(k), MIN_RATE_HZ), MAX_RATE_HZ)

    chosen = (
        choose_channel(names, range(len(names)), preview)
        if options.channel is None
        else named_channel(names, options.channel)
    )
    segment, k = signals[chosen]
    rate, source = choose_rate(segment.rate(k), "the header", options)
    check_rate(rate)
    unit = millivolts_of(segment.header.units[k])
    blocks = (
        _joined(parts, names[chosen], segment.header.samps_per_frame[k], unit) if parts else segment.blocks(k, unit)
    )
    return Recording("WFDB", display_name(names, chosen), rate, source, blocks, unit)
