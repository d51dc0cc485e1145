"""Pandey and Janghel (2019): one second around each beat, an 11-layer CNN, and full SMOTE."""

from typing import Any

from ecg_edge.toolkit import FrontEnd
from ecg_train.data.records import AAMI, CLASSES
from ecg_train.data.splits import MITDB
from ecg_train.fitting.layers import classifier, conv, dense, pool, signal_input
from ecg_train.recipe import Recipe

FRONT_END = FrontEnd("excerpt", rate=360, length=360, before=179)


def network() -> Any:
    x = beat = signal_input(FRONT_END.size)
    # The paper's last kernel is 1 wide, but its 34 outputs need one of 4.
    for filters, width in ((3, 27), (10, 14), (10, 3), (4, 4)):
        x = pool(conv(x, filters, width), 2)
    return classifier(beat, dense(dense(x, 148), 50), len(CLASSES))


RECIPES = [
    Recipe(
        name="pandey",
        summary="360 z-scored samples, 11-layer CNN, full SMOTE",
        front_end=FRONT_END,
        classes=CLASSES,
        symbols=AAMI,
        records=MITDB,
        build=network,
        smote="full",
        epochs=30,
        batch_size=34,
        weight_decay=0.01,
        test_share=0.3,
        paper_accuracy=98.30,
    )
]
