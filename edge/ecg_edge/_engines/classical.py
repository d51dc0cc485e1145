"""Decision trees and support vector machines, stored as plain arrays in an .npz file."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ecg_edge._core.structs import Floats
from ecg_edge._engines.base import Engine
from ecg_edge._model.arrays import Arrays, read_arrays
from ecg_edge._model.damage import reading
from ecg_edge._model.file import Model


class Tree(Engine):
    """The scores are the shares of the classes among the training examples in a leaf."""

    name = "tree"

    def __init__(self, arrays: Arrays, model: Model) -> None:
        self._children, self._shares = arrays["children"], arrays["shares"]
        self._feature, self._threshold = arrays["feature"], arrays["threshold"]
        inner = np.flatnonzero(self._children[:, 0] >= 0)
        below = self._children[inner]
        if not ((below > inner[:, None]) & (below < len(self._shares))).all():
            raise ValueError("its nodes do not form a tree")
        if (self._feature[inner] >= model.front_end.size).any():
            raise ValueError("it reads past its input")

    def scores(self, values: Floats) -> Floats:
        leaves = []
        for row in values:
            node = 0
            while self._children[node, 0] >= 0:
                node = self._children[node, int(row[self._feature[node]] > self._threshold[node])]
            leaves.append(node)
        return self._shares[leaves].astype(np.float32)


class Svm(Engine):
    """A one-vs-one SVM with an RBF kernel. A class's score is the fraction of its pairwise votes that it won."""

    name = "svm"

    def __init__(self, arrays: Arrays, model: Model) -> None:
        self._vectors = arrays["vectors"].astype(np.float64)
        self._weights, self._offsets = arrays["weights"], arrays["offsets"]
        self._gamma, self._classes = float(arrays["gamma"]), len(model.classes)
        self._pairs = np.array(list(combinations(arrays["trained_classes"].tolist(), 2)))
        self._contests = len(arrays["trained_classes"]) - 1
        self._squares = (self._vectors**2).sum(1)

    def scores(self, values: Floats) -> Floats:
        rows = values.astype(np.float64)
        distances = (rows**2).sum(1)[:, None] + self._squares - 2 * rows @ self._vectors.T
        margins = np.exp(-self._gamma * distances) @ self._weights + self._offsets
        winners = np.where(margins > 0, self._pairs[:, 0], self._pairs[:, 1])
        votes: NDArray[np.int64] = (winners[..., None] == np.arange(self._classes)).sum(1)
        return (votes / self._contests).astype(np.float32)


def open_classical(model: Model) -> Engine:
    with reading(model.name):
        arrays = read_arrays(model.data)
        engine = Tree(arrays, model) if "children" in arrays else Svm(arrays, model)
        trial = engine.scores(np.zeros((1, model.front_end.size), np.float32))
        if trial.shape != (1, len(model.classes)):
            raise ValueError("its outputs do not match its classes")
        return engine
