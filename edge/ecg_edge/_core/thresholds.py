"""What counts as a rhythm event. The values and their limits are the core's, from ecg_thresholds.c."""

import ctypes
import math
from dataclasses import asdict, dataclass
from numbers import Real

from ecg_edge._core import structs
from ecg_edge._core.library import lib
from ecg_edge._errors import InputError

_USUAL = structs.Thresholds.in_dll(lib, "ecg_usual_thresholds")
_LEAST = structs.Thresholds.in_dll(lib, "ecg_least_thresholds")
_LIMIT = ctypes.c_float.in_dll(lib, "ecg_threshold_limit").value


@dataclass(frozen=True, kw_only=True)
class Thresholds:
    """What counts as a rhythm event."""

    pause_s: float = _USUAL.pause_s
    bradycardia_bpm: float = _USUAL.bradycardia_bpm
    tachycardia_bpm: float = _USUAL.tachycardia_bpm
    # How long a slow or fast rate, and AF, must last.
    sustained_s: float = _USUAL.sustained_s
    af_s: float = _USUAL.af_s
    # Consecutive ectopic beats for a run, and regularly spaced V beats for bigeminy or trigeminy.
    run_beats: int = _USUAL.run_beats
    pattern_beats: int = _USUAL.pattern_beats

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            least = getattr(_LEAST, name)
            if not (isinstance(value, Real) and least <= float(value) < _LIMIT):
                raise InputError(f"the threshold {name} must be {least:g} or more, and finite")
        if self.bradycardia_bpm >= self.tachycardia_bpm:
            raise InputError("the threshold bradycardia_bpm must be below tachycardia_bpm")


def for_core(thresholds: Thresholds) -> structs.Thresholds:
    counts = {"run_beats": math.ceil(thresholds.run_beats), "pattern_beats": math.ceil(thresholds.pattern_beats)}
    return structs.Thresholds(**{**asdict(thresholds), **counts})
