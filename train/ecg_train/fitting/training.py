"""A whole training run: examples, folds, the final model, and its figures."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecg_edge import InputError
from ecg_edge.toolkit import FORMAT_VERSION, front_end_entry, load_model
from ecg_train.data.examples import Examples
from ecg_train.data.records import files_of, find_records, read_record
from ecg_train.data.splits import DS1, DS2
from ecg_train.data.targets import KINDS
from ecg_train.fitting import calibration, plots, protocols
from ecg_train.fitting.classical import save_classical
from ecg_train.fitting.network import CURVES, fit_network, labels_of, predict
from ecg_train.fitting.run_folder import RUN_FORMAT, RunFolder
from ecg_train.progress import each
from ecg_train.provenance import digest_of_files, origin
from ecg_train.recipe import Job, Recipe
from ecg_train.scoring.metrics import calibration_error, class_figures

# How many examples export gets: to set the int8 ranges by, and to compare with float on.
_CALIBRATION_VALUES, _CHECK_VALUES = 600_000, 20_000_000


def gather(job: Job, paths: Sequence[Path]) -> Examples:
    data = Examples.join(each(lambda path: job.recipe.examples(read_record(path), job), paths, "Reading records"))
    return job.recipe.select(data, job) if job.recipe.select else data


def _record_paths(job: Job) -> list[Path]:
    paths = job.databases.fetch(job.recipe.records)
    for name in job.recipe.optional_databases:
        if (job.databases.root / name).is_dir():
            paths += find_records(job.databases.root / name)
    return paths


def _divide(job: Job, data: Examples) -> protocols.Division:
    recipe = job.recipe
    if not job.by_patient:
        return protocols.at_random(data, recipe.test_share, recipe.folds, job.seed)
    two_sets = recipe.test_share > 0 and all({*recipe.records} & {*s} for s in (DS1, DS2))
    return protocols.by_patient(data, recipe.folds, two_sets)


def _fit(job: Job, data: Examples, folder: Path, watch: Examples | None = None) -> Any:
    if job.recipe.epochs:
        return fit_network(job.recipe, data, folder, job.seed, watch=watch)
    if len(np.unique(data.labels)) < 2:
        raise InputError("these records give examples of only one class to train on. Give more, or longer ones.")
    return job.recipe.build().fit(data.values, data.labels)


def _scores(recipe: Recipe, model: Any, data: Examples) -> NDArray[np.floating]:
    if recipe.epochs:
        return predict(model, data.values)
    scores: NDArray[np.floating] = np.eye(len(recipe.classes))[model.predict(data.values)]
    return scores


def fold_figures(
    recipe: Recipe, parts: Sequence[Examples], outputs: Sequence[NDArray[np.floating]]
) -> tuple[dict[str, Any], tuple[calibration.Doubles, float] | None]:
    """The figures of the folds' scores for what they held out, and the calibration that is fitted to those."""
    tested, scores = Examples.join(parts), np.concatenate(outputs)
    truth = tested.labels
    if tested.targets.shape[1]:
        scores, truth = scores[:, : len(KINDS)], tested.targets.argmax(1)
    fitted = calibration.fit_calibration(scores, truth, recipe.caution) if recipe.calibrate else None
    if fitted:
        scores = calibration.calibrated(scores, *fitted)
    correct = scores.argmax(1) == truth
    by_fold = np.split(correct, np.cumsum([len(part) for part in parts])[:-1])
    # An artefact counts as Q.
    figures = class_figures(tested.labels, np.minimum(scores.argmax(1), len(recipe.classes) - 1), recipe.classes)
    figures["fold_accuracies"] = [100 * float(fold.mean()) for fold in by_fold]
    if fitted:
        figures["calibration_error"] = calibration_error(scores.max(1), correct)
        figures["offsets"], figures["temperature"] = fitted[0].tolist(), fitted[1]
    return figures, fitted


