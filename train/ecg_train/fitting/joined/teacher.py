"""Labels the beats of the short recordings, with the help of a teacher model.

Each fold has its own teacher, which is fitted to simulated hearts and to that fold's Holter records. So no patient
leaks from one fold to another by it.
"""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from ecg_edge.toolkit import FEATURES, WAVE_VALUES, Doubles, FrontEnd, describe_beats
from ecg_train.data.augmentation.augment import noise_of
from ecg_train.data.catalogue import catalogue
from ecg_train.data.context_examples import annotated_rhythms
from ecg_train.data.labelling import label
from ecg_train.data.pairing import pair_beats
from ecg_train.data.records import Indices, read_record
from ecg_train.data.sampling import MAIN_LEADS
from ecg_train.data.scenes import holter
from ecg_train.data.scenes.made import simulated_scene
from ecg_train.data.scenes.scene import Scene, scene_of
from ecg_train.data.simulation.interference import Recorded
from ecg_train.data.splits import CHALLENGE, PTB_XL
from ecg_train.data.targets import ARTEFACT, KINDS
from ecg_train.fitting.joined.plan import Plan, in_parallel, stage_folder, store
from ecg_train.provenance import digest_of_code

_FRONT_END = FrontEnd("context", revision=2, features=tuple(n for n, f in FEATURES.items() if f.group != "stream"))
_LAYERS, _EPOCHS = (64, 32), 12
# Holter records are cut into excerpts this long. This share of those with no ectopic beat is used.
_EXCERPT_S, _PLAIN_EXCERPTS = 20, 0.4


def _scenes(plan: Plan, fold: int) -> Iterator[Scene]:
    random, recorded = plan.random("teacher", fold), Recorded(noise_of(plan.databases))
    for number in range(plan.size.teacher_scenes):
        yield simulated_scene(number, [], recorded, random)
    for record in map(read_record, plan.databases.fetch(plan.holter[fold])):
        for lead in record.leads[:MAIN_LEADS]:
            whole = scene_of(record, lead, holter.GROUP, annotated_rhythms(record))
            # The recordings to be labelled are short, so the teacher has to judge beats with little before them.
            length = round(_EXCERPT_S * record.rate)
            for start in range(0, len(lead) - length, length):
                part = whole.part(start, start + length)
                if np.isin(part.kinds, ("S", "V")).any() or random.random() < _PLAIN_EXCERPTS:
                    yield part


def _fit(plan: Plan, fold: int) -> Any:
    rows, labels = [], []
    for scene in _scenes(plan, fold):
        beats, values = describe_beats(scene.signal, scene.rate, _FRONT_END)
        pairs = pair_beats(scene.beats, beats["start"], scene.rate)
        reference, found = pairs[pairs[:, 1] >= 0].T
        kinds = np.append(scene.kinds, ARTEFACT)[reference]
        is_certain = np.char.str_len(kinds) == 1
        rows.append(values[found[is_certain], WAVE_VALUES:])
        labels += [KINDS.index(kind) for kind in kinds[is_certain]]
    network = MLPClassifier(
        _LAYERS, alpha=0.02, batch_size=512, learning_rate_init=2e-3, max_iter=_EPOCHS, random_state=plan.seed
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return network.fit(np.concatenate(rows), labels)


def _consult(network: Any, signal: NDArray[np.float32], rate: float) -> tuple[Indices, Doubles]:
    beats, values = describe_beats(signal, rate, _FRONT_END)
    scores = np.zeros((len(beats), len(KINDS)))
    if len(beats):
        scores[:, network.classes_] = network.predict_proba(values[:, WAVE_VALUES:])
    return beats["start"], scores


def _label_fold(plan: Plan, fold: int, file: Path) -> None:
    teacher = partial(_consult, _fit(plan, fold))
    entries = [entry for database in (CHALLENGE, PTB_XL) for entry in catalogue(plan.databases, database)]
    own = plan.share(entries, fold, lambda entry: entry.patient)
    store([label(entry, entry.read(plan.databases), teacher) for entry in own], file)


def label_recordings(plan: Plan) -> list[Path]:
    """For each fold, the file of its labelled recordings."""
    folder = stage_folder(plan, "labels", digest_of_code(__name__), plan.size.teacher_scenes)
    files = [folder / f"fold-{fold + 1}.joblib" for fold in plan.folds]
    in_parallel(_label_fold, ((plan, fold, file) for fold, file in enumerate(files) if not file.exists()))
    return files
