"""Stores a fitted scikit-learn tree or SVM as the plain arrays that ecg_edge runs."""

import json
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from ecg_edge.toolkit import METADATA_NAME


def _tree(classifier: Any, classes: int) -> dict[str, Any]:
    tree = classifier.tree_
    shares = np.zeros((tree.node_count, classes))
    shares[:, classifier.classes_] = tree.value[:, 0]
    children = np.stack([tree.children_left, tree.children_right], 1)
    return {"children": children, "feature": tree.feature, "threshold": tree.threshold, "shares": shares}


def _svm(classifier: Any) -> dict[str, Any]:
    """Unpack libsvm's coefficients into a column for each pair of classes."""
    count = len(classifier.classes_)
    owner = np.repeat(range(count), classifier.n_support_)
    dual = classifier.dual_coef_
    columns = [(owner == i) * dual[j - 1] + (owner == j) * dual[i] for i, j in combinations(range(count), 2)]
    sign = -1 if count == 2 else 1  # scikit-learn flips the sign for two classes
    return {
        "vectors": classifier.support_vectors_.astype(np.float32),
        "weights": sign * np.stack(columns, 1),
        "offsets": sign * classifier.intercept_,
        "gamma": classifier.gamma,
        "trained_classes": classifier.classes_,
    }


def save_classical(classifier: Any, metadata: dict[str, Any], path: Path) -> None:
    is_tree = hasattr(classifier, "tree_")
    arrays = _tree(classifier, len(metadata["classes"])) if is_tree else _svm(classifier)
    arrays[METADATA_NAME] = json.dumps(metadata)
    np.savez_compressed(path, **arrays)
