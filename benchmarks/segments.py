"""`default` on Avanzato's task: each 30 s segment of DS2 gets a class from the labels of its beats."""

from typing import Any

import numpy as np

from ecg_edge import Beat, Monitor
from ecg_train.data.databases import Databases
from ecg_train.data.records import read_record
from ecg_train.data.splits import DS2
from ecg_train.recipes import avanzato
from ecg_train.scoring.metrics import class_figures


def _class_of(labels: list[str]) -> int:
    """A PVC segment has five V beats or more, so three of them are taken for one. Otherwise any S beat makes it APB."""
    name = "PVC" if labels.count("V") > avanzato.LEAST_V_BEATS // 2 else "APB" if "S" in labels else "normal"
    return avanzato.CLASSES.index(name)


def three_classes() -> dict[str, Any]:
    truth, called = [], []
    for record in map(read_record, Databases.at().fetch(DS2)):
        monitor, segments = Monitor(record.rate), avanzato.segments_of(record)
        beats = [item for item in monitor.push(record.leads[0]) + monitor.flush() if isinstance(item, Beat)]
        truth += segments.labels.tolist()
        for start in segments.times:
            called.append(_class_of([beat.label for beat in beats if 0 <= beat.time - start < avanzato.SECONDS]))
    return class_figures(np.array(truth), np.array(called), avanzato.CLASSES)
