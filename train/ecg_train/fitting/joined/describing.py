"""Turns each fold's scenes into the per-beat network's examples, with the stream network that never saw them."""

from collections.abc import Sequence
from pathlib import Path

import joblib
import numpy as np

from ecg_edge.toolkit import FrontEnd, stream_net_in
from ecg_train.data.scenes.beats import weighted_examples
from ecg_train.fitting.joined.plan import Plan, in_parallel, stage_folder, store
from ecg_train.fitting.joined.staging import Chunk
from ecg_train.provenance import digest_of_code

# An example that would be drawn less often than this is kept only by chance, and then drawn this often.
_LEAST_CHANCE = 0.6


def _describe(plan: Plan, chunk: Chunk, stream: Path, front_end: FrontEnd, file: Path) -> None:
    """Store the examples to train on, their chances, and those to score on: Holter first leads as recorded."""
    data, chances = weighted_examples(joblib.load(chunk.scenes), front_end, stream_net_in(stream.read_bytes()))
    kept = plan.random(file.stem).random(len(data)) * _LEAST_CHANCE < chances
    scored = data[np.isin(data.records, plan.holter[chunk.fold]) & (data.version == 0)]
    store((data[kept], np.maximum(chances[kept], _LEAST_CHANCE), scored), file)


def describe_scenes(
    plan: Plan, chunks: Sequence[Chunk], streams: Sequence[Path], front_end: FrontEnd
) -> list[list[Path]]:
    """For each fold, the files of its examples."""
    folder = stage_folder(plan, "beats", digest_of_code(__name__), streams[0].parent.name, front_end)
    files = {chunk: folder / f"{chunk.source}-{chunk.fold + 1}.joblib" for chunk in chunks}
    calls = [(plan, chunk, streams[chunk.fold], front_end, file) for chunk, file in files.items() if not file.exists()]
    in_parallel(_describe, calls)
    return [[file for chunk, file in files.items() if chunk.fold == fold] for fold in plan.folds]