def _cross_validate(
    job: Job, data: Examples, division: protocols.Division, run: RunFolder
) -> tuple[dict[str, Any], tuple[calibration.Doubles, float] | None]:
    """Each fold is scored on first leads as they were recorded."""
    parts, outputs = [], []
    for number, held_out in enumerate(division.folds, 1):
        model = _fit(job, data[division.train & ~held_out], run.path / f"fold-{number}")
        parts.append(data[held_out & (data.version == 0)])
        outputs.append(_scores(job.recipe, model, parts[-1]))
    return fold_figures(job.recipe, parts, outputs)


def save_model(job: Job, model: Any, train: Examples, test: Examples, run: RunFolder) -> dict[str, Any]:
    """Store the model with what export needs, and return the start of the run's results."""
    recipe = job.recipe
    metadata = {
        "format": FORMAT_VERSION,
        "recipe": recipe.name,
        "front_end": front_end_entry(recipe.front_end),
        "classes": list(recipe.classes),
        "training_records": np.unique(train.records).tolist(),
        "settings": dict(recipe.settings),
        "origin": dict(job.origin),
    }
    if not recipe.epochs:
        save_classical(model, metadata, run.classical)
        return {"format": RUN_FORMAT, "model": metadata}
    model.save(run.network)
    if recipe.front_end.has_stream_net:
        run.stream.write_bytes(job.stream or load_model("default").data)
    random, size = np.random.default_rng(job.seed), recipe.front_end.size
    # Rare classes are favoured, so that their activations fall within the ranges too.
    rarity = random.random(len(train)) * np.sqrt(np.bincount(train.labels))[train.labels]
    check = test or train[train.version == 0]
    check = check[np.sort(random.permutation(len(check))[: _CHECK_VALUES // size])]
    calibrating = train.values[np.argsort(rarity)[: _CALIBRATION_VALUES // size]]
    np.savez(run.samples, calibration=calibrating, values=check.values, labels=check.labels)
    return {"format": RUN_FORMAT, "model": metadata, "checked_on": "test" if test else "training"}


def settings_of(job: Job) -> dict[str, Any]:
    recipe = job.recipe
    names = ("epochs", "folds", "batch_size", "learning_rate", "smote", "test_share", "records")
    split = "patients" if job.by_patient else "paper"
    return {"recipe": recipe.name, "seed": job.seed, "split": split, **{n: getattr(recipe, n) for n in names}}


def train(job: Job, folder: Path, paths: Sequence[Path] | None = None) -> dict[str, Any]:
    """Run the job in `folder`, or resume it there. Returns what results.json holds.

    `paths` are records to use in place of the recipe's.
    """
    if paths:
        names = [f"{path.parent.name}/{path.name}" for path in paths]
        job = replace(job, recipe=replace(job.recipe, records=names), own_records=True)
    recipe, run = job.recipe, RunFolder(folder)
    if recipe.from_databases and not job.own_records:
        return recipe.from_databases(job, folder)
    paths = paths or _record_paths(job)
    run.claim(settings_of(job))
    data = gather(job, paths)
    job = replace(job, origin=origin(job.seed, digest_of_files(files_of(paths))))
    if recipe.overlap_s:
        division = protocols.with_overlaps(data, partial(_divide, job), recipe.overlap_s)
    else:
        division = _divide(job, data)
    if not division.train.any():
        raise InputError("these records give no examples to train on")

    folds, fitted = _cross_validate(job, data, division, run) if division.folds else (None, None)
    training, test = data[division.train], data[division.test]
    model = _fit(job, training, folder, watch=test[np.arange(0, len(test), len(test) // 3000 + 1)])
    if fitted:
        calibration.fold_into(model, *fitted)
    results = save_model(job, model, training, test, run)
    results |= {"settings": settings_of(job), "training_examples": len(training), "folds": folds, "test": None}
    if test:
        called = labels_of(_scores(recipe, model, test), recipe.classes)
        results["test"] = class_figures(test.labels, called, recipe.classes)
    if recipe.epochs:
        results["parameters"] = model.count_params()
        plots.plot_curves(folder / CURVES, folder / "curves.png")
    else:
        results["training_accuracy"] = 100 * model.score(training.values, training.labels)
    if figures := results["test"] or folds:
        plots.save_confusion(figures["confusion"], recipe.classes, folder)
    run.write("results", results)
    return results
