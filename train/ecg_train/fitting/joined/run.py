"""Trains `default` from the databases. Each stage keeps its results, so the same command resumes.

The per-beat network learns how far to believe the stream network. So it is shown what that says of patients whom it has
never seen: each fold's scenes are run through a stream network that was fitted to the other folds.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from rich.console import Console

from ecg_train.data.examples import Examples
from ecg_train.data.sampling import Chances
from ecg_train.data.splits import ALARMS, CHALLENGE, PTB_XL
from ecg_train.fitting import calibration, plots
from ecg_train.fitting.joined.describing import describe_scenes
from ecg_train.fitting.joined.plan import SIZES, Plan, holter_folds, in_parallel
from ecg_train.fitting.joined.sources import fetch_sources
from ecg_train.fitting.joined.staging import malignant_records, stage_scenes
from ecg_train.fitting.joined.stream_fitting import fit_streams
from ecg_train.fitting.joined.teacher import label_recordings
from ecg_train.fitting.layers import load_keras
from ecg_train.fitting.network import CURVES, checkpoint_in, fit_network, predict
from ecg_train.fitting.run_folder import RunFolder
from ecg_train.fitting.training import fold_figures, save_model, settings_of
from ecg_train.provenance import origin
from ecg_train.recipe import Job

_FOLDS = 5
_SAMPLE_STRIDE = 10
_TRAINING_SETS = [f"{database}/training set" for database in (ALARMS, CHALLENGE, PTB_XL)]


def _load(files: Sequence[Path]) -> tuple[Examples, Chances, Examples]:
    trained, chances, scored = zip(*map(joblib.load, files), strict=True)
    return Examples.join(trained), np.concatenate(chances), Examples.join(scored)


def _digest_of(files: Sequence[Path]) -> tuple[int, Examples, Examples]:
    trained, _, scored = _load(files)
    return len(trained), trained[np.arange(0, len(trained), _SAMPLE_STRIDE)], scored


def _fit(job: Job, files: Sequence[Path], folder: Path) -> Path:
    data, chances, _ = _load(files)
    fit_network(replace(job.recipe, chances=lambda *_: chances), data, folder, job.seed)
    return checkpoint_in(folder, job.recipe.epochs)


def fit_beats(job: Job, plan: Plan, files: list[list[Path]], streams: Sequence[Path], run: RunFolder) -> dict[str, Any]:
    """`streams` has the folds' networks, and then the final one. Each fold becomes a run of its own, for export."""
    folders = [*(run.path / f"fold-{fold + 1}" for fold in plan.folds), run.path]
    others = [[file for k, own in enumerate(files) if k != fold for file in own] for fold in range(len(folders))]
    checkpoints = in_parallel(_fit, ((job, *call) for call in zip(others, folders, strict=True)))
    networks = [load_keras().saving.load_model(checkpoint, compile=False) for checkpoint in checkpoints]
    # Of each fold's training examples only the count is needed, and a few for export to measure ranges on.
    counts, samples, scored = zip(*map(_digest_of, files), strict=True)
    outputs = [predict(network, part.values) for network, part in zip(networks, scored, strict=False)]
    figures, fitted = fold_figures(job.recipe, scored, outputs)

    for fold, (network, stream, folder) in enumerate(zip(networks, streams, folders, strict=True)):
        if fitted:
            calibration.fold_into(network, *fitted)
        seen = [k for k in plan.folds if k != fold]
        names = [name for k in seen for name in (*plan.holter[k], *malignant_records(plan, k))]
        check = scored[fold] if fold in plan.folds else Examples.join(scored)
        own_job = replace(job, stream=stream.read_bytes())
        results = save_model(own_job, network, samples[seen[0]], check, RunFolder(folder))
        results["model"]["training_records"] = sorted(names + _TRAINING_SETS)
        if fold in plan.folds:
            RunFolder(folder).write("results", {**results, "held_out": plan.holter[fold], "fold": fold})
    return {
        **results,
        "checked_on": "training",
        "folds": figures,
        "training_examples": sum(counts),
        "parameters": networks[-1].count_params(),
    }


def train_joined(job: Job, folder: Path) -> dict[str, Any]:
    """Returns what results.json holds."""
    say, run, size = Console(stderr=True, highlight=False).print, RunFolder(folder), SIZES[job.size]
    names = job.recipe.records[:: size.stride]
    data = fetch_sources(job.databases, names)
    job = replace(job, origin=origin(job.seed, data))
    settings = {**settings_of(job), "size": job.size}
    run.claim(settings)
    holter = holter_folds(job.databases, names, job.recipe.folds or _FOLDS)
    plan = Plan(job.databases, size, job.seed, holter, job.cache or folder / "cache", data)

    say("Labelling the short recordings")
    labelled = label_recordings(plan)
    say("Making scenes")
    chunks = stage_scenes(plan, labelled)
    say("Fitting the stream networks")
    streams, final = fit_streams(plan, chunks)
    say("Describing beats")
    files = describe_scenes(plan, chunks, streams, job.recipe.front_end)
    say("Fitting the per-beat networks")
    results = fit_beats(job, plan, files, [*streams, final], run)
    results.update(settings=settings, test=None)
    plots.plot_curves(folder / CURVES, folder / "curves.png")
    plots.save_confusion(results["folds"]["confusion"], job.recipe.classes, folder)
    run.write("results", results)
    return results
