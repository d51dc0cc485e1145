"""Avanzato and Beritelli (2020): 30 s of signal, four convolutions, and three classes."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecg_edge.toolkit import FrontEnd, cut
from ecg_train.data.examples import Examples
from ecg_train.data.records import Record
from ecg_train.data.splits import DS1, DS2
from ecg_train.fitting.layers import classifier, conv, load_keras, pool, signal_input
from ecg_train.recipe import Job, Recipe

FRONT_END = FrontEnd("segment", rate=360, length=10_800)
CLASSES = ("normal", "APB", "PVC")
LEAST_V_BEATS = 5
SECONDS = FRONT_END.length / FRONT_END.rate
# `avanzato-overlap` starts a training segment at this many places within each of the paper's.
_SHIFTS = 6


def network() -> Any:
    x = segment = signal_input(FRONT_END.size)
    for filters, width, stride in ((128, 80, 4), (128, 3, 1), (256, 3, 1), (512, 3, 1)):
        x = pool(conv(x, filters, width, stride, normalise=True), 4)
    layers = load_keras().layers
    x = layers.Flatten()(layers.AveragePooling2D((1, x.shape[2]))(x))
    return classifier(segment, x, len(CLASSES))


def _label(symbols: NDArray[np.str_]) -> int | None:
    """The paper does not say how a segment gets its label, so this rule was chosen to give its counts.

    Of the 48 MIT-BIH records it makes 1,329 normal, 134 APB and 323 PVC; the paper has 1,421, 133 and 335.
    """
    kinds = set(symbols)
    if kinds and kinds <= {"N", "L", "R"}:
        return CLASSES.index("normal")
    if kinds and kinds <= {"N", "A"}:
        return CLASSES.index("APB")
    return CLASSES.index("PVC") if kinds <= {"N", "V"} and sum(symbols == "V") >= LEAST_V_BEATS else None


def segments_of(record: Record, shift: int = 0) -> Examples:
    span = round(SECONDS * record.rate)
    starts, labels = [], []
    for start in range(shift * span // _SHIFTS, record.leads.shape[1] - span + 1, span):
        label = _label(record.symbols[(record.beats >= start) & (record.beats < start + span)])
        if label is not None:
            starts.append(start)
            labels.append(label)
    values = cut(record.leads[0], record.rate, starts, FRONT_END)
    return Examples.of(record.name, values, labels, np.array(starts) / record.rate, version=shift)


def examples(record: Record, job: Job) -> Examples:
    return segments_of(record)


def overlapping_examples(record: Record, job: Job) -> Examples:
    return Examples.join(segments_of(record, shift) for shift in range(_SHIFTS))


def balanced_chances(data: Examples, front_end: FrontEnd) -> NDArray[np.float64]:
    """An epoch is as long as it is without the overlaps, and has equal numbers of each class."""
    counts = np.bincount(data.labels)
    for_each_class = np.sum(data.version == 0) / np.count_nonzero(counts)
    chances: NDArray[np.float64] = for_each_class / counts[data.labels]
    return chances


_AS_PUBLISHED = Recipe(
    name="avanzato",
    summary="30 s segments as normal, APB or PVC; 4 convolutions",
    front_end=FRONT_END,
    classes=CLASSES,
    symbols={},
    records=DS1 + DS2,
    build=network,
    examples=examples,
    epochs=100,
    batch_size=16,
    test_share=0.3,
    paper_accuracy=98.33,
    paper_measure="mean sensitivity",
)
RECIPES = [
    _AS_PUBLISHED,
    replace(
        _AS_PUBLISHED,
        name="avanzato-overlap",
        summary="the same, trained on overlapping segments, with balanced classes",
        examples=overlapping_examples,
        overlap_s=SECONDS,
        chances=balanced_chances,
        epochs=40,
    ),
]
