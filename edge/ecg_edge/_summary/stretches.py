"""Cuts a recording into the stretches that the screen looks at, as its signal and its beats come."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecg_edge._items import QUALITY_KINDS, Event, Item
from ecg_edge._signal.blocks import Doubles
from ecg_edge._summary.beats import NO_BEATS, Beats
from ecg_edge._summary.measures import FEWEST_BEATS, measure
from ecg_edge._summary.spans import covered_s, span_of

# The usual length of a hand-held recording. The last stretch takes in what is left, up to _LONGEST_S, so that
# a recording of a minute is looked at whole.
STRETCH_S, _LONGEST_S = 30, 65
# Measuring costs more than labelling does. So it waits until a summary is wanted, or this many samples are held.
_MOST_HELD = 1 << 20
_DANGERS = ("vf", "vt", "pause")


@dataclass(frozen=True)
class Stretch:
    """Events call `lost_s` of it lost, and `danger_s` of it VT, VF or a pause."""

    start_s: float
    end_s: float
    lost_s: float
    danger_s: float
    measures: Doubles


class Stretches:
    """`origin` is the number of the first sample. A stretch with too few beats to measure is passed over."""

    def __init__(self, rate: float, origin: int = 0) -> None:
        self._rate, self._origin, self._samples = rate, origin, 0
        self._size, self._longest = round(STRETCH_S * rate), round(_LONGEST_S * rate)
        # The samples of each stretch that has any and has not been measured, by its number.
        self._held: dict[int, NDArray[np.float32]] = {}
        self._waiting: list[Item] = []
        self._beats = NO_BEATS
        self._events: dict[tuple[str, float], Event] = {}

    def take(self, count: int, samples: NDArray[np.floating] | None, items: Iterable[Item]) -> None:
        """With no `samples`, they are missing. `items` are what a Monitor made of them."""
        self._waiting += items
        used = 0
        while samples is not None and used < count:
            number, place = divmod(self._samples + used, self._size)
            if number not in self._held:
                self._held[number] = np.full(self._size, np.nan, np.float32)
            piece = samples[used : used + self._size - place]
            self._held[number][place : place + len(piece)] = piece
            used += len(piece)
        self._samples += count

    @property
    def is_full(self) -> bool:
        return len(self._held) * self._size > _MOST_HELD

    @property
    def _last_number(self) -> int:
        return max(0, math.ceil((self._samples - self._longest) / self._size))

    def settled(self, most: int | None = None) -> list[Stretch]:
        """The oldest stretches that more signal cannot change. Each is given once."""
        numbers = [number for number in self._held if number < self._last_number][:most]
        found = [stretch for number in numbers for stretch in self._measured(number, (number + 1) * self._size)]
        for number in numbers:
            del self._held[number]
        kept_s = (self._origin + min(self._held, default=self._last_number) * self._size) / self._rate
        self._beats = self._beats.between(kept_s, np.inf)
        self._events = {key: event for key, event in self._events.items() if span_of(event)[1] > kept_s}
        return found

    def last(self) -> list[Stretch]:
        """The stretch that would be the last, if the recording ended now."""
        return self._measured(self._last_number, self._samples)

    def _measured(self, number: int, end: int) -> list[Stretch]:
        self._beats = Beats.join([self._beats, Beats.among(self._waiting)])
        self._events |= {(item.kind, item.start): item for item in self._waiting if isinstance(item, Event)}
        self._waiting = []
        start = number * self._size
        start_s, end_s = (self._origin + start) / self._rate, (self._origin + end) / self._rate
        beats = self._beats.between(start_s, end_s)
        if len(beats) < FEWEST_BEATS:
            return []
        numbers = range(number, math.ceil(end / self._size))
        parts = [self._held[k] if k in self._held else np.full(self._size, np.nan) for k in numbers]
        signal = np.concatenate(parts, dtype=float)[: end - start]
        lost_s, danger_s = (
            covered_s((span_of(event) for event in self._events.values() if event.kind in kinds), start_s, end_s)
            for kinds in (QUALITY_KINDS, _DANGERS)
        )
        return [Stretch(start_s, end_s, lost_s, danger_s, measure(signal, self._rate, start_s, beats, lost_s))]
