"""Makes each fold's scenes, and stores them with the stream network's inputs and targets.

All that goes into a fold's scenes comes from that fold's patients, from nstdb's noise, or from formulas.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import joblib
import numpy as np

from ecg_edge import InputError
from ecg_train.data.alarms import alarms
from ecg_train.data.augmentation.augment import noise_of
from ecg_train.data.labelling import Labelled
from ecg_train.data.records import read_record
from ecg_train.data.scenes.bedside import alarm_scenes, malignant_scenes
from ecg_train.data.scenes.holter import holter_scenes
from ecg_train.data.scenes.made import heartless_scene, simulated_scene
from ecg_train.data.scenes.scene import Scene
from ecg_train.data.scenes.short import Material, material_of, short_scenes
from ecg_train.data.scenes.windows import windows_of
from ecg_train.data.simulation.hearts import recorded_heart
from ecg_train.data.simulation.interference import Recorded
from ecg_train.data.splits import PACED_TRAINING, PTB_XL, VFDB
from ecg_train.fitting.joined.plan import Plan, in_parallel, stage_folder, store
from ecg_train.provenance import digest_of_code

# How many hearts are cut from each twelve-lead recording, and from each Holter record.
_HEARTS_A_RECORDING, _HEARTS_A_RECORD = 3, 16
# Signals are stored as 16-bit floats, scaled to this size.
_STORED_SIZE = 1000


@dataclass(frozen=True)
class Chunk:
    """The scenes of one fold from one source."""

    fold: int
    source: str
    folder: Path

    @property
    def scenes(self) -> Path:
        return self.folder / f"{self.source}-{self.fold + 1}-scenes.joblib"

    @property
    def windows(self) -> Path:
        return self.folder / f"{self.source}-{self.fold + 1}-windows.joblib"


def _holter(plan: Plan, fold: int, items: list[Labelled], material: Material) -> Iterator[Scene]:
    for path in plan.databases.fetch(plan.holter[fold]):
        record = read_record(path)
        yield from holter_scenes(record, material.recorded, plan.random(record.name))


def _short(plan: Plan, fold: int, items: list[Labelled], material: Material) -> Iterator[Scene]:
    for item in items:
        yield from short_scenes(item, material, plan.random(item.entry.name))


def malignant_records(plan: Plan, fold: int) -> list[str]:
    return plan.share(VFDB, fold, VFDB.index)


def _bedside(plan: Plan, fold: int, items: list[Labelled], material: Material) -> Iterator[Scene]:
    for path in plan.databases.fetch(malignant_records(plan, fold)):
        record = read_record(path)
        yield from malignant_scenes(record, material.recorded, plan.random(record.name))
    for alarm in plan.share(alarms(plan.databases), fold, lambda alarm: alarm.number):
        yield from alarm_scenes(alarm, *alarm.read(plan.databases), material.recorded, plan.random(alarm.name))


def _made(plan: Plan, fold: int, items: list[Labelled], material: Material) -> Iterator[Scene]:
    random, size = plan.random("made", fold), plan.size
    clinical = [item.record for item in items if item.entry.database == PTB_XL and item.entry.group != "paced"]
    holter = map(read_record, plan.databases.fetch(name for name in plan.holter[fold] if name not in PACED_TRAINING))
    sources = clinical * _HEARTS_A_RECORDING + [*holter] * _HEARTS_A_RECORD
    cut = (recorded_heart(record, int(random.integers(len(record.leads))), random) for record in sources)
    hearts = [heart for heart in cut if heart]
    for number in range(fold, size.simulated_scenes, len(plan.folds)):
        yield simulated_scene(number, hearts, material.recorded, random)
    for number in range(fold, size.heartless_scenes, len(plan.folds)):
        yield heartless_scene(size.simulated_scenes + number, material.recorded, random)


_SOURCES: dict[str, Callable[[Plan, int, list[Labelled], Material], Iterator[Scene]]] = {
    "holter": _holter, "short": _short, "made": _made, "bedside": _bedside,
}  # fmt: skip
# The modules that only one source calls. A change to one of them leaves the other sources' scenes in the cache.
_OWN_MODULES = {
    "holter": holter_scenes.__module__, "made": simulated_scene.__module__, "bedside": alarm_scenes.__module__,
}  # fmt: skip


def _compact(scene: Scene) -> Scene:
    signal = scene.signal - np.median(scene.signal)
    return replace(scene, signal=(signal * (_STORED_SIZE / (abs(signal).max() or 1))).astype(np.float16))


def _make(plan: Plan, chunk: Chunk, labelled: Path) -> None:
    items = joblib.load(labelled)
    material = material_of(items, Recorded(noise_of(plan.databases)))
    scenes = [_compact(scene) for scene in _SOURCES[chunk.source](plan, chunk.fold, items, material)]
    if not scenes:
        raise InputError(f"fold {chunk.fold + 1} has no {chunk.source} records. Give fewer folds.")
    store(scenes, chunk.scenes)
    store(windows_of(scenes), chunk.windows)


def stage_scenes(plan: Plan, labelled: list[Path]) -> list[Chunk]:
    chunks = []
    for source in _SOURCES:
        code = digest_of_code(__name__, unused=[module for own, module in _OWN_MODULES.items() if own != source])
        counts = (plan.size.simulated_scenes, plan.size.heartless_scenes) if source == "made" else ()
        folder = stage_folder(plan, source, code, labelled[0].parent.name, counts)
        chunks += [Chunk(fold, source, folder) for fold in plan.folds]
    in_parallel(_make, ((plan, chunk, labelled[chunk.fold]) for chunk in chunks if not chunk.windows.exists()))
    return chunks
