"""The screen: small networks that look at a stretch as a whole, for what beat labels and events do not show.

ecg_train.fitting.screen fits them, to the experts' labels of Challenge 2017 and PTB-XL.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecg_edge._core import structs
from ecg_edge._core.library import FINDINGS
from ecg_edge._model.file import SHIPPED_FOLDER
from ecg_edge._signal.blocks import Doubles
from ecg_edge._summary.stretches import Stretch

# Each sign, and the probability from which it counts. Those are chosen by cross-validation. The signs are: too noisy to
# read; AF; anything but a normal rhythm; atrial flutter; second or third degree block; and a wide QRS.
_LIKELY = {"noisy": 0.2, "af": 0.5, "unusual": 0.7, "flutter": 0.5, "block": 0.5, "wide": 0.8}
SIGNS = tuple(_LIKELY)
SUSPICIONS = {"af": "af", "unusual": "unusual", "flutter": "flutter", "block": "av_block", "wide": "wide_qrs"}
_NOISY = SIGNS.index("noisy")
# These come and go, so they count if this many readable looks in a row show them on average. The others have to show in
# the recording as a whole.
_PASSING, _SUSTAINED_LOOKS = ("af", "flutter", "block"), 5
# It is not asked about a stretch of which over this share is VT, VF or a pause, because it has never seen one.
_DANGER_SHARE = 0.2
SCREEN_FILE = SHIPPED_FOLDER / "screen.npz"
# A measure is held to this many standard deviations from its mean.
REACH = 4

# `mean` and `spread` of the measures, and each layer's `weights_K` and `biases_K`, with one row for each network.
Screen = Mapping[str, Doubles]
# A row for each stretch: its span, the part of that which no event calls lost, and the probability of each of SIGNS.
LOOK = np.dtype([("start_s", float), ("end_s", float), ("heard_s", float), ("chances", float, len(SIGNS))])
Looks = NDArray[np.void]


@cache
def shipped_screen() -> Screen:
    with np.load(SCREEN_FILE) as file:
        return {name: file[name].astype(np.float64) for name in file.files}


def chances_of(screen: Screen, measures: Doubles) -> Doubles:
    """A row of SIGNS for each row of measures. The networks' log odds are averaged."""
    values = ((measures - screen["mean"]) / screen["spread"]).clip(-REACH, REACH)
    for layer in range(sum(name.startswith("weights") for name in screen)):
        values = np.maximum(values, 0) if layer else values
        values = values @ screen[f"weights_{layer}"] + screen[f"biases_{layer}"][:, None]
    chances: Doubles = (1 + np.tanh(values.mean(axis=0) / 2)) / 2
    return chances


def is_unreadable(looks: Looks) -> NDArray[np.bool_]:
    found: NDArray[np.bool_] = looks["chances"][:, _NOISY] >= _LIKELY["noisy"]
    return found


def look_at(stretches: Sequence[Stretch], screen: Screen | None = None) -> Looks:
    if not stretches:
        return np.zeros(0, LOOK)
    rows = chances_of(screen or shipped_screen(), np.array([stretch.measures for stretch in stretches]))
    spans = [(one.start_s, one.end_s, one.end_s - one.start_s - one.lost_s) for one in stretches]
    looks = np.array([(*span, row) for span, row in zip(spans, rows, strict=True)], LOOK)
    kept: Looks = looks[[one.danger_s <= _DANGER_SHARE * (one.end_s - one.start_s) for one in stretches]]
    return kept


@dataclass(frozen=True)
class Impression:
    """What any number of looks add up to. Each counts alike, wherever in the recording it lies."""

    unreadable_s: float = 0
    count: int = 0
    sums: Doubles = field(default_factory=lambda: np.zeros(len(SIGNS)))
    highest: Doubles = field(default_factory=lambda: np.zeros(len(SIGNS)))
    latest: Doubles = field(default_factory=lambda: np.zeros((0, len(SIGNS))))

    def after(self, looks: Looks) -> "Impression":
        is_lost = is_unreadable(looks)
        chances, highest = looks["chances"][~is_lost], self.highest
        in_a_row = np.concatenate([self.latest, chances])
        if len(in_a_row) >= _SUSTAINED_LOOKS:
            means = sliding_window_view(in_a_row, _SUSTAINED_LOOKS, axis=0).mean(axis=2)
            highest = np.maximum(highest, means.max(axis=0))
        unreadable_s = self.unreadable_s + float(looks["heard_s"][is_lost].sum())
        sums = self.sums + chances.sum(axis=0)
        return Impression(unreadable_s, self.count + len(chances), sums, highest, in_a_row[1 - _SUSTAINED_LOOKS :])

    def shows(self, sign: str) -> bool:
        column = SIGNS.index(sign)
        mean = self.sums[column] / max(self.count, 1)
        return bool(max(mean, self.highest[column] if sign in _PASSING else 0) >= _LIKELY[sign])

    def for_core(self) -> structs.SecondOpinion:
        bits = sum(1 << FINDINGS.index(finding) for sign, finding in SUSPICIONS.items() if self.shows(sign))
        return structs.SecondOpinion(self.unreadable_s, bits)
