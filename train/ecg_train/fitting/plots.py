"""Plots of a training run: its learning curves and confusion matrix."""

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator


def plot_curves(source: Path, target: Path) -> None:
    curves = np.atleast_1d(np.genfromtxt(source, delimiter=",", names=True))
    figure = Figure((8, 3), layout="constrained")
    loss, accuracy = figure.subplots(1, 2)
    loss.plot(curves["epoch"], curves["loss"], ".-")
    loss.set(xlabel="Epoch", ylabel="Training loss")
    for column, label in (("accuracy", "training"), ("test_accuracy", "test")):
        if column in (curves.dtype.names or ()):
            accuracy.plot(curves["epoch"], 100 * curves[column], ".-", label=label)
    accuracy.set(xlabel="Epoch", ylabel="Accuracy, %")
    accuracy.legend()
    for axes in (loss, accuracy):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.savefig(target, dpi=120)


def save_confusion(matrix: list[list[int]], classes: Sequence[str], folder: Path) -> None:
    with (folder / "confusion.csv").open("w", newline="") as file:
        rows = ([name, *row] for name, row in zip(classes, matrix, strict=True))
        csv.writer(file).writerows([["true \\ called", *classes], *rows])
    shares = np.array(matrix) / np.maximum(np.sum(matrix, axis=1, keepdims=True), 1)
    figure = Figure((2 + 0.6 * len(classes),) * 2, layout="constrained")
    axes = figure.subplots()
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), share in np.ndenumerate(shares):
        colour = "white" if share > 0.5 else "black"
        axes.text(column, row, str(matrix[row][column]), ha="center", va="center", color=colour)
    axes.set_xticks(range(len(classes)), classes)
    axes.set_yticks(range(len(classes)), classes)
    axes.set(xlabel="Called", ylabel="True")
    figure.savefig(folder / "confusion.png", dpi=120)
