"""Monitor: samples go in; labelled beats and events come out."""

import os
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecg_edge._core.library import BEAT, KINDS
from ecg_edge._core.pipeline import Batches, Core, check_rate
from ecg_edge._core.structs import Floats, item_reader
from ecg_edge._core.thresholds import Thresholds, for_core
from ecg_edge._engines.choice import open_engine
from ecg_edge._engines.stream_program import stream_net
from ecg_edge._errors import InputError
from ecg_edge._items import Beat, Event, Item
from ecg_edge._model.file import load_model
from ecg_edge._monitor.labellers import open_labeller
from ecg_edge._signal.blocks import Block, Outage
from ecg_edge._summary.screen import Looks
from ecg_edge._summary.screening import Screening
from ecg_edge._summary.stretches import Stretch
from ecg_edge._summary.summary import Summary

# Long input is taken this much at a time, which bounds the memory and stays in the cache.
_CHUNK = 1 << 16
# After this long with no signal the core's state is steady, so the rest of a gap can be skipped.
_SETTLED_S = 40
_KEPT_LEAPS = 16
# Two beats at an ordinary rate, which is the minimum for telling an ECG from noise.
_SHORTEST_S = 2
_REPORTED = item_reader(
    "start", "end", "kind", "uncertain", "label", "confidence", "previous", "beats", "bpm", "offset"
)


