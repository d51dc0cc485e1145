"""Writes beats and events as a WFDB annotation file that is valid after every write.

wfdb cannot append to a file, and the plain install does not include it. The format is that of WFDB's annot(5): 16-bit
words, each with a 6-bit code above a 10-bit time step in samples.
"""

import heapq
import mmap
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path

from ecg_edge import Beat, Segment
from ecg_edge.toolkit import Item

_CODES = {"N": 1, "L": 2, "R": 3, "V": 5, "F": 6, "A": 8, "S": 9, "Q": 13}
_NOTE, _RHYTHM, _VF_ON, _VF_OFF, _SKIP, _AUX = 22, 28, 32, 33, 59, 63
_END = b"\0\0"
# PhysioNet's names. A record is in one rhythm at a time, so where events overlap the first wins.
_RHYTHMS = {
    "vf": "(VF", "vt": "(VT", "v_run": "(VT", "af": "(AFIB", "s_run": "(SVTA", "bigeminy": "(B", "trigeminy": "(T",
}  # fmt: skip

# A sample, a code, and any text.
_Note = tuple[int, int, str]


def symbol_of(label: str) -> str:
    return label if label in _CODES else "Q"


def _encode(notes: Iterable[_Note], time: int) -> Iterator[bytes]:
    for sample, code, text in notes:
        step, time = sample - time, sample
        while not 0 <= step < 1024:
            leap = max(-(2**31) + 1, min(step, 2**31 - 1))
            yield struct.pack("<HhH", _SKIP << 10, leap >> 16, leap & 0xFFFF)
            step -= leap
        yield struct.pack("<H", code << 10 | step)
        if aux := text.encode("ascii", "replace")[:255]:
            yield struct.pack("<H", _AUX << 10 | len(aux)) + aux + bytes(len(aux) % 2)


def _decode(data: mmap.mmap) -> Iterator[_Note]:
    at = time = 0
    while word := int.from_bytes(data[at : at + 2], "little"):
        at += 2
        if word >> 10 == _SKIP:
            high, low = struct.unpack_from("<hH", data, at)
            time, at = time + (high << 16 | low), at + 4
            continue
        time, text = time + (word & 1023), ""
        if data[at + 1] >> 2 == _AUX:
            text = data[at + 2 : at + 2 + data[at]].decode()
            at += 2 + len(text) + len(text) % 2
        yield time, word >> 10, text


def _with_rhythms(events: Iterable[_Note]) -> Iterator[_Note]:
    """Add WFDB's standard rhythm and VF annotations to the event comments, which are in time order."""
    going, rhythm = set[str](), "(N"
    for sample, code, text in events:
        yield sample, code, text
        kind, _, edge = text.partition(" ")
        if kind in _RHYTHMS:
            (going.add if edge.startswith("start") else going.discard)(kind)
            if kind == "vf":
                yield sample, _VF_ON if kind in going else _VF_OFF, ""
            before, rhythm = (rhythm, next((name for k, name in _RHYTHMS.items() if k in going), "(N"))
            if rhythm != before:
                yield sample, _RHYTHM, rhythm


class AnnotationWriter:
    """Events are reported late, so they are appended as they come, and the file is sorted on closing."""

    def __init__(self, path: Path, rate: float) -> None:
        self._path, self._rate = path, rate
        self._file = path.open("x+b", buffering=0)
        self._size = self._time = 0
        self._announced: set[str] = set()
        self._append([(0, _NOTE, f"## time resolution: {rate:.10g}")])

    def _write_at(self, offset: int, data: bytes) -> None:
        self._file.seek(offset)
        while data:  # after a short write, the next one raises the cause
            data = data[self._file.write(data) :]

    def _append(self, notes: list[_Note]) -> None:
        data = b"".join(_encode(notes, self._time)) + _END
        # The old end mark is overwritten last, so a kill or a full disk leaves the file as it was.
        try:
            self._write_at(self._size + 2, data[2:])
        except OSError:
            self._file.truncate(self._size + 2)
            raise
        self._write_at(self._size, data[:2])
        self._size, self._time = self._size + len(data) - 2, notes[-1][0]

    def _comment(self, time: float, text: str) -> _Note:
        return (max(1, round(time * self._rate)), _NOTE, text)  # one at 0 would be read as a definition

    def add(self, items: Iterable[Item]) -> None:
        notes: list[_Note] = []
        for item in items:
            if isinstance(item, Beat):
                notes.append((item.sample, _CODES[symbol_of(item.label)], ""))
            elif isinstance(item, Segment):
                notes.append(self._comment(item.start, f"segment {item.label}"))
            else:
                doubt = " uncertain" * item.uncertain
                if item.kind not in self._announced:
                    notes.append(self._comment(item.start, f"{item.kind} start{doubt}"))
                self._announced.add(item.kind)
                if item.end is not None:
                    notes.append(self._comment(item.end, f"{item.kind} end{doubt}"))
                    self._announced.remove(item.kind)
        if notes:
            self._append(notes)

    def close(self) -> None:
        partial = self._path.with_name(self._path.name + ".partial")
        try:
            with self._file, mmap.mmap(self._file.fileno(), 0) as data, partial.open("wb") as file:
                events = sorted((note for note in _decode(data) if note[1] == _NOTE), key=lambda note: note[0])
                beats = (note for note in _decode(data) if note[1] != _NOTE)
                file.writelines(_encode(heapq.merge(_with_rhythms(events), beats, key=lambda note: note[0]), 0))
                file.write(_END)
            partial.replace(self._path)  # Windows cannot replace a file that is open or mapped
        finally:
            partial.unlink(missing_ok=True)
