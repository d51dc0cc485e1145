"""Scenes laid end to end as steps, and cut into the windows that the stream network trains on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecg_edge.toolkit import STEP_VALUES
from ecg_train.data.records import Indices
from ecg_train.data.scenes.scene import Scene
from ecg_train.data.scenes.steps import OUTPUTS, SOMEWHERE_TARGET, UNKNOWN_TARGET, Int8s, steps_of

# A window is 10.24 s. Before each scene come this many steps of 0, which is what the core starts from.
WINDOW_STEPS, LEAD_IN_STEPS = 128, 64
# The outputs that are seldom 1. `holds` has a column for each.
RARE = ("v", "s", "vt", "vf")


@dataclass(frozen=True)
class Windows:
    """`inputs` and `targets` have a row for each step, and the other arrays have one for each window.

    `known` is the share of a window's targets that are known. It `is_fixed` if it spans a stretch with VT somewhere.
    """

    inputs: Int8s
    targets: Int8s
    starts: Indices
    groups: NDArray[np.str_]
    patients: NDArray[np.str_]
    versions: Indices
    holds: NDArray[np.bool_]
    known: NDArray[np.float64]
    is_fixed: NDArray[np.bool_]


def _starts(targets: Int8s) -> tuple[list[int], bool]:
    somewhere = np.flatnonzero(targets[:, OUTPUTS.index("vt")] == SOMEWHERE_TARGET)
    if len(somewhere):
        return [int(somewhere[-1]) + 1 - WINDOW_STEPS], True
    count = max(1, round(len(targets) / WINDOW_STEPS))
    return np.linspace(0, max(len(targets) - WINDOW_STEPS, 0), count).astype(int).tolist(), False


def windows_of(scenes: Sequence[Scene]) -> Windows:
    def blank(steps: int) -> tuple[Int8s, Int8s]:
        return np.zeros((steps, STEP_VALUES), np.int8), np.full((steps, len(OUTPUTS)), UNKNOWN_TARGET, np.int8)

    pieces, rows, place = [blank(WINDOW_STEPS)], [], WINDOW_STEPS
    for scene in scenes:
        inputs, targets = steps_of(scene)
        starts, is_fixed = _starts(targets)
        for start in starts:
            own = targets[start : start + WINDOW_STEPS]
            holds = [(own[:, OUTPUTS.index(name)] > 0).any() for name in RARE]
            rows.append((place + start, scene.group, scene.patient, scene.version, holds, (own >= 0).mean(), is_fixed))
        pieces += [(inputs, targets), blank(LEAD_IN_STEPS)]
        place += len(inputs) + LEAD_IN_STEPS
    pieces.append(blank(2 * WINDOW_STEPS))
    inputs, targets = (np.concatenate(arrays) for arrays in zip(*pieces, strict=True))
    starts_, groups, patients, versions, held, known, fixed = (np.array(column) for column in zip(*rows, strict=True))
    return Windows(inputs, targets, starts_, groups, patients, versions, held, known, fixed)
