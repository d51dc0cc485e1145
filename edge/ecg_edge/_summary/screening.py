"""Runs the screen beside a Monitor, in fixed memory."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from ecg_edge._items import Item
from ecg_edge._summary.screen import Impression, Looks, look_at
from ecg_edge._summary.stretches import Stretch, Stretches


class Screening:
    """`watch`, if it is set, is shown each stretch once, with what the screen made of it."""

    def __init__(self, rate: float) -> None:
        self.impression = Impression()
        self.watch: Callable[[list[Stretch], Looks], object] | None = None
        self._rate = rate
        # Those of the present part of the recording, and of the part before it until they are measured.
        self._stretches = Stretches(rate)
        self._ended: Stretches | None = None

    def _add(self, stretches: list[Stretch]) -> None:
        if stretches:
            looks = look_at(stretches)
            self.impression = self.impression.after(looks)
            if self.watch:
                self.watch(stretches, looks)

    def _catch_up(self) -> None:
        if self._ended:
            self._add(self._ended.settled() + self._ended.last())
            self._ended = None

    def take(self, count: int, samples: NDArray[np.floating] | None, items: Iterable[Item]) -> None:
        self._catch_up()
        self._stretches.take(count, samples, items)
        while self._stretches.is_full:
            self._add(self._stretches.settled(1))

    def end_part(self, items: Iterable[Item], samples: int) -> None:
        """The input has ended for now, after that many samples in all."""
        self.take(0, None, items)
        self._ended, self._stretches = self._stretches, Stretches(self._rate, samples)

    def so_far(self) -> Impression:
        self._catch_up()
        self._add(self._stretches.settled())
        return self.impression.after(look_at(self._stretches.last()))
