"""Training examples, made by the same signal path that labels a live stream."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from ecg_edge.toolkit import FRONT_ENDS, Floats, FrontEnd, Items, cut, describe_beats
from ecg_train.ec57 import scored_pairs
from ecg_train.records import Indices, Record

# The label of a detection where the reference has no beat.
FALSE_BEAT = -1


@dataclass(frozen=True)
class Examples:
    """One row for each example. `version` is 0 for a record's first lead as it was recorded."""

    values: NDArray[np.floating]
    labels: Indices
    records: NDArray[np.str_]
    times: NDArray[np.float64]
    version: Indices

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, rows: Indices | NDArray[np.bool_]) -> "Examples":
        return Examples(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def of(
        cls, record: str, values: NDArray[np.floating], labels: Sequence[int] | Indices,
        times: NDArray[np.floating], version: int = 0,
    ) -> "Examples":  # fmt: skip
        count = len(values)
        return cls(
            values, np.array(labels, np.int64), np.full(count, record), times.astype(float), np.full(count, version)
        )

    @classmethod
    def join(cls, parts: Iterable["Examples"]) -> "Examples":
        parts = list(parts)
        return cls(*(np.concatenate([getattr(p, field.name) for p in parts]) for field in fields(cls)))


def _described(signal: Floats, rate: float, front_end: FrontEnd, length: int) -> tuple[Items, Floats]:
    parts = [
        describe_beats(signal[start : start + length], rate, front_end) for start in range(0, len(signal) or 1, length)
    ]
    for k, (beats, _) in enumerate(parts):
        beats["start"] += k * length
    return np.concatenate([beats for beats, _ in parts]), np.concatenate([values for _, values in parts])


def beat_examples(
    record: Record,
    front_end: FrontEnd,
    labels: Mapping[str, int],
    *,
    lead: int = 0,
    version: int = 0,
    false_beats: bool = False,
    restart_s: float | None = None,
) -> Examples:
    """The beats that the detector finds, labelled from the reference beats that they pair with.

    `labels` gives the class of each annotation symbol; beats with other symbols are left out.
    With `restart_s`, the signal is taken as many recordings of that length.
    """
    signal = record.leads[lead]
    beats, values = _described(signal, record.rate, front_end, round((restart_s or 1e9) * record.rate))
    pairs = scored_pairs(record.beats, beats["start"], record.rate, 0, record.flutter)
    unknown = FALSE_BEAT - 1
    classes = np.array([*(labels.get(s, unknown) for s in record.symbols), FALSE_BEAT])[pairs[:, 0]]
    keep = (pairs[:, 1] >= 0) & (classes >= (FALSE_BEAT if false_beats else 0))
    found = pairs[keep, 1]
    peaks = beats["start"][found]
    values = values[found] if front_end.name in FRONT_ENDS else cut(signal, record.rate, peaks.tolist(), front_end)
    return Examples.of(record.name, values, classes[keep], peaks / record.rate, version)
