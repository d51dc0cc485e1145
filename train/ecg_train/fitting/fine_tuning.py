"""Fine-tunes an exported model on a user's own annotated records."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecg_edge import InputError
from ecg_edge.toolkit import Model, Tensor, open_engine, read_graph, reading
from ecg_train.data.examples import Examples
from ecg_train.data.records import Record, files_of, read_record
from ecg_train.fitting import plots
from ecg_train.fitting.network import CURVES, fit_network, labels_of, predict
from ecg_train.fitting.run_folder import RunFolder
from ecg_train.fitting.training import save_model, settings_of
from ecg_train.progress import each
from ecg_train.provenance import digest, digest_of_files, origin
from ecg_train.recipe import Job, Recipe
from ecg_train.scoring.metrics import class_figures

# Few epochs and a low learning rate, so that a few hundred beats do not cause catastrophic forgetting.
EPOCHS, _LEARNING_RATE, _BATCH_SIZE = 8, 2e-4, 64
HELD_OUT_SHARE = 0.3
_LEAST_BEATS = 30


def _real(tensor: Tensor | None, channels: int) -> NDArray[np.float32]:
    if tensor is None or tensor.data is None:
        return np.zeros(channels, np.float32)
    whole = np.frombuffer(tensor.data.tobytes(), "<i4" if tensor.type == "INT32" else "i1").reshape(tensor.shape)
    real: NDArray[np.float32] = (np.moveaxis(whole, 0, -1) * tensor.scales).astype(np.float32)
    return real


def restore(recipe: Recipe, model: Model) -> Any:
    """The recipe's network, with the weights of an int8 file. Layers are matched by shape and order."""
    network = recipe.build()
    with reading(model.name):
        stored = [
            [_real(op.inputs[1], 0), _real([*op.inputs, None][2], op.output.shape[-1])]
            for op in read_graph(model.data).operators
            if op.name in ("CONV_2D", "FULLY_CONNECTED")
        ]
    for layer in (layer for layer in network.layers if layer.weights):
        shapes = [[array.shape for array in weights] for weights in stored]
        wanted = [tuple(weight.shape) for weight in layer.weights]
        if model.front_end != recipe.front_end or model.classes != tuple(recipe.classes) or wanted not in shapes:
            raise InputError(
                f"{model.name} cannot be fine-tuned with the recipe {recipe.name}. Use `train default --from default`."
            )
        layer.set_weights(stored.pop(shapes.index(wanted)))
    return network


def _before(record: Record, end: int) -> Record:
    kept = record.beats < end
    return replace(record, leads=record.leads[:, :end], beats=record.beats[kept], symbols=record.symbols[kept])


def held_out(job: Job, record: Record, train_s: float | None) -> tuple[Examples, Examples]:
    """The start of the record is trained on, and the rest of its first lead is tested on.

    The record is cut before it is augmented, because augmentation moves beats in time.
    """
    end = round(train_s * record.rate if train_s else (1 - HELD_OUT_SHARE) * record.leads.shape[1])
    whole = job.recipe.examples(record, job)
    test = whole[(whole.version == 0) & (whole.times >= end / record.rate)]
    return job.recipe.examples(_before(record, end), job), test


def recipe_of(recipe: Recipe, model: Model) -> Recipe:
    """The revision of the recipe that matches the model's front end, with the model's own settings."""
    for earlier in recipe.earlier:
        if earlier.front_end == model.front_end:
            recipe = replace(earlier, epochs=recipe.epochs)
    own = replace(recipe.front_end, features=model.front_end.features)
    if own == model.front_end != recipe.front_end:  # the same network, on another choice of features
        recipe = replace(recipe, front_end=own, build=partial(recipe.build, own))
    return replace(recipe, settings=model.settings)


def fine_tune(
    job: Job, base: Model, paths: Sequence[Path], folder: Path, train_s: float | None = None
) -> dict[str, Any]:
    """`job.recipe.epochs` is how many to fine-tune for. Returns what results.json holds."""
    names = [f"{path.parent.name}/{path.name}" for path in paths]
    recipe = replace(
        recipe_of(job.recipe, base),
        records=names,
        learning_rate=_LEARNING_RATE,
        batch_size=_BATCH_SIZE,
        folds=0,
        smote=None,
        vary=None,
    )
    job, run = replace(job, recipe=recipe, own_records=True, stream=base.data), RunFolder(folder)
    network = restore(recipe, base)
    settings = {**settings_of(job), "split": "patient-specific", "from": Path(base.name).name, "train_s": train_s}
    parts = each(lambda path: held_out(job, read_record(path), train_s), paths, "Reading records")
    training, test = (Examples.join(side) for side in zip(*parts, strict=True))
    if min(int(np.count_nonzero(training.version == 0)), len(test)) < _LEAST_BEATS:
        raise InputError(
            f"fine-tuning needs {_LEAST_BEATS} annotated beats to train on, and as many to test on. Give "
            "longer records."
        )
    run.claim(settings)
    job = replace(job, origin=origin(job.seed, digest(base.data, digest_of_files(files_of(paths)))))
    before = labels_of(open_engine(base).scores(test.values.astype(np.float32)), recipe.classes)
    network = fit_network(recipe, training, folder, job.seed, start=network, watch=test)
    results = save_model(job, network, training, test, run)
    results["model"]["training_records"] = sorted({*base.training_records, *names})
    results |= {
        "settings": settings,
        "training_examples": len(training),
        "before": class_figures(test.labels, before, recipe.classes),
        "test": class_figures(test.labels, labels_of(predict(network, test.values), recipe.classes), recipe.classes),
        "folds": None,
    }
    plots.plot_curves(folder / CURVES, folder / "curves.png")
    plots.save_confusion(results["test"]["confusion"], recipe.classes, folder)
    run.write("results", results)
    return results
