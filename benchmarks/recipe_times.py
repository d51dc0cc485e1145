"""python -m benchmarks.recipe_times: times each recipe in the comparison's main table, on an idle machine.

A network's time hardly depends on its weights, so each is trained for one epoch on a few records.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks.comparison import MAIN_TABLE
from benchmarks.pages import store
from benchmarks.peers import processor
from ecg_edge import Monitor
from ecg_export.export import export_run
from ecg_host.bench.local import time_each
from ecg_host.simulate import simulate
from ecg_train.data.databases import Databases
from ecg_train.fitting.run_folder import RunFolder
from ecg_train.fitting.training import train
from ecg_train.recipe import Job, find_recipe

_RECORDS = ("mitdb/100", "mitdb/119", "mitdb/209")
_RATE_HZ, _SECONDS, _TURNS = 360, 600, 5


def _model(name: str, folder: Path) -> str | Path:
    if name == "default":
        return name
    recipe, databases = find_recipe(name), Databases.at()
    job = Job(replace(recipe, epochs=min(recipe.epochs, 1), folds=0), databases, seed=0, by_patient=False)
    if not recipe.epochs:  # the time of a tree or an SVM does depend on what it has learned
        train(job, folder)
        return RunFolder(folder).classical
    train(job, folder, databases.fetch(_RECORDS))
    export_run(folder, folder / "model.tflite", max_drop=100)
    return folder / "model.tflite"


def microseconds_a_beat(name: str) -> float:
    """For the whole pipeline, so that models of beats and of segments compare."""
    patient = simulate(_SECONDS, _RATE_HZ)
    with tempfile.TemporaryDirectory() as folder:
        model = _model(name, Path(folder))
        monitors = [Monitor(_RATE_HZ, model) for _ in range(_TURNS)]
    seconds = min(time_each(lambda monitor: monitor.push(patient.signal), monitors))
    return 1e6 * seconds / len(patient.times)


if __name__ == "__main__":
    store("recipe_times", {"cpu": processor(), "us": {name: microseconds_a_beat(name) for name in MAIN_TABLE}})
