"""Turns a board's frames into one uniformly sampled lead."""

import math
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from ecg_edge._signal.blocks import Block, Bridge, Outage
from ecg_edge.boards.base import Frame

# Below this rate a whole QRS can be one sample, so spikes are not removed.
_LEAST_RATE_HZ = 100
# The least and the most seconds of signal from which its range is estimated. The least holds a beat.
_LEAST_HISTORY, _HISTORY = 2, 8


class _SpikeGuard:
    """Removes single-sample spikes. Most formats have no checksum, so a corrupt byte arrives as one.

    A sample that lies outside the recent range by more than that range is held back. It is replaced with NaN if the
    next sample returns to near the previous level. All other samples pass with no delay.
    """

    def __init__(self, rate: float) -> None:
        self._second = round(rate) if rate >= _LEAST_RATE_HZ else 0
        self._ranges: deque[tuple[float, float]] = deque(maxlen=_HISTORY)
        self._recent: list[float] = []
        self._low, self._high = -math.inf, math.inf
        self._held: float | None = None
        self._previous = 0.0

    def take(self, x: float, output: list[float]) -> None:
        if self._held is not None:
            lone = not abs(x - self._previous) > 0.3 * abs(self._held - self._previous)
            output.append(math.nan if lone else self._held)
            if not lone:
                self._low, self._high = -math.inf, math.inf
            self._held = None
        if x < self._low or x > self._high:
            self._held = x
            return
        output.append(x)
        if x == x and self._second:
            self._previous = x
            self._recent.append(x)
            if len(self._recent) == self._second:
                self._learn()

    def _learn(self) -> None:
        self._ranges.append((min(self._recent), max(self._recent)))
        self._recent.clear()
        if len(self._ranges) >= _LEAST_HISTORY:
            low, high = min(r[0] for r in self._ranges), max(r[1] for r in self._ranges)
            self._low, self._high = 2 * low - high, 2 * high - low

    def release(self, output: list[float]) -> None:
        if self._held is not None:
            output.append(math.nan)
            self._held = None


class Assembler:
    """`checked` means that the format has a CRC, so its samples need no spike removal."""

    def __init__(self, rate: float, channel: int, checked: bool = False) -> None:
        self._channel = channel
        self._guard = _SpikeGuard(0 if checked else rate)
        self._bridge = Bridge(rate)
        self._values: list[float] = []
        self.lost = 0

    def _drain(self) -> Iterator[Block]:
        if not self._values:
            return
        is_whole = math.isfinite(sum(self._values))
        values, self._values = np.array(self._values, np.float64), []
        if is_whole:
            yield from self._bridge.take_whole(values)
        else:
            self.lost += int(np.isnan(values).sum())
            yield from self._bridge.take(values)

    def interrupt(self, count: int, kind: str = "gap") -> Iterator[Block]:
        self._guard.release(self._values)
        yield from self._drain()
        if count:
            yield from self._bridge.take(Outage(count, kind))
        else:
            yield from self._bridge.finish()

    def take(self, frames: Iterable[Frame]) -> Iterator[Block]:
        off, channel, take = 0, self._channel, self._guard.take
        for frame in frames:
            if off and (frame.step > 1 or not frame.lead_off):
                yield from self.interrupt(off, "lead_off")
                off = 0
            if frame.step > 1:
                self._guard.release(self._values)
                yield from self._drain()
                yield from self._bridge.lose(frame.step - 1)
                self.lost += frame.step - 1
            if frame.lead_off:
                off += 1
            else:
                take(frame.values[channel] if channel < len(frame.values) else math.nan, self._values)
        yield from self.interrupt(off, "lead_off") if off else self._drain()
