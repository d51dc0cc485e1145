"""Hernandez-Matamoros et al. (2020): a wavelet from the atomic function up(x), with a tree or an SVM."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecg_edge.toolkit import FrontEnd, cut
from ecg_train.data.examples import Examples
from ecg_train.data.records import Record, inside
from ecg_train.data.splits import MITDB, VFDB
from ecg_train.recipe import Job, Recipe

Doubles = NDArray[np.float64]
RATE_HZ = 250
# As many as PyWavelets gives Meyer's wavelet, which this one resembles.
TAPS = 62
_RHYTHMS = {"AFIB": "AF", "NOD": "nodal", "SVTA": "SVTA", "VT": "VT"}
_BEATS = {"N": "normal", "L": "LBBB", "R": "RBBB", "A": "APB", "V": "PVC", "/": "paced", "f": "paced-fusion"}
CLASSES = (*_RHYTHMS.values(), *_BEATS.values())
_SECONDS_PER_CLASS = 600


def up(x: Doubles) -> Doubles:
    """Rvachev's function, from its Fourier series. Its transform is a product of sincs."""
    k = np.arange(1, 200)
    transform = np.sinc(k[:, None] / 2.0 ** np.arange(1, 40)).prod(1)
    return np.where(abs(x) < 1, 0.5 + np.cos(np.pi * x[:, None] * k) @ transform, 0)


def atomic_taps() -> list[float]:
    """The low-pass filter. Shifts of up sum to 1, which makes the filter orthogonal."""
    x = 6 * np.fft.rfftfreq(2048)
    power = np.clip(up(x - 1) + up(x) + up(x + 1), 0, 1)
    taps: list[float] = np.roll(np.fft.irfft(np.sqrt(2 * power)), TAPS // 2)[:TAPS].round(10).tolist()
    return taps


def _pieces(record: Record, own_record: bool) -> dict[str, list[Doubles]]:
    """Each class's stretches of signal. A beat reaches halfway to its neighbours.

    The paper takes the rhythms from vfdb, which has no beat labels (its Table 4), and only beat types from
    the other databases (its Tables 3, 5 and 6). A user's own record gives both.
    """
    signal, beats = np.nan_to_num(record.leads[0]).astype(np.float64), record.beats
    rhythms = record.rhythms if own_record or not len(beats) else {}
    pieces = {name: [signal[a:b] for a, b in rhythms.get(key, [])] for key, name in _RHYTHMS.items()}
    edges = np.concatenate([beats[:1], (beats[1:] + beats[:-1]) // 2, beats[-1:]])
    free = ~inside(beats, [span for key in _RHYTHMS for span in rhythms.get(key, [])])
    for symbol, name in _BEATS.items():
        pieces[name] = [signal[edges[k] : edges[k + 1]] for k in np.flatnonzero(free & (record.symbols == symbol))]
    return pieces


def examples(record: Record, job: Job) -> Examples:
    """As in the paper, a record's beats of one class are joined end to end, and then cut up."""
    front_end = job.recipe.front_end
    span = round(front_end.length / RATE_HZ * record.rate)
    rows, labels = [np.zeros((0, front_end.size), np.float32)], []
    for name, pieces in _pieces(record, job.own_records).items():
        joined = np.concatenate([np.zeros(0), *pieces]).astype(np.float32)[: round(_SECONDS_PER_CLASS * record.rate)]
        rows.append(cut(joined, record.rate, range(0, len(joined) - span + 1, span), front_end))
        labels += [CLASSES.index(name)] * len(rows[-1])
    return Examples.of(record.name, np.concatenate(rows), labels, np.zeros(len(labels)))


def ten_minutes_each(data: Examples, job: Job) -> Examples:
    """The first ten minutes of each class, in the order of the records.

    Those often come from one patient. To keep patients apart, they are drawn from all the records.
    """
    order = np.random.default_rng(job.seed).permutation(len(data)) if job.by_patient else np.arange(len(data))
    count = _SECONDS_PER_CLASS * RATE_HZ // job.recipe.front_end.length
    return data[np.sort(np.concatenate([order[data.labels[order] == k][:count] for k in range(len(CLASSES))]))]


def tree(length: int) -> Any:
    """MATLAB's "fine tree": at most 100 splits."""
    from sklearn.tree import DecisionTreeClassifier

    return DecisionTreeClassifier(max_leaf_nodes=101, random_state=0)


def svm(length: int) -> Any:
    """MATLAB's "fine Gaussian SVM": a kernel scale of a quarter of the root of the length."""
    from sklearn.svm import SVC

    return SVC(gamma=16 / length)


def _recipe(build: Callable[[int], Any], seconds: int, accuracy: float | None, summary: bool = False) -> Recipe:
    # Level 8 is what lies below 0.5 Hz.
    front_end = FrontEnd("segment", RATE_HZ, seconds * RATE_HZ, wavelet=_WAVELET, baseline_level=8, summary=summary)
    what = f"{'summaries of ' * summary}{seconds} s segments"
    return Recipe(
        name="hernandez" + "-svm" * (build is svm) + f"-{seconds}s" * (seconds != 5) + "-summary" * summary,
        summary=f"{what}, up(x) wavelet, 11 classes, {'Gaussian SVM' if build is svm else 'fine tree'}",
        front_end=front_end,
        classes=CLASSES,
        symbols={},
        records=MITDB + VFDB,
        optional_databases=("fantasia", "incartdb"),
        build=partial(build, front_end.size),
        examples=examples,
        select=ten_minutes_each,
        folds=10,
        paper_accuracy=accuracy,
    )


_WAVELET = atomic_taps()
_PAPER = {tree: {1: 93.8, 2: 97.4, 5: 98.9, 10: 98.2}, svm: {1: 96.1, 2: 95.2, 5: 96.7, 10: 95.8}}
RECIPES = [_recipe(build, *result) for build, results in _PAPER.items() for result in results.items()]
# Not in the paper: its classifiers, given measures that do not depend on where the beats fall.
RECIPES += [_recipe(build, 5, None, summary=True) for build in _PAPER]
