"""Beats as columns, for work on many at once."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecg_edge._items import AAMI_CLASSES, Beat, Item, aami_class
from ecg_edge._signal.blocks import Doubles


@dataclass(frozen=True)
class Beats:
    """In order of time. The columns are those of Beat, with NaN for an `rr` that is unknown."""

    samples: NDArray[np.int64]
    times: Doubles
    labels: NDArray[np.str_]
    confidences: Doubles
    rr: Doubles
    offsets: Doubles

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Beats":
        return Beats(*(getattr(self, name)[rows] for name in _COLUMNS))

    @classmethod
    def among(cls, items: Iterable[Item]) -> "Beats":
        beats = [item for item in items if isinstance(item, Beat)]
        return cls(
            np.array([beat.sample for beat in beats], np.int64),
            np.array([beat.time for beat in beats], float),
            np.array([beat.label for beat in beats], str),
            np.array([beat.confidence for beat in beats], float),
            np.array([beat.rr for beat in beats], float),
            np.array([beat.offset for beat in beats], float),
        )

    @classmethod
    def join(cls, parts: Iterable["Beats"]) -> "Beats":
        parts = [*parts] or [NO_BEATS]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS))

    def within(self, spans: Iterable[tuple[float, float]]) -> NDArray[np.bool_]:
        """Which beats lie in any of these spans of time, ends included."""
        found = np.zeros(len(self), bool)
        edges = np.array([*spans], float).reshape(-1, 2)
        firsts, lasts = self.times.searchsorted(edges[:, 0]), self.times.searchsorted(edges[:, 1], "right")
        for first, last in zip(firsts, lasts, strict=True):
            found[first:last] = True
        return found

    def between(self, start_s: float, end_s: float) -> "Beats":
        return self[slice(*np.searchsorted(self.times, (start_s, end_s)))]

    def are(self, labels: Iterable[str]) -> NDArray[np.bool_]:
        found = np.zeros(len(self), bool)
        for label in labels:
            found |= self.labels == label
        return found

    def roles(self) -> NDArray[np.uint8]:
        """The code of each beat's AAMI letter."""
        roles = np.zeros(len(self), np.uint8)
        for label in AAMI_CLASSES:
            roles[self.labels == label] = ord(label)
        roles[roles == 0] = [ord(aami_class(label)) for label in self.labels[roles == 0].tolist()]
        return roles

    def items(self) -> list[Beat]:
        rows = zip(*(getattr(self, name).tolist() for name in _COLUMNS), strict=True)
        return [
            Beat(sample, time, label, confidence, None if math.isnan(rr) else rr, offset)
            for sample, time, label, confidence, rr, offset in rows
        ]


_COLUMNS = [field.name for field in fields(Beats)]
NO_BEATS = Beats.among([])
