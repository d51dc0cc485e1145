"""Lines of text: one number a line, `!` for lead-off, several columns, or `label:value` pairs."""

import re
from collections.abc import Sequence

from ecg_edge.boards.base import Board, Decoder, Frame, frame_by_frame

MAX_LINE_BYTES = 512
# The line format is fixed once this many consecutive lines have the same shape.
_PROOF_LINES = 5
_NUMBER = rb"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?|nan"
_PART = re.compile(rb"(?:>?([A-Za-z][\w ]{0,30})[:=] *)?(" + _NUMBER + rb")(?:[ \t,;]+|$)")
_NAMES = re.compile(rb"#? *[A-Za-z][\w ()\[\]:-]*(?:[,;\t] *[A-Za-z][\w ()\[\]:-]*)*")
_LINE_END = re.compile(rb"[\r\n]+")
LEAD_OFF_LINE = re.compile(r"!|leads?[ _-]?off\W*", re.IGNORECASE)
LEAD_OFF_NAME = re.compile(r"^(leads?[ _-]?off\w*|lo[ _]?(\+|-|plus|minus)?)$", re.IGNORECASE)

# A line's labels, with b"" for a bare number. Its length is the number of columns.
_Shape = tuple[bytes, ...]
_BARE, _MAX_DIGITS = (b"",), 16


def _parse(line: bytes) -> tuple[_Shape, list[float]]:
    """Both are empty unless the whole line is numbers."""
    at, labels, values = 0, [], []
    while at < len(line) <= MAX_LINE_BYTES:
        part = _PART.match(line, at)
        if not part:
            return (), []
        labels.append(part[1] or b"")
        values.append(float(part[2]))
        at = part.end()
    return tuple(labels), values


class _Decoder(Decoder):
    def __init__(self) -> None:
        self._rest = b""
        self._first = True
        self._shape: _Shape = ()
        self._heading: Sequence[str] = ()
        self._flags: list[int] = []
        self._trial: _Shape = ()
        self._waiting: list[Frame] = []

    def _adopt(self, shape: _Shape) -> None:
        self._shape = shape
        fits = len(self._heading) == len(shape) and not any(shape)
        self.names = self._heading if fits else [label.decode() for label in shape]
        self._flags = [i for i, name in enumerate(self.names) if LEAD_OFF_NAME.match(name)]

    def _learn(self, line: bytes, shape: _Shape, frame: Frame) -> list[Frame]:
        """Hold lines back until enough of them agree."""
        if not shape and not frame.lead_off and _NAMES.fullmatch(line[:MAX_LINE_BYTES]):
            self._heading = [name.strip("#: ") for name in re.split(r"[,;\t]", line.decode("latin-1"))]
        if shape != self._trial and not frame.lead_off:
            self._trial, self._waiting = shape, []
        if shape or frame.lead_off:
            self._waiting.append(frame)
        if len(self._waiting) < _PROOF_LINES:
            return []
        if self._trial and sum(bool(f.values) for f in self._waiting) >= _PROOF_LINES:
            self._adopt(self._trial)
        frames, self._waiting = self._waiting, []
        return frames if self._shape else [Frame((), lead_off=f.lead_off) for f in frames]

    def feed(self, data: bytes) -> list[Frame]:
        *lines, rest = _LINE_END.split(self._rest + data)
        self._rest = rest if len(rest) <= MAX_LINE_BYTES else b"\xff"  # discard an overlong line, and mark it invalid
        frames = []
        for line in filter(None, map(bytes.strip, lines)):
            if self._shape == _BARE and line.isdigit() and len(line) < _MAX_DIGITS and not self._flags:
                frames.append(Frame([float(line)]))  # the fast path for a bare integer
                continue
            shape, values = _parse(line)
            first, self._first = self._first, False
            if first and shape:
                continue  # it may be the tail of a longer number
            frame = Frame(values, lead_off=not shape and bool(LEAD_OFF_LINE.fullmatch(line.decode("latin-1"))))
            if not self._shape:
                frames += self._learn(line, shape, frame)
            elif shape == self._shape:
                frame.lead_off = any(values[i] for i in self._flags)
                frames.append(frame)
            elif not _NAMES.fullmatch(line[:MAX_LINE_BYTES]):  # a text message does not count as a missing sample
                frames.append(Frame((), lead_off=frame.lead_off))
        return frames


BOARD = Board(
    name="text",
    summary="lines of text (SparkFun AD8232, Serial Plotter, time,value)",
    decoder=_Decoder,
    encode=frame_by_frame(lambda index, x: b"%d\r\n" % x),
    encode_lead_off=lambda count, first, rate: b"!\r\n" * count,
    missing=b"nan\r\n",
    limits=(0, 16383),
    bauds=(115200, 9600, 57600),
)
