"""Fits one network, an epoch at a time, with a checkpoint after each."""

import csv
import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rich.console import Console

from ecg_train.data.examples import Examples
from ecg_train.data.records import Indices
from ecg_train.fitting.layers import load_keras
from ecg_train.fitting.partial_labels import accuracy, partial_loss
from ecg_train.provenance import digest, digest_of_code
from ecg_train.recipe import Recipe

Values = NDArray[np.floating]
CURVES = "curves.csv"
# It holds a digest of the examples and the code that the checkpoint beside it was trained with.
_SOURCE = "examples.txt"
_NEIGHBOURS = 5
_CUSTOM = {"partial_loss": partial_loss, "accuracy": accuracy}


def as_inputs(network: Any, values: Values) -> list[NDArray[np.float32]]:
    """Split rows of a front end's values into the network's input tensors."""
    shapes = [tensor.shape[1:] for tensor in network.inputs]
    parts = np.split(values, np.cumsum([math.prod(shape) for shape in shapes])[:-1], axis=1)
    return [p.astype(np.float32).reshape(-1, *shape) for p, shape in zip(parts, shapes, strict=True)]


def _fed(network: Any, values: Values) -> Any:
    inputs = as_inputs(network, values)
    return inputs if len(inputs) > 1 else inputs[0]


def predict(network: Any, values: Values) -> NDArray[np.float32]:
    rows = max(1, 200_000 // values.shape[1])
    batches = (_fed(network, values[i : i + rows]) for i in range(0, len(values), rows))
    return np.concatenate([network.predict_on_batch(batch) for batch in batches])


def labels_of(scores: Values, classes: Sequence[str]) -> Indices:
    """The likeliest class. A network's other outputs come after those of the classes."""
    labels: Indices = scores[:, : len(classes)].argmax(1)
    return labels


def oversample(recipe: Recipe, data: Examples, seed: int) -> tuple[Values, Indices]:
    """SMOTE, for the classes that have enough examples to interpolate between."""
    counts = np.bincount(data.labels, minlength=len(recipe.classes))
    wanted = dict.fromkeys(recipe.classes, counts.max()) if recipe.smote == "full" else recipe.smote
    targets = {
        k: wanted[name]
        for k, name in enumerate(recipe.classes)
        if wanted and _NEIGHBOURS < counts[k] < wanted.get(name, 0)
    }
    if not targets:
        return data.values, data.labels
    from imblearn.over_sampling import SMOTE

    smote = SMOTE(sampling_strategy=targets, k_neighbors=_NEIGHBOURS, random_state=seed)
    values, labels = smote.fit_resample(data.values, data.labels)
    return values, labels


def _draws(chances: NDArray[np.float64], random: np.random.Generator) -> Indices:
    """How many times each example is drawn, by stochastic rounding: a weight of 2.5 gives two or three."""
    whole = np.floor(chances)
    return (whole + (random.random(len(chances)) < chances - whole)).astype(np.int64)


def _read_curves(folder: Path) -> list[dict[str, Any]]:
    if not (folder / CURVES).exists():
        return []
    with (folder / CURVES).open(newline="") as file:
        return list(csv.DictReader(file))


def checkpoint_in(folder: Path, epoch: int) -> Path:
    return folder / f"epoch-{epoch}.keras"


def _save(network: Any, folder: Path, curves: list[dict[str, Any]]) -> None:
    """Save a checkpoint, and then atomically replace the curves that identify it, so a kill loses one epoch at most."""
    checkpoint = checkpoint_in(folder, len(curves))
    network.save(checkpoint)
    with (folder / "curves.tmp").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(curves[0]))
        writer.writeheader()
        writer.writerows(curves)
    (folder / "curves.tmp").replace(folder / CURVES)
    for old in set(folder.glob("epoch-*.keras")) - {checkpoint}:
        old.unlink()


def _drop_stale_checkpoint(recipe: Recipe, data: Examples, folder: Path) -> None:
    """One that does not say what it was trained with is trusted."""
    build = recipe.build.func if isinstance(recipe.build, partial) else recipe.build
    arrays = (np.ravel(array).view(np.uint8).data for array in (data.values, data.labels, data.targets))
    source, file = digest(digest_of_code(__name__, build.__module__), *arrays), folder / _SOURCE
    if file.exists() and file.read_text() != source and (folder / CURVES).exists():
        Console(stderr=True, highlight=False).print(
            f"{folder.name}: the code or the examples have changed, so this starts again", markup=False, soft_wrap=True
        )
        (folder / CURVES).unlink()
    file.write_text(source)


def fit_network(
    recipe: Recipe, data: Examples, folder: Path, seed: int, start: Any = None, watch: Examples | None = None
) -> Any:
    """Train a new network or `start`, or resume from the checkpoint in `folder`.

    The accuracy on `watch` is logged in the curves but not used for model selection: the last epoch is kept.
    """
    keras = load_keras()
    keras.utils.set_random_seed(seed)
    folder.mkdir(parents=True, exist_ok=True)
    _drop_stale_checkpoint(recipe, data, folder)
    curves, has_targets = _read_curves(folder), bool(data.targets.shape[1])
    if curves:
        network = keras.saving.load_model(checkpoint_in(folder, len(curves)), _CUSTOM if has_targets else None)
    else:
        network = start or recipe.build()
        network.compile(
            keras.optimizers.Adam(recipe.learning_rate, weight_decay=recipe.weight_decay or None),
            partial_loss if has_targets else "sparse_categorical_crossentropy",
            metrics=[accuracy if has_targets else "accuracy"],
            steps_per_execution=32,
            jit_compile=False,
        )
    values, labels = (data.values, data.targets) if has_targets else oversample(recipe, data, seed)
    chances = recipe.chances(data, recipe.front_end) if recipe.chances else np.ones(len(labels))
    console = Console(stderr=True, highlight=False)
    for epoch in range(len(curves), recipe.epochs):
        random = np.random.default_rng([seed, epoch])
        rows = random.permutation(np.repeat(np.arange(len(labels)), _draws(chances, random)))
        drawn = values[rows]
        if recipe.vary:
            recipe.vary(recipe.front_end, drawn, labels[rows], random)
        # Cosine decay of the learning rate, so that the weights have settled by the last epoch.
        decay = 0.5 + 0.5 * math.cos(math.pi * epoch / recipe.epochs)
        network.optimizer.learning_rate = recipe.learning_rate * decay
        with console.status(f"{folder.name}: epoch {epoch + 1} of {recipe.epochs}"):
            fed = _fed(network, drawn)
            history = network.fit(fed, labels[rows], recipe.batch_size, shuffle=False, verbose=0).history
            point = {"loss": history["loss"][0], "accuracy": history["accuracy"][0]}
            if watch:
                point["test_accuracy"] = np.mean(
                    labels_of(predict(network, watch.values), recipe.classes) == watch.labels
                )
        curves.append({"epoch": epoch + 1, **{name: f"{x:.4f}" for name, x in point.items()}})
        _save(network, folder, curves)
        figures = ", ".join(f"{name.replace('_', ' ')} {x:.4f}" for name, x in point.items())
        console.print(f"{folder.name}: epoch {epoch + 1}/{recipe.epochs}, {figures}", markup=False, soft_wrap=True)
    return network
