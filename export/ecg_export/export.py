"""Exports a training run, after checking that int8 quantisation loses almost no accuracy."""

from pathlib import Path
from typing import Any

import numpy as np

from ecg_edge import InputError
from ecg_edge.toolkit import FrontEnd, open_engine, parse_model
from ecg_export.quantise import quantise
from ecg_train.fitting.layers import load_keras
from ecg_train.fitting.network import labels_of, predict
from ecg_train.fitting.run_folder import RunFolder
from ecg_train.scoring.metrics import class_figures

MAX_DROP_POINTS = 0.2


def export_run(folder: Path, target: Path, max_drop: float = MAX_DROP_POINTS) -> dict[str, Any]:
    """Write the int8 file, and return the comparison, which the run keeps as export.json."""
    run = RunFolder(folder)
    results = run.read("results")
    if run.classical.exists():
        raise InputError(f"a tree or an SVM needs no export: use --model {run.classical}")
    if not target.parent.is_dir() or target.is_dir():
        raise InputError(f"cannot write {target}: give a file name in a folder that exists")
    try:
        network = load_keras().saving.load_model(run.network, compile=False)
        with np.load(run.samples) as samples:
            calibration, values, labels = (samples[k] for k in ("calibration", "values", "labels"))
        stream = run.stream.read_bytes() if FrontEnd(**results["model"]["front_end"]).has_stream_net else None
    except Exception as error:  # Keras, h5py and zipfile each raise their own
        raise InputError(f"{folder} is damaged ({error}). Run `ecg-edge train` on it again.") from None

    data = quantise(network, calibration, results["model"], stream)
    model = parse_model(str(target), data)
    exact = labels_of(predict(network, values), model.classes)
    rounded = labels_of(open_engine(model).scores(values.astype(np.float32)), model.classes)
    report = {
        "format": results["format"],
        "bytes": len(data),
        "checked_on": results["checked_on"],
        "examples": len(labels),
        "agreement": 100 * float(np.mean(exact == rounded)),
        "float": class_figures(labels, exact, model.classes),
        "int8": class_figures(labels, rounded, model.classes),
    }
    before, after = report["float"]["accuracy"], report["int8"]["accuracy"]
    if before - after > max_drop:
        raise InputError(
            f"int8 lowers accuracy from {before:.2f}% to {after:.2f}% on {len(labels):,} examples, "
            f"by more than {max_drop} points, so nothing was written. Train for longer, or "
            "allow it with --max-drop."
        )
    partial = target.with_name(target.name + ".partial")
    partial.write_bytes(data)
    partial.replace(target)
    run.write("export", report)
    return report


def fold_models(run: Path) -> list[Path]:
    """The int8 file of each fold of a run, which is exported if it has not been."""
    models = [fold / "model.tflite" for fold in sorted(run.glob("fold-*"))]
    for model in models:
        if not model.exists():
            export_run(model.parent, model, max_drop=100)
    return models
