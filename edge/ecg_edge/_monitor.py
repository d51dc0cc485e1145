"""Monitor: samples go in; labelled beats and events come out."""

import os
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ecg_edge._core import BEAT, FRONT_ENDS, KINDS, Core, Floats, Items
from ecg_edge._engines import NativeEngine, open_engine
from ecg_edge._errors import InputError
from ecg_edge._excerpts import History, cut
from ecg_edge._items import Beat, Event, Item, Segment
from ecg_edge._model import load_model
from ecg_edge._rhythm import Rhythm, Thresholds

# Long input is taken this much at a time, which bounds the memory and stays in the cache.
_CHUNK = 1 << 16
# The core reports a beat within this time, even when it has had to search for the heart.
_LATEST_S = 6
# After this long with no signal, nothing in the core changes any more.
_SETTLED_S = 40
# Two beats at an ordinary rate: the least in which a heart can be told from noise.
_SHORTEST_S = 2


class Monitor:
    """Finds and labels the beats of one ECG lead, in any unit and either polarity.

    `rate` is 50 to 2,000 Hz. `model` is "default", "paper" or a file. `engine` is "native" or
    "litert"; by default it is native where that supports the model. The output does not depend
    on how the input is cut into blocks, and memory does not grow with its length.
    """

    def __init__(
        self,
        rate: float,
        model: str | os.PathLike[str] = "default",
        engine: str | None = None,
        thresholds: Thresholds | None = None,
    ) -> None:
        self.rate = float(rate)
        self._model = load_model(model)
        self._front_end = self._model.front_end
        self._engine = open_engine(self._model, engine)
        self._in_core = self._front_end.name in FRONT_ENDS
        native = self._engine if isinstance(self._engine, NativeEngine) else None
        self._net = native.net if native and self._in_core else None
        self._thresholds = thresholds or Thresholds()
        self._samples = self._beats = self._segments = 0
        self._start()

    def _start(self) -> None:
        self._core = Core(self.rate, self._front_end.name, self._net)
        self._rhythm = Rhythm(self._thresholds)
        self._origin = self._samples
        self._last_beat = -1
        self._skipped, self._skipped_kind = 0, ""
        self._announced = (-1, 0)
        if not self._in_core:
            self._span = self._front_end.length / self._front_end.rate * self.rate
            self._history = History(int(self._span + _LATEST_S * self.rate))
            self._history.first = self._samples

    @property
    def classes(self) -> tuple[str, ...]:
        """The labels that the model gives."""
        return self._model.classes

    @property
    def reason(self) -> str | None:
        """Why no beat has been found, or None once one has."""
        if self._beats:
            return None
        if not self._samples:
            return "the input is empty"
        if self._samples < _SHORTEST_S * self.rate:
            seconds = self._samples / self.rate
            return f"the input is too short: {seconds:.2g} s, and it takes about {_SHORTEST_S} s"
        return "there is no heartbeat in the signal: it is flat, missing or only noise"

    def push(self, samples: ArrayLike) -> list[Item]:
        """Take the next samples, and return what has become known. NaN marks a missing sample."""
        signal = np.atleast_1d(samples)
        if signal.ndim > 1 and signal.size in (len(signal), signal.shape[-1]):
            signal = signal.ravel()
        if signal.ndim > 1 or signal.dtype.kind not in "fiu":
            raise InputError(f"samples must be the numbers of one lead, not {signal.dtype} of shape {signal.shape}")
        output: list[Item] = []
        while len(signal):
            room, self._skipped = self._room(), 0
            block, signal = np.ascontiguousarray(signal[:room], np.float32), signal[room:]
            self._take(len(block), block, self._core.push(block), output)
        return output

    def skip(self, count: int, kind: str = "gap") -> list[Item]:
        """Let the time of `count` samples pass with no signal: a "gap", or "lead_off"."""
        if kind not in ("gap", "lead_off") or count < 0:
            raise InputError("skip takes a count of 0 or more, and the kind 'gap' or 'lead_off'")
        output: list[Item] = []
        if count and kind != self._skipped_kind:
            self._skipped, self._skipped_kind = 0, kind
        while size := min(count, self._room(), int(_SETTLED_S * self.rate) - self._skipped):
            self._take(size, None, self._core.skip(size, kind), output)
            self._skipped += size
            count -= size
        if count:
            self._leap(count)
        return output

    def _leap(self, count: int) -> None:
        """Move the clock on without the core, so that a gap of days takes no time."""
        self._samples += count
        self._origin += count
        if not self._in_core:
            self._history.first += count
            self._segments = int((self._samples + 0.5) / self._span)
            self._segments += self._room() <= 0

    def flush(self) -> list[Item]:
        """End the input: return the last beats, and close every open event.

        More samples may follow. Time runs on, but the wearer is learned afresh.
        """
        output: list[Item] = []
        for items, values in self._core.finish():
            self._report(items, values, output)
        self._rhythm.finish(self._samples / self.rate, output)
        self._start()
        return output

    def _room(self) -> int:
        if self._front_end.name != "segment":
            return _CHUNK
        return min(_CHUNK, round((self._segments + 1) * self._span) - self._samples)

    def _take(
        self, count: int, block: Floats | None, batches: Iterator[tuple[Items, Floats]], output: list[Item]
    ) -> None:
        self._samples += count
        if not self._in_core:
            self._history.extend(np.full(count, np.nan, np.float32) if block is None else block)
        for items, values in batches:
            self._report(items, values, output)
        if self._front_end.name == "segment" and not self._room():
            self._label_segment(output)

    def _label_segment(self, output: list[Item]) -> None:
        """A segment is labelled only if it holds a heartbeat and nearly all of its samples."""
        start, history = round(self._segments * self._span), self._history
        self._segments += 1
        heard = self._last_beat >= start - _SHORTEST_S * self.rate and self._last_beat >= 0
        piece = history.samples[max(start - history.first, 0) :]
        if heard and np.isfinite(piece).sum() >= 0.98 * self._span:
            (scores,) = self._engine.scores(cut(piece, self.rate, [0], self._front_end))
            label = self.classes[scores.argmax()]
            times = start / self.rate, self._samples / self.rate
            output.append(Segment(*times, label, float(scores.max())))

    def _label_beats(self, items: Items, values: Floats) -> None:
        beats = items["kind"] == BEAT
        if self._in_core:
            values = values[beats]
        else:
            anchors = items["start"][beats] + (self._origin - self._history.first)
            values = cut(self._history.samples, self.rate, anchors.tolist(), self._front_end)
        scores = self._engine.scores(values)
        items["label"][beats], items["confidence"][beats] = scores.argmax(1), scores.max(1)

    def _report(self, items: Items, values: Floats, output: list[Item]) -> None:
        labelled = self._front_end.name != "segment"
        if labelled and not self._net:
            self._label_beats(items, values)
            items = self._core.screen(items)
        rate, origin, classes, rhythm = self.rate, self._origin, self.classes, self._rhythm
        beats, sample = 0, self._last_beat
        for start, end, _, kind, uncertain, _, label, confidence, af_evidence in items.tolist():
            if kind != BEAT:
                until = None if end < 0 else (origin + end) / rate
                if start != self._announced[0]:  # else the origin may have leapt since
                    self._announced = start, origin + start
                event = Event(KINDS[kind], self._announced[1] / rate, until, bool(uncertain))
                rhythm.interrupt(event, output)
                continue
            beats += 1
            sample = origin + start
            if labelled:
                rr = None if end < 0 else (start - end) / rate
                beat = Beat(sample, sample / rate, classes[label], confidence, rr)
                rhythm.add(beat, af_evidence, uncertain, output)
        self._beats += beats
        self._last_beat = sample
