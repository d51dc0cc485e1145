"""Saves a live signal and its labels as a WFDB record that opens whenever it is cut off."""

import contextlib
import math
import os
import re
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ecg_edge import InputError
from ecg_edge.toolkit import Block, Doubles, Item, Outage
from ecg_host.output.annotations import AnnotationWriter
from ecg_host.output.messages import warn

# The signal in format 32, a lead-off flag in format 80, the labels, and the header.
_SUFFIXES = (".dat", ".off", ".atr", ".hea")
_MISSING, _LARGEST = -(2**31), 2**31 - 1
_FLAG_ZERO = 128
_SAVE_S = 0.5
_PIECE = 1 << 16
_HEADER_BYTES = 512


def check_new_record(path: Path) -> Path:
    """The record's path without an extension, if a record can be made there."""
    base = path.with_suffix("") if path.suffix in _SUFFIXES else path
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", base.name) or base.is_dir():
        raise InputError(f"{path} cannot name a WFDB record. End it with a new name of letters, digits, _ and -.")
    for suffix in _SUFFIXES:
        if os.path.lexists(base.with_suffix(suffix)):
            raise InputError(
                f"{base.with_suffix(suffix)} exists, and a recording is never overwritten. Give another name."
            )
    base.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(base.parent, os.W_OK):
        raise InputError(f"cannot record in {base.parent}: no permission to write there")
    return base


class Recorder:
    """The header, rewritten in place, counts only samples that are already in the files.

    `whole` says that the board sends whole numbers. After a write fails, it records no more.
    """

    def __init__(self, base: Path, rate: float, whole: bool, millivolts: float | None, model: str) -> None:
        self._base, self._rate, self._millivolts, self._model = (base, rate, millivolts, Path(model).name)
        self._gain = 1.0 if whole else None
        self._signal, self._flags = bytearray(), bytearray()
        self._items: list[Item] = []
        self._count, self._saved_at = 0, time.monotonic()
        self._files = [base.with_suffix(s).open("xb", buffering=0) for s in (".dat", ".off", ".hea")]
        self._labels = AnnotationWriter(base.with_suffix(".atr"), rate)
        self.failed = False
        self._write_header()

    def _write_header(self) -> None:
        name, gain = self._base.name, self._gain or 1.0
        scale = f"{gain / self._millivolts:.17g}/mV" if self._millivolts else f"{gain:.17g}/adu"
        text = (
            f"{name} 2 {self._rate:.10g} {self._count}\n"
            f"{name}.dat 32 {scale} 32 0 0 0 0 ECG\n{name}.off 80 1/flag 8 0 0 0 0 lead_off\n"
            f"# Recorded by ecg-edge. The .atr file is model-labelled, by {self._model[:60]!a}."
        )
        os.pwrite(self._files[2].fileno(), text.encode().ljust(_HEADER_BYTES - 1) + b"\n", 0)

    def _digits(self, samples: Doubles) -> Doubles:
        if self._gain is None and samples.any():
            # Five figures for the first samples, with room for them to grow ten thousandfold.
            self._gain = 10.0 ** math.floor(math.log10(2e5 / max(abs(samples).max(), 1e-6)))
        return np.clip(np.round(samples * (self._gain or 1)), -_LARGEST, _LARGEST)

    def add_signal(self, block: Block) -> Block:
        """Returns the block as it will read back, so that the live run sees the same numbers."""
        if isinstance(block, Outage):
            for start in range(0, 0 if self.failed else block.count, _PIECE):
                count = min(_PIECE, block.count - start)
                self._keep(np.full(count, _MISSING, np.float64), block.kind == "lead_off")
            return block
        digits = self._digits(block)
        self._keep(digits, False)
        gain = self._gain or 1
        return digits / (gain / self._millivolts if self._millivolts else gain)

    def _keep(self, digits: Doubles, off: bool) -> None:
        self._signal += digits.astype("<i4").tobytes()
        self._flags += bytes([_FLAG_ZERO + off]) * len(digits)
        if len(self._flags) >= self._rate:
            self.save()

    def add_items(self, items: Iterable[Item]) -> None:
        self._items += items
        if self._items or time.monotonic() - self._saved_at > _SAVE_S:
            self.save()

    def save(self) -> None:
        signal, flags, items = self._signal, self._flags, self._items
        self._signal, self._flags, self._items, self._saved_at = (bytearray(), bytearray(), [], time.monotonic())
        if self.failed:
            return
        try:
            for file, data in zip(self._files, (memoryview(signal), memoryview(flags)), strict=False):
                while data:
                    data = data[file.write(data) :]
            self._count += len(flags)
            self._write_header()
            self._labels.add(items)
        except OSError as error:
            self.failed = True
            warn(
                f"recording stopped: {error.strerror}. The first {self._count / self._rate:.0f} s "
                f"are safe in {self._base}. Labelling goes on."
            )

    def close(self) -> None:
        self.save()
        with contextlib.suppress(OSError):  # the labels are whole, if unsorted, without this
            self._labels.close()
        for file in self._files:
            with file, contextlib.suppress(OSError):
                os.fsync(file.fileno())
