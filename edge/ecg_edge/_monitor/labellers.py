"""Joins each kind of model to the core, behind the one interface that Monitor uses."""

import sys

import numpy as np

from ecg_edge._core.front_end import FRONT_ENDS
from ecg_edge._core.pipeline import Classifier
from ecg_edge._core.structs import Floats
from ecg_edge._engines.base import Engine
from ecg_edge._items import SIGNAL_KINDS, Beat, Event, Item, Segment
from ecg_edge._model.file import Model
from ecg_edge._signal.excerpts import History, cut

# The core reports a beat within this time, even when it has had to search for the heart.
_LATEST_S = 6
# A segment is labelled only if there was a beat in it or within _HEARD_S before it, and it has at least _WHOLE_SHARE of
# its samples.
_HEARD_S, _WHOLE_SHARE = 2, 0.98


class Labeller:
    """For a model whose front end is in the core. Positions are samples from the start of the input."""

    def __init__(self, model: Model, engine: Engine, rate: float) -> None:
        self._model, self._engine, self._rate = model, engine, rate

    def classifier(self, start: int) -> Classifier:
        """For a new stream through the core, whose first sample is `start`."""
        return Classifier(self._engine.net or self._scores, self._model.roles, self._model.settings)

    def _scores(self, peak: int, values: Floats) -> Floats:
        scores: Floats = self._engine.scores(values[None])[0]
        return scores

    def room(self) -> int:
        """How many more samples it can take before `report` has to be called."""
        return sys.maxsize

    def take(self, count: int, block: Floats | None) -> None:
        """Called with the next samples before the core gets them. With no `block`, they are missing."""

    def leap(self, count: int) -> None:
        """Skip `count` samples of a long gap that is not passed to the core."""

    def report(self, items: list[Item]) -> list[Item]:
        """Convert the core's items to those that the user gets."""
        return items


class _ExcerptLabeller(Labeller):
    """The model reads the raw signal around each beat."""

    def classifier(self, start: int) -> Classifier:
        front_end = self._model.front_end
        self._span = front_end.length / front_end.rate * self._rate
        self._history = History(int(self._span + _LATEST_S * self._rate))
        self._history.first = self._origin = start
        return Classifier(self._scores, self._model.roles, self._model.settings)

    def _scores(self, peak: int, values: Floats) -> Floats:
        anchor = self._origin + peak - self._history.first
        return super()._scores(peak, cut(self._history.samples, self._rate, [anchor], self._model.front_end)[0])

    def take(self, count: int, block: Floats | None) -> None:
        self._history.extend(np.full(count, np.nan, np.float32) if block is None else block)

    def leap(self, count: int) -> None:
        self._origin += count
        self._history.first += count


class _SegmentLabeller(_ExcerptLabeller):
    """The model labels each successive stretch of signal. Beats only show that there is a heart in it."""

    _segments, _last_beat = 0, -1

    def classifier(self, start: int) -> Classifier:
        self._last_beat = -1
        super().classifier(start)
        return Classifier(lambda peak, values: np.ones(1, np.float32), "-")

    @property
    def _now(self) -> int:
        return self._history.first + len(self._history.samples)

    def room(self) -> int:
        return round((self._segments + 1) * self._span) - self._now

    def leap(self, count: int) -> None:
        super().leap(count)
        self._segments = int((self._now + 0.5) / self._span)
        self._segments += self.room() <= 0

    def report(self, items: list[Item]) -> list[Item]:
        self._last_beat = max((item.sample for item in items if isinstance(item, Beat)), default=self._last_beat)
        events: list[Item] = [item for item in items if isinstance(item, Event) and item.kind in SIGNAL_KINDS]
        return events if self.room() else events + self._label_segment()

    def _label_segment(self) -> list[Item]:
        start, history = round(self._segments * self._span), self._history
        self._segments += 1
        heard = self._last_beat >= max(start - _HEARD_S * self._rate, 0)
        piece = history.samples[max(start - history.first, 0) :]
        if not heard or np.isfinite(piece).sum() < _WHOLE_SHARE * self._span:
            return []
        (scores,) = self._engine.scores(cut(piece, self._rate, [0], self._model.front_end))
        label = self._model.classes[scores.argmax()]
        return [Segment(start / self._rate, self._now / self._rate, label, float(scores.max()))]


def open_labeller(model: Model, engine: Engine, rate: float) -> Labeller:
    name = model.front_end.name
    kind = Labeller if name in FRONT_ENDS else _SegmentLabeller if name == "segment" else _ExcerptLabeller
    return kind(model, engine, rate)
