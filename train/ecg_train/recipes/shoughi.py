"""Shoughi et al. (2023): a db2 approximation and a 15-layer CNN. It ships as `paper`."""

from typing import Any

from ecg_edge.toolkit import FrontEnd
from ecg_train.data.records import AAMI, CLASSES
from ecg_train.data.splits import MITDB
from ecg_train.fitting.layers import classifier, conv, dense, pool, signal_input
from ecg_train.recipe import Recipe

FRONT_END = FrontEnd("window")


def network() -> Any:
    x = beat = signal_input(FRONT_END.size)
    for filters, width, pool_width in ((100, 5, 3), (90, 5, 3), (80, 3, 1)):
        x = pool(conv(x, filters, width, 2, normalise=True), pool_width)
    return classifier(beat, dense(x, 30), len(CLASSES))


RECIPES = [
    Recipe(
        name="shoughi",
        summary="db2 approximation of one beat, 15-layer CNN",
        front_end=FRONT_END,
        classes=CLASSES,
        symbols=AAMI,
        records=MITDB,
        build=network,
        smote={"F": 2000, "S": 5000},
        epochs=50,
        test_share=0.1,
        paper_accuracy=98.53,
        paper_classes={
            "N": (99.08, 99.35),
            "S": (91.24, 87.41),
            "V": (94.90, 94.48),
            "F": (80.00, 81.93),
            "Q": (99.50, 98.03),
        },
    )
]
