"""Training examples, made by the same signal path that labels a live stream."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from ecg_edge.toolkit import FRONT_ENDS, Floats, FrontEnd, Items, StreamNet, cut, describe_beats
from ecg_train.data.pairing import scored_pairs
from ecg_train.data.records import Indices, Record
from ecg_train.data.splits import CHALLENGE, PTB_XL

_NO_CLASS = -1


@dataclass(frozen=True)
class Examples:
    """One row for each example. `version` numbers a record's leads and augmented copies: 0 is its first lead as
    recorded.

    `targets` has no columns, unless the recipe trains on the partial labels of targets.py.
    """

    values: NDArray[np.floating]
    labels: Indices
    records: NDArray[np.str_]
    times: NDArray[np.float64]
    version: Indices
    targets: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def model_labelled(self) -> NDArray[np.bool_]:
        """Which examples come from the short recordings, whose beats no expert has labelled."""
        return np.char.startswith(self.records, CHALLENGE) | np.char.startswith(self.records, PTB_XL)

    def __getitem__(self, rows: Indices | NDArray[np.bool_]) -> "Examples":
        return Examples(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def of(
        cls, record: str, values: NDArray[np.floating], labels: Sequence[int] | Indices,
        times: NDArray[np.floating], version: int = 0, targets: NDArray[np.bool_] | None = None,
    ) -> "Examples":  # fmt: skip
        count = len(values)
        flags = np.zeros((count, 0), bool) if targets is None else targets
        names, versions = np.full(count, record), np.full(count, version)
        return cls(values, np.array(labels, np.int64), names, times.astype(float), versions, flags)

    @classmethod
    def join(cls, parts: Iterable["Examples"]) -> "Examples":
        parts = list(parts)
        return cls(*(np.concatenate([getattr(p, field.name) for p in parts]) for field in fields(cls)))


def described(
    signal: Floats, rate: float, front_end: FrontEnd, restart_s: float | None = None, net: StreamNet | None = None
) -> tuple[Items, Floats]:
    """The beats and their model inputs. With `restart_s`, the core is restarted after every that many seconds."""
    length = round(restart_s * rate) if restart_s else len(signal) + 1
    parts = [
        describe_beats(signal[start : start + length], rate, front_end, net)
        for start in range(0, len(signal) or 1, length)
    ]
    for k, (beats, _) in enumerate(parts):
        beats["start"] += k * length
    return np.concatenate([beats for beats, _ in parts]), np.concatenate([values for _, values in parts])


def beat_examples(record: Record, front_end: FrontEnd, labels: Mapping[str, int]) -> Examples:
    """The beats that the detector finds in the first lead, labelled from the reference beats that they pair with.

    `labels` gives the class of each annotation symbol; beats with other symbols are left out.
    """
    signal = record.leads[0]
    beats, values = described(signal, record.rate, front_end)
    pairs = scored_pairs(record.beats, beats["start"], record.rate, 0, record.flutter)
    classes = np.array([*(labels.get(s, _NO_CLASS) for s in record.symbols), _NO_CLASS])[pairs[:, 0]]
    keep = (pairs[:, 1] >= 0) & (classes != _NO_CLASS)
    found = pairs[keep, 1]
    peaks = beats["start"][found]
    values = values[found] if front_end.name in FRONT_ENDS else cut(signal, record.rate, peaks.tolist(), front_end)
    return Examples.of(record.name, values, classes[keep], peaks / record.rate)
