"""A recording's labels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ecg_edge import Event
from ecg_edge.toolkit import Beats, Item, Looks, span_of
from ecg_host.output.summary import Counts

Samples = NDArray[np.int64]
Mask = NDArray[np.bool_]
# Two marks within this time are of the same beat. It is half of the window that EC57 pairs beats in.
SAME_BEAT_S = 0.075


@dataclass(frozen=True)
class Labels:
    """`events` have ended, and are in order of their start. `looks` are the screen's.

    `reviewed` says which beats a person has decided, and `artefacts` are the samples of what they said is no beat.
    `confirmed` and `rejected` are their word on episodes. `file` is where the labels came from, if not from the model.
    """

    beats: Beats
    events: list[Event]
    looks: Looks
    reviewed: Mask
    artefacts: Samples = field(default_factory=lambda: np.zeros(0, np.int64))
    confirmed: Sequence[Event] = ()
    rejected: Sequence[Event] = ()
    file: str | None = None
    is_review: bool = False

    def counts(self) -> Counts:
        return Counts(Counter(self.beats.labels.tolist()), Counter(event.kind for event in self.events))

    def items(self) -> list[Item]:
        """The beats in order, with each event where it ends."""
        timed: list[tuple[float, Item]] = [(beat.time, beat) for beat in self.beats.items()]
        timed += [(span_of(event)[1], event) for event in self.events]
        return [item for _, item in sorted(timed, key=lambda pair: pair[0])]


def nearest(samples: Samples, among: Samples, reach: float) -> Samples:
    """For each sample, the row of the nearest of `among`, or -1 if that is further than `reach`."""
    if not len(among):
        return np.full(len(samples), -1)
    rows = np.searchsorted((among[1:] + among[:-1]) / 2, samples)
    return np.where(abs(among[rows] - samples) <= reach, rows, -1)
