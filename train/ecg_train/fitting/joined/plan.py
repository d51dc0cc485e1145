"""How large a run is, which fold each patient is in, and where the results of each stage are kept."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import joblib
import numpy as np

from ecg_train.data.databases import Databases
from ecg_train.data.examples import Examples
from ecg_train.data.records import AAMI, CLASSES, read_record
from ecg_train.fitting.protocols import patient_folds
from ecg_train.provenance import digest

T = TypeVar("T")
# Each worker needs up to 4 GB.
_MOST_WORKERS = 3
_KEY_DIGITS = 12


@dataclass(frozen=True)
class Size:
    """Every `stride`th record of each database is used. The other counts are for all folds together."""

    stride: int
    teacher_scenes: int
    simulated_scenes: int
    heartless_scenes: int
    stream_steps: int


SIZES = {"full": Size(1, 1000, 10_000, 2500, 18_000), "small": Size(6, 400, 1200, 200, 1500)}


@dataclass(frozen=True)
class Plan:
    """`holter` holds the names of each fold's Holter records. `data` is a digest of all the records.

    `cache` may be shared between runs.
    """

    databases: Databases
    size: Size
    seed: int
    holter: tuple[tuple[str, ...], ...]
    cache: Path
    data: str

    @property
    def folds(self) -> range:
        return range(len(self.holter))

    def share(self, items: Sequence[T], fold: int, number: Callable[[T], int]) -> list[T]:
        """Those of a database's items that are in a fold. `number` is the same for all of one patient's."""
        return [item for item in items[:: self.size.stride] if fold_of(number(item), len(self.folds)) == fold]

    def random(self, *keys: object) -> np.random.Generator:
        key = hashlib.sha256(repr(keys).encode()).hexdigest()[:_KEY_DIGITS]
        return np.random.default_rng([self.seed, int(key, 16)])


def fold_of(number: int, folds: int) -> int:
    """The fold of the patient or record with this number, in any database but the Holter ones."""
    return number % folds


def holter_folds(databases: Databases, names: Sequence[str], folds: int) -> tuple[tuple[str, ...], ...]:
    parts = []
    for path in databases.fetch(names):
        record = read_record(path)
        labels = [CLASSES.index(AAMI[symbol]) for symbol in record.symbols]
        parts.append(Examples.of(record.name, np.zeros((len(labels), 0)), labels, record.beats / record.rate))
    beats = Examples.join(parts)
    masks = patient_folds(beats, np.ones(len(beats), bool), folds)
    return tuple(tuple(np.unique(beats.records[mask]).tolist()) for mask in masks)


def stage_folder(plan: Plan, name: str, code: str, *inputs: object) -> Path:
    """Where a stage's results are. The name changes with the digest of its code, with the data, and with its inputs."""
    folder = plan.cache / f"{name}-{digest(code, plan.data, repr((plan.seed, plan.holter, plan.size.stride, inputs)))}"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def write_whole(file: Path, write: Callable[[Path], object]) -> None:
    """A file is either whole or absent, so a run that was killed can trust what it finds."""
    partial = file.with_suffix(".partial")
    write(partial)
    partial.replace(file)


def store(value: object, file: Path) -> None:
    write_whole(file, lambda path: joblib.dump(value, path))


def in_parallel(work: Callable[..., T], calls: Iterable[tuple[Any, ...]]) -> list[T]:
    """Each call runs on one core, in a process of its own."""
    calls = list(calls)
    workers = max(1, min(joblib.cpu_count(), _MOST_WORKERS, len(calls)))
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        results: list[T] = joblib.Parallel(workers)(joblib.delayed(work)(*call) for call in calls)
    return results
