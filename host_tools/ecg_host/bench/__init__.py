"""Timing this machine, or a device, against the paper's 0.9 s a beat."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

BUDGET_S = 0.9


def spread(seconds: ArrayLike) -> dict[str, Any]:
    """The budget applies to the 99th percentile, because the first beats wait for the heart search."""
    median, p99, worst = np.percentile(np.asarray(seconds), (50, 99, 100)).tolist()
    return {"median_s": median, "p99_s": p99, "worst_s": worst, "within_budget": p99 <= BUDGET_S}
