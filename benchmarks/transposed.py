"""python -m benchmarks.transposed: tests a hypothesis about the published figures of Hernandez-Matamoros et al.

MATLAB's reshape(x, 1250, []) puts each 5 s segment in a column, and its classifiers take rows as examples.
Without a transpose, an example holds one sample of every segment, and the next example is one sample later.
This scores the recipes' own segments in that layout, and stores the figures for docs/comparison.md.
The SVM at 5 s takes most of its quarter of an hour.
"""

from typing import Any

import numpy as np
from sklearn.model_selection import cross_val_predict

from benchmarks.pages import store
from ecg_train.data.databases import Databases
from ecg_train.data.examples import Examples
from ecg_train.fitting import protocols
from ecg_train.fitting.training import gather
from ecg_train.recipe import Job, find_recipe
from ecg_train.recipes import hernandez

_FOLDS, _SEED = 10, 0
_CLASSIFIERS = {"hernandez": hernandez.tree, "hernandez-svm": hernandez.svm}
_LENGTHS = ("-1s", "")  # 1 s, and the 5 s of the paper's headline


def transposed(segments: Examples) -> Examples:
    """An example for each position in a segment. A class with fewer segments than the rest repeats them."""
    width = np.bincount(segments.labels).max()
    classes = []
    for label in np.unique(segments.labels):
        values = segments.values[segments.labels == label]
        rows = values[np.arange(width) % len(values)].T
        classes.append(Examples.of("", rows, np.full(len(rows), label), np.arange(len(rows), dtype=float)))
    return Examples.join(classes)


def _accuracy(classifier: Any, data: Examples, folds: list[protocols.Mask]) -> float:
    splits = [(np.flatnonzero(~held_out), np.flatnonzero(held_out)) for held_out in folds]
    called = cross_val_predict(classifier, data.values, data.labels, cv=splits)
    return 100 * float(np.mean(called == data.labels))


def measure() -> dict[str, Any]:
    """With folds drawn at random, and with folds of neighbouring rows, which leave few near copies to train on."""
    databases, figures = Databases.at(), {}
    for length in _LENGTHS:
        recipe = find_recipe(f"hernandez{length}")
        data = transposed(gather(Job(recipe, databases, _SEED, by_patient=False), databases.fetch(recipe.records)))
        block = data.times * _FOLDS // recipe.front_end.length
        divisions = {
            "random": protocols.at_random(data, 0, _FOLDS, _SEED).folds,
            "blocks": [block == k for k in range(_FOLDS)],
        }
        for name, build in _CLASSIFIERS.items():
            classifier = build(data.values.shape[1])
            figures[name + length] = {key: _accuracy(classifier, data, folds) for key, folds in divisions.items()}
    return figures


if __name__ == "__main__":
    store("transposed", measure())
