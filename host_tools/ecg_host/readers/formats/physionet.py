"""WFDB records, of one segment or many, through wfdb unless they are plain 16-bit numbers."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ecg_edge import InputError
from ecg_edge.boards.text import LEAD_OFF_NAME
from ecg_edge.toolkit import Block, Doubles, Outage, runs
from ecg_host.readers.channels import PREVIEW_S, display_name, pick_channel
from ecg_host.readers.formats.wfdb_header import Header, read_header
from ecg_host.readers.leads import watched
from ecg_host.readers.recording import CHUNK, Options, Recording, header_rate, millivolts_of

_BYTES = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4, "212": 1.5, "310": 4 / 3, "311": 4 / 3}
_MISSING_16 = -(1 << 15)


@contextlib.contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (InputError, ModuleNotFoundError):
        raise
    except FileNotFoundError as error:
        raise InputError(f"its file {Path(error.filename).name} is missing. Keep it beside the header.") from None
    except Exception as error:  # wfdb raises plain Exception for a malformed file
        raise InputError(f"it is not a sound WFDB record ({error})") from None


class _Segment:
    def __init__(self, base: Path, header: Header, options: Options) -> None:
        self._folder, self.header = base.parent, header
        self.names = [signal.name for signal in header.signals]
        stored = []
        for name in {signal.file for signal in header.signals} - {"~"}:
            signals = [signal for signal in header.signals if signal.file == name]
            size = max((self._folder / name).stat().st_size - signals[0].offset, 0)
            if signals[0].format in _BYTES:
                stored.append(int(size / sum(_BYTES[signal.format] * signal.per_frame for signal in signals)))
        if stored and min(stored) < header.length:
            options.warn(f"the signal file is cut short: {min(stored):,} of {header.length:,} samples are there")
        self.length = min([*stored, header.length or min(stored, default=0)])

    def rate(self, channel: int) -> float:
        return self.header.rate * self.header.signals[channel].per_frame

    def _read_plainly(self, channel: int, step: int) -> Iterator[Doubles]:
        """Read format 16 directly, because importing and using wfdb takes far longer than labelling a short record."""
        signal = self.header.signals[channel]
        beside = [k for k, other in enumerate(self.header.signals) if other.file == signal.file]
        with (self._folder / signal.file).open("rb") as file:
            file.seek(self.header.signals[beside[0]].offset)
            for start in range(0, self.length, step):
                data = file.read(2 * len(beside) * min(step, self.length - start))
                digits = np.frombuffer(data, "<i2")[beside.index(channel) :: len(beside)]
                samples = (digits.astype(np.float64) - signal.baseline) / signal.gain
                samples[digits == _MISSING_16] = np.nan
                yield samples

    def _tidy_copy(self, folder: Path) -> str:
        """Link the signal files into `folder`, with a normalised header that wfdb accepts."""
        files = list(dict.fromkeys(signal.file for signal in self.header.signals))
        lines = [f"record {len(self.names)} {self.header.rate:f} {self.length}"]
        for s in self.header.signals:
            layout = f"{s.format}x{s.per_frame}:{s.skew}+{s.offset}"
            lines.append(f"file{files.index(s.file)}.dat {layout} {s.gain!r}({s.baseline})/mV 0 0 {s.first} 0 0 signal")
        (folder / "record.hea").write_text("\n".join(lines) + "\n")
        for number, name in enumerate(files):
            source, link = (self._folder / name).absolute(), folder / f"file{number}.dat"
            try:
                link.symlink_to(source)
            except OSError:  # Windows allows links only in developer mode
                shutil.copyfile(source, link)
        return str(folder / "record")

    def read(self, channel: int, step: int) -> Iterator[Doubles]:
        if all((signal.format, signal.per_frame, signal.skew) == ("16", 1, 0) for signal in self.header.signals):
            yield from self._read_plainly(channel, step)
            return
        import wfdb

        with tempfile.TemporaryDirectory() as folder:
            base = self._tidy_copy(Path(folder))
            for start in range(0, self.length, step):
                with _reading():
                    record = wfdb.rdrecord(base, start, min(start + step, self.length), [channel], smooth_frames=False)
                yield record.e_p_signal[0]

    def blocks(self, channel: int, unit: float | None) -> Iterator[Block]:
        step = CHUNK // max(1, len(self.names) // 2)
        flag = next((k for k, name in enumerate(self.names) if LEAD_OFF_NAME.match(name)), None)
        flags = None if flag is None else self.read(flag, step)
        own_unit = millivolts_of(self.header.signals[channel].unit)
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
        top = read_header(base)
        parts = [
            (None if name == "~" else _Segment(base, read_header(base.with_name(name)), options), length)
            for name, length in top.segments
            if length
        ]
        segments = [segment for segment, _ in parts if segment] if top.segments else [_Segment(base, top, options)]
        sources: dict[Any, tuple[_Segment, int]] = {}
        for segment in segments:
            for k, name in enumerate(segment.names):
                sources.setdefault(name if parts else k, (segment, k))
        signals = list(sources.values())
        names = [segment.names[k] for segment, k in signals]

    def preview(index: int) -> tuple[Doubles, float]:
        segment, k = signals[index]
        start = next(segment.read(k, min(round(PREVIEW_S * segment.header.rate) + 1, CHUNK)), np.zeros(0))
        return start, segment.rate(k)

    chosen = pick_channel(names, preview, options)
    segment, k = signals[chosen]
    rate, source = header_rate(segment.rate(k), options)
    unit = millivolts_of(segment.header.signals[k].unit)
    blocks = (
        _joined(parts, names[chosen], segment.header.signals[k].per_frame, unit) if parts else segment.blocks(k, unit)
    )
    blocks = watched(blocks, rate, names, chosen, options)
    return Recording("WFDB", display_name(names, chosen), rate, source, blocks, unit, top.origin)
