"""Shows how much of a signal the networks sleep through."""

import numpy as np
from numpy.typing import NDArray

from ecg_edge._core.library import BEAT
from ecg_edge._core.pipeline import Core
from ecg_edge._engines.choice import open_engine
from ecg_edge._engines.stream_program import stream_net
from ecg_edge._model.file import Model
from ecg_edge._monitor.labellers import open_labeller


def gated_beats(signal: NDArray[np.floating], rate: float, model: Model) -> list[int]:
    """The sample of each beat that the gate labels."""
    classifier = open_labeller(model, open_engine(model), rate).classifier(0)
    core, samples = Core(rate, model.front_end, classifier, stream_net(model)), list[int]()
    for items, _ in core.push(np.ascontiguousarray(signal, np.float32)):
        samples += items["start"][(items["kind"] == BEAT) & (items["gated"] == 1)].tolist()
    return samples
