"""A synthetic ECG, built from Gaussian waves, with normal, early atrial and ventricular beats."""

import math
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from numpy.typing import NDArray

# Each wave is (seconds from the R peak, width in seconds, height in mV).
_NARROW_QRS = ((-0.028, 0.009, -0.10), (0.0, 0.011, 1.10), (0.028, 0.010, -0.24))
_WIDE_QRS = ((0.0, 0.026, -1.55), (0.055, 0.028, -0.45), (-0.055, 0.014, 0.18))
_P_HEIGHT_MV = {"N": 0.13, "S": -0.08, "V": 0.0}
# An early beat comes after this share of the usual interval.
_COUPLING = 0.62

# The interval within a run of V beats, which is 170 a minute, and the least time from its end to the next sinus beat.
_RUN_RR_S, _RECOVERY_S = 0.353, 0.5

USUAL_PATTERN = "NNNNNNNNSNNNNVNNNNNSNNNVNNNNNNVNNNNSNNNN"
DEMO_PATTERN = "NNNNNNNNSNNNNVNNNN" + "V" * 9 + "NNNSNNNVNNNNNNVNNNNSNNNN"


@dataclass(frozen=True)
class Patient:
    """A signal in mV, with the true time in seconds and the class of each beat."""

    signal: NDArray[np.float64]
    times: NDArray[np.float64]
    labels: str


def simulate(
    duration_s: float,
    rate: float,
    *,
    pattern: str = USUAL_PATTERN,
    bpm: float = 72.0,
    t_wave_mv: float = 0.28,
    noise_mv: float = 0.01,
    seed: int = 0,
) -> Patient:
    """Repeat `pattern`, a string of N, S and V, for `duration_s` seconds. Successive V beats are a fast run."""
    random = np.random.default_rng(seed)
    clock = np.arange(round(duration_s * rate)) / rate
    signal = 0.05 * np.sin(2 * np.pi * 0.25 * clock) + random.normal(0, noise_mv, len(clock))
    rr_s = 60 / bpm
    # The PR and QT intervals shorten with the square root of the RR interval (Bazett).
    pace = min(rr_s, 1.3) ** 0.5
    times, labels = list[float](), ""
    sinus = 0.4 - rr_s
    for label in cycle(pattern):
        time = sinus + rr_s * (1 + 0.025 * np.sin(1.6 * sinus) if label == "N" else _COUPLING)
        # A ventricular beat leaves the sinus node's timing alone; an atrial one resets it.
        sinus = sinus + rr_s if label == "V" else time
        if label == "V" and labels.endswith("V"):
            time = times[-1] + _RUN_RR_S
            sinus += rr_s * math.floor((time + _RECOVERY_S - sinus) / rr_s)
        if time > duration_s - 0.3:
            break
        t_height = 0.5 if label == "V" else t_wave_mv
        waves = (
            *(_WIDE_QRS if label == "V" else _NARROW_QRS),
            (-0.18 * pace, 0.022, _P_HEIGHT_MV[label]),
            (0.29 * pace, 0.055 * pace, t_height),
        )
        span = slice(max(0, int((time - 0.4) * rate)), int((time + 0.7) * rate))
        for offset, width, height in waves:
            signal[span] += height * np.exp(-0.5 * ((clock[span] - time - offset) / width) ** 2)
        times.append(time)
        labels += label
    return Patient(signal, np.array(times), labels)
