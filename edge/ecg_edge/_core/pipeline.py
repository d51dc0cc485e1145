"""One stream of samples through the C core."""

import ctypes
from collections.abc import Callable, Iterator, Mapping
from ctypes import byref, c_double, c_float
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ecg_edge._core import structs
from ecg_edge._core.front_end import FRONT_ENDS, FrontEnd
from ecg_edge._core.library import BEAT, KINDS, MAX_RATE_HZ, MIN_RATE_HZ, SETTINGS, lib
from ecg_edge._core.structs import ITEM, Floats, Items
from ecg_edge._errors import InputError

_BATCH = 256
# The quality of the signal, in the order of ecg_grade.
GRADES = ("none", "poor", "fair", "good")
# What ecg_bind_step returns for a beat that needs its scores.
_UNLABELLED = 2

Batches = Iterator[tuple[Items, Floats]]
# Takes a beat's R peak and the core's values for it, and gives the model's scores.
Scorer = Callable[[int, Floats], Floats]


def check_rate(rate: float) -> None:
    if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
        raise InputError(f"a sample rate of {rate:g} Hz is outside the supported {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz")


@dataclass(frozen=True)
class Classifier:
    """How the core gets a beat's label: from a `net` that it runs itself, or from a function.

    `roles` and `settings` are as in ecg_model.h.
    """

    scores: structs.Net | Scorer
    roles: str
    settings: Mapping[str, float] = field(default_factory=dict)


class Core:
    """With a classifier, beats come out labelled, among their rhythm events. Without, each comes
    with its front end's values. A front end of revision 3 needs a `stream_net`. The arrays that it yields are
    overwritten by the next batch.
    """

    def __init__(
        self,
        rate: float,
        front_end: FrontEnd | None = None,
        classifier: Classifier | None = None,
        stream_net: structs.StreamNet | None = None,
    ) -> None:
        check_rate(rate)
        front_end = front_end or FrontEnd("")
        scores = classifier.scores if classifier else None
        net = scores if isinstance(scores, structs.Net) else None
        self._scorer = None if isinstance(scores, structs.Net) else scores
        roles = classifier.roles if classifier else ""
        usual = {name: setting.usual for name, setting in SETTINGS.items()}
        # The core keeps pointers into this.
        self._model = structs.Model(
            net=ctypes.pointer(net) if net else None,
            roles=roles.encode(),
            features=front_end.rows or None,
            front_end=FRONT_ENDS.get(front_end.name, 0),
            classes=len(roles),
            revision=front_end.revision,
            feature_count=len(front_end.features),
            settings=structs.Settings(**{**usual, **(classifier.settings if classifier else {})}),
        )
        self._state = (c_double * (lib.ecg_bind_pipeline_size() // 8 + 1))()
        self._arena = ctypes.create_string_buffer(net.arena_size) if net else (c_float * front_end.core_size)()
        self._items = np.zeros(_BATCH, ITEM)
        self._values = np.zeros((_BATCH, 0 if net else front_end.core_size), np.float32)
        self._outputs = (self._items.ctypes.data, self._values.ctypes.data if self._values.size else None)
        self._stream_net = stream_net
        if stream_net:
            failed = lib.ecg_pipeline_start(self._state, rate, byref(self._model), byref(stream_net), self._arena)
        else:
            failed = lib.ecg_legacy_start(self._state, rate, byref(self._model), self._arena)
        if failed:
            raise InputError(f"the model's inputs do not fit its front end, {front_end.name!r}")

    def set_thresholds(self, thresholds: structs.Thresholds) -> None:
        if lib.ecg_pipeline_set_thresholds(self._state, byref(thresholds)):
            raise InputError("the thresholds are too close to their limits, or to each other")

    @property
    def grade(self) -> str:
        return GRADES[lib.ecg_pipeline_grade(self._state)]

    @property
    def heart_rate(self) -> float:
        return float(lib.ecg_pipeline_heart_rate(self._state))

    def summary(self, opinion: structs.SecondOpinion) -> structs.Summary:
        figures = structs.Summary()
        lib.ecg_pipeline_summarise(self._state, byref(opinion), byref(figures))
        return figures

    def carry_on(self, ended: "Core") -> None:
        """Start the summary with that of a core whose input has ended. Its rate may differ."""
        lib.ecg_bind_carry_on(self._state, ended._state)

    def leap(self, seconds: float, kind: str) -> None:
        """The outage that lasts now goes on for this much longer, which only the summary is told of."""
        lib.ecg_bind_leap(self._state, KINDS.index(kind), seconds)

    @property
    def flutter(self) -> structs.Flutter:
        """The VF detector's state, for fitting and cross-validating its weights."""
        return structs.Flutter.from_address(lib.ecg_bind_flutter(self._state))

    def push(self, samples: Floats) -> Batches:
        """`samples` is contiguous, and shorter than 2**31."""
        yield from self._read(structs.Input(samples.ctypes.data, len(samples), 0))

    def skip(self, count: int, kind: str) -> Batches:
        return self._read(structs.Input(None, count, KINDS.index(kind)))

    def finish(self) -> Batches:
        lib.ecg_pipeline_finish(self._state)
        return self._read(structs.Input())

    def time_stages(self, samples: Floats) -> NDArray[np.float64]:
        """A row for each beat: the seconds taken to find it, and to make its front end's values."""
        times, block = np.zeros((len(samples) // 10 + 1, 2)), structs.Input(samples.ctypes.data, len(samples), 0)
        return times[: lib.ecg_bind_time(self._state, byref(block), times.ctypes.data, len(times))]

    def _read(self, block: structs.Input) -> Batches:
        count = _BATCH
        while count == _BATCH:
            if self._scorer:
                count = self._read_and_score(block, self._scorer)
            else:
                count = lib.ecg_bind_read(self._state, byref(block), *self._outputs, _BATCH)
            if count:
                yield self._items[:count], self._values[:count]

    def _read_and_score(self, block: structs.Input, scorer: Scorer) -> int:
        count, values = 0, self._values[0]
        while count < _BATCH:
            address = self._outputs[0] + count * ITEM.itemsize
            step = lib.ecg_bind_step(self._state, byref(block), address, values.ctypes.data)
            if step == _UNLABELLED:
                scores = np.ascontiguousarray(scorer(int(self._items["start"][count]), values), np.float32)
                lib.ecg_pipeline_label(self._state, address, scores.ctypes.data)
            elif step:
                count += 1
            else:
                break
        return count


def describe_beats(
    signal: NDArray[np.floating], rate: float, front_end: FrontEnd | str, stream_net: structs.StreamNet | None = None
) -> tuple[Items, Floats]:
    """Every beat of a whole signal, with the values that a model would be given for it.

    A front end that is given by name is its first revision. One of revision 3 needs its `stream_net`.
    """
    front_end = FrontEnd(front_end) if isinstance(front_end, str) else front_end
    core = Core(rate, front_end, stream_net=stream_net)
    beats, rows = [np.zeros(0, ITEM)], [np.zeros((0, front_end.core_size), np.float32)]
    for step in (partial(core.push, np.ascontiguousarray(signal, np.float32)), partial(core.finish)):
        for items, values in step():
            beats.append(items[items["kind"] == BEAT])
            rows.append(values[items["kind"] == BEAT])
    return np.concatenate(beats), np.concatenate(rows)