class Monitor:
    """Finds and labels the beats of one ECG lead, in any unit and either polarity.

    `rate` is 50 to 2,000 Hz. `model` is "default", "paper" or a file. `engine` is "native" or
    "litert"; by default it is native where that supports the model. The output does not depend
    on how the input is cut into blocks, and memory does not grow with its length. With `gate` False,
    the networks never sleep through plain rhythm.
    """

    def __init__(
        self,
        rate: float,
        model: str | os.PathLike[str] = "default",
        engine: str | None = None,
        thresholds: Thresholds | None = None,
        gate: bool = True,
    ) -> None:
        if not isinstance(thresholds, Thresholds | None):
            raise InputError(f"thresholds must be a Thresholds, such as Thresholds(pause_s=3), not {thresholds!r}")
        try:
            self.rate = float(rate)
        except (TypeError, ValueError):
            raise InputError(f"the sample rate must be a number of Hz, not {rate!r}") from None
        check_rate(self.rate)
        if not isinstance(model, str | os.PathLike):
            raise InputError(f"the model must be a name or a path, not {model!r}")
        self._model = load_model(model)
        self._labeller = open_labeller(self._model, open_engine(self._model, engine), self.rate)
        self._thresholds = for_core(thresholds or Thresholds())
        self._gate = gate
        self._samples, self._has_beats = 0, False
        self._screening = Screening(self.rate)
        self._start()

    def _start(self) -> None:
        classifier = self._labeller.classifier(self._samples)
        if not self._gate:
            classifier = replace(classifier, settings={**classifier.settings, "gate_beats": 0})
        self._core = Core(self.rate, self._model.front_end, classifier, stream_net(self._model))
        self._core.set_thresholds(self._thresholds)
        self._origin = self._samples
        self._skipped, self._skipped_kind = 0, ""
        # For each leap, the core's position at it and the origin before it. An event may be dated from before a leap.
        self._leaps: deque[tuple[int, int]] = deque(maxlen=_KEPT_LEAPS)
        # The start of each open event, which may lie before more leaps than are kept.
        self._starts: dict[int, int] = {}

    @property
    def classes(self) -> tuple[str, ...]:
        """The labels that the model gives."""
        return self._model.classes

    @property
    def quality(self) -> str:
        """The signal now: "good", "fair", "poor" while labels cannot be trusted, or "none"."""
        return self._core.grade

    @property
    def heart_rate(self) -> float | None:
        """A minute, over the last 12 intervals. It is None in noise, in lost signal, and once beats have stopped."""
        return self._core.heart_rate or None

    def summary(self) -> Mapping[str, Any]:
        """The figures, the findings and the verdict of all so far, under the keys of `classify --summary`."""
        return summary_of(self).row()

    @property
    def reason(self) -> str | None:
        """Why no beat has been found, or None once one has."""
        if self._has_beats:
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
            output += self._take(len(block), block, self._core.push(block))
        return output

    def skip(self, count: int, kind: str = "gap") -> list[Item]:
        """Let the time of `count` samples pass with no signal: a "gap", or "lead_off"."""
        if kind not in ("gap", "lead_off") or count < 0:
            raise InputError("skip takes a count of 0 or more, and the kind 'gap' or 'lead_off'")
        output: list[Item] = []
        if count and kind != self._skipped_kind:
            self._skipped, self._skipped_kind = 0, kind
        while size := min(count, self._room(), int(_SETTLED_S * self.rate) - self._skipped):
            output += self._take(size, None, self._core.skip(size, kind))
            self._skipped += size
            count -= size
        if count:
            self._leap(count)
        return output

    def _leap(self, count: int) -> None:
        """Advance the clock without running the core, so that a gap of days costs no CPU time."""
        position = self._samples - self._origin
        if not self._leaps or self._leaps[-1][0] != position:
            self._leaps.append((position, self._origin))
        self._samples += count
        self._origin += count
        self._labeller.leap(count)
        self._core.leap(count / self.rate, self._skipped_kind)
        self._screening.take(count, None, ())

    def flush(self) -> list[Item]:
        """End the input: return the last beats, and close every open event.

        More samples may follow. Time and the summary run on, but the wearer is learned afresh.
        """
        ended = self._core
        output = self._labeller.report(self._items(ended.finish()))
        self._screening.end_part(output, self._samples)
        self._start()
        self._core.carry_on(ended)
        return output

    def _room(self) -> int:
        return min(_CHUNK, self._labeller.room())

    def _take(self, count: int, block: Floats | None, batches: Batches) -> list[Item]:
        self._samples += count
        self._labeller.take(count, block)
        output = self._labeller.report(self._items(batches))
        self._screening.take(count, block, output)
        return output

    def _items(self, batches: Batches) -> list[Item]:
        output: list[Item] = []
        rate, origin, classes = self.rate, self._origin, self.classes
        for items, _ in batches:
            rows = _REPORTED.iter_unpack(items.data)
            for start, end, kind, uncertain, label, confidence, previous, beats, bpm, offset in rows:
                if kind == BEAT:
                    rr = None if previous < 0 else (start - previous) / rate
                    sample = origin + start
                    output.append(Beat(sample, sample / rate, classes[label], confidence, rr, offset / rate))
                else:
                    output.append(self._event(kind, start, end, bool(uncertain), beats, bpm))
        self._has_beats = self._has_beats or any(isinstance(item, Beat) for item in output)
        return output

    def _sample(self, position: int) -> int:
        """The sample of the input at one of the core's positions."""
        return position + next((origin for leap, origin in self._leaps if position < leap), self._origin)

    def _event(self, kind: int, start: int, end: int, uncertain: bool, beats: int, bpm: float) -> Event:
        counted = (beats, round(bpm, 1)) if beats else (None, None)
        if end < 0:
            self._starts[kind] = self._sample(start)
            return Event(KINDS[kind], self._starts[kind] / self.rate, None, uncertain, *counted)
        began = self._starts.pop(kind, self._sample(start))
        return Event(KINDS[kind], began / self.rate, self._sample(end) / self.rate, uncertain, *counted)


def feed(monitor: Monitor, block: Block) -> list[Item]:
    return monitor.skip(block.count, block.kind) if isinstance(block, Outage) else monitor.push(block)


def summary_of(monitor: Monitor) -> Summary:
    figures = monitor._core.summary(monitor._screening.so_far().for_core())
    return Summary(figures, has_beat_labels=monitor._model.front_end.name != "segment")


def carry_on(monitor: Monitor, flushed: Monitor) -> None:
    """Start a new monitor's summary with that of another, whose rate may differ."""
    monitor._core.carry_on(flushed._core)
    monitor._screening.impression = flushed._screening.so_far()


def watch_screen(monitor: Monitor, watch: Callable[[list[Stretch], Looks], object]) -> None:
    """`watch` has been shown every stretch that the screen looks at, once a summary has followed a flush."""
    monitor._screening.watch = watch
