"""Avanzato and Beritelli (2020): 30 s of signal, four convolutions, and three classes."""

from typing import Any

import numpy as np

from ecg_edge._excerpts import cut
from ecg_edge._model import FrontEnd
from ecg_train.examples import Examples
from ecg_train.layers import classifier, conv, load_keras, pool, signal_input
from ecg_train.recipe import Job, Recipe
from ecg_train.records import Record
from ecg_train.splits import DS1, DS2

FRONT_END = FrontEnd("segment", rate=360, length=10_800)
CLASSES = ("normal", "APB", "PVC")


def network() -> Any:
    x = segment = signal_input(FRONT_END.size)
    for filters, width, stride in ((128, 80, 4), (128, 3, 1), (256, 3, 1), (512, 3, 1)):
        x = pool(conv(x, filters, width, stride, normalise=True), 4)
    layers = load_keras().layers
    x = layers.Flatten()(layers.AveragePooling2D((1, x.shape[2]))(x))
    return classifier(segment, x, len(CLASSES))


def examples(record: Record, job: Job) -> Examples:
    """The paper does not say how a segment gets its label.

    Here one early beat is enough, and a segment with early beats of both kinds, or with any beat
    but N, A and V, is left out.
    """
    span = round(FRONT_END.length / FRONT_END.rate * record.rate)
    starts, labels = [], []
    for start in range(0, record.leads.shape[1] - span + 1, span):
        kinds = set(record.symbols[(record.beats >= start) & (record.beats < start + span)])
        for label, allowed in enumerate(({"N"}, {"N", "A"}, {"N", "V"})):
            if kinds and kinds <= allowed:
                starts.append(start)
                labels.append(label)
                break
    values = cut(record.leads[0], record.rate, starts, FRONT_END)
    return Examples.of(record.name, values, labels, np.array(starts) / record.rate)


RECIPES = [
    Recipe(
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
    )
]
