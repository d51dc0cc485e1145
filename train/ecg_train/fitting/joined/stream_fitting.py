"""Fits one stream network, in rounds, with a checkpoint after each."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from numpy.typing import NDArray
from rich.console import Console

from ecg_train.data.scenes.steps import OUTPUTS, SOMEWHERE_TARGET
from ecg_train.fitting.joined.batches import BATCH_WINDOWS, Batches
from ecg_train.fitting.joined.optimiser import Optimiser
from ecg_train.fitting.joined.plan import Plan, in_parallel, stage_folder, store, write_whole
from ecg_train.fitting.joined.staging import Chunk
from ecg_train.fitting.joined.stream_file import stream_file
from ecg_train.fitting.joined.stream_network import REACH, StreamNetwork
from ecg_train.fitting.layers import load_keras
from ecg_train.provenance import digest_of_code

_ROUND_STEPS = 1000
_LOSS_WEIGHTS = {
    "qrs_early": 1, "qrs_late": 1, "v": 1.5, "s": 0.8, "paced": 0.3, "vt": 0.7, "vf": 0.5, "noise": 0.15, "af": 0.2,
}  # fmt: skip
# VT that lies somewhere in a stretch is taught at the likeliest 0.5 s of it, and counts as this many steps.
_SOMEWHERE_STEPS, _SOMEWHERE_WEIGHT = 6, 12
_CALIBRATION_BATCHES = 40
_V, _VT, _VF = (OUTPUTS.index(name) for name in ("v", "vt", "vf"))


def _losses(odds: Any, targets: Any) -> Any:
    """The weighted cross-entropy of each output, for each step."""
    ops = load_keras().ops
    targets = ops.cast(targets, "float32")
    is_known = ops.cast((targets >= 0) & (targets < SOMEWHERE_TARGET), "float32")
    weights = np.array([_LOSS_WEIGHTS[name] for name in OUTPUTS], np.float32)
    return is_known * weights * (ops.softplus(odds) - targets / 100 * odds)


def _somewhere_loss(odds: Any, targets: Any) -> Any:
    ops = load_keras().ops
    inside = ops.cast(ops.cast(targets[..., _VT], "int32") == SOMEWHERE_TARGET, "float32")
    either = inside * ops.maximum(odds[..., _VT], odds[..., _VF]) - 20 * (1 - inside)
    lasting = (
        sum(either[k : either.shape[0] - _SOMEWHERE_STEPS + k] for k in range(_SOMEWHERE_STEPS)) / _SOMEWHERE_STEPS
    )
    is_whole = ops.cast(ops.mean(inside, axis=0) > 0.75, "float32")
    return _SOMEWHERE_WEIGHT * ops.sum(is_whole * ops.softplus(-ops.max(lasting, axis=0)))


class _Trainer:
    def __init__(self, steps: int) -> None:
        load_keras()
        import tensorflow as tf

        self.network = network = StreamNetwork()
        optimiser = Optimiser(network.hidden_kernels, network.other_trainable, steps)
        self.variables = [*network.weights, *optimiser.variables]

        def step(inputs: Any, targets: Any) -> Any:
            with tf.GradientTape() as tape:
                odds = network(inputs, training=True)
                losses = tf.reduce_mean(_losses(odds, targets), (0, 1))
                loss = tf.reduce_sum(losses) + _somewhere_loss(odds, targets) / math.prod(odds.shape[:2])
            optimiser.apply(tape.gradient(loss, optimiser.trained))
            return losses

        def false_alarms(inputs: Any, targets: Any) -> Any:
            losses = _losses(network(inputs), targets)
            return tf.reduce_max(losses[..., _V], 0) + tf.reduce_max(losses[..., _VT] + losses[..., _VF], 0)

        # XLA halves the time of these narrow layers.
        self.step, self.false_alarms = (tf.function(work, jit_compile=True) for work in (step, false_alarms))

    def errors(self, batches: Batches) -> NDArray[np.floating]:
        rows = np.resize(batches.quiet, (math.ceil(len(batches.quiet) / BATCH_WINDOWS), BATCH_WINDOWS))
        return np.array([self.false_alarms(*batches.read(row)) for row in rows]).ravel()[: len(batches.quiet)]


def _fit(plan: Plan, chunks: Sequence[Chunk], file: Path) -> None:
    load_keras().utils.set_random_seed(plan.seed)
    steps, checkpoint = plan.size.stream_steps, file.with_suffix(".checkpoint")
    batches, trainer = Batches([joblib.load(chunk.windows, "r") for chunk in chunks], REACH), _Trainer(steps)
    done, values = joblib.load(checkpoint) if checkpoint.exists() else (0, [])
    for variable, value in zip(trainer.variables, values, strict=False):
        variable.assign(value)
    while done < steps:
        random = plan.random("stream", done)
        rows = batches.draw(min(_ROUND_STEPS, steps - done), trainer.errors(batches) if done else None, random)
        losses = np.mean([trainer.step(*batches.read(row, random)).numpy() for row in rows], axis=0)
        done += len(rows)
        store((done, [variable.numpy() for variable in trainer.variables]), checkpoint)
        figures = ", ".join(f"{name} {loss:.4f}" for name, loss in zip(OUTPUTS, losses, strict=True))
        Console(stderr=True, highlight=False).print(f"{file.stem}: step {done}/{steps}, {figures}", soft_wrap=True)
    calibration, _ = batches.read(batches.draw(_CALIBRATION_BATCHES, None, plan.random("ranges")).ravel())
    data = stream_file(trainer.network.folded(), calibration)
    write_whole(file, lambda path: path.write_bytes(data))


def fit_streams(plan: Plan, chunks: Sequence[Chunk]) -> tuple[list[Path], Path]:
    """The int8 files: for each fold, one that never saw its scenes; and then the one that saw them all."""
    inputs = sorted({chunk.folder.name for chunk in chunks})
    folder = stage_folder(plan, "streams", digest_of_code(__name__), inputs, plan.size.stream_steps)
    files = [*(folder / f"stream-fold-{fold + 1}.tflite" for fold in plan.folds), folder / "stream.tflite"]
    calls = [(plan, [chunk for chunk in chunks if chunk.fold != fold], file) for fold, file in enumerate(files)]
    in_parallel(_fit, (call for call in calls if not call[2].exists()))
    return files[:-1], files[-1]
