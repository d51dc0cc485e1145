"""The stream network's input and outputs for a whole signal, as the core makes them."""

from ctypes import byref

import numpy as np
from numpy.typing import NDArray

from ecg_edge._core import structs
from ecg_edge._core.library import STREAM_OUTPUTS, constant, lib
from ecg_edge._core.pipeline import check_rate

STEP_S = constant("STEP_TICKS") / constant("TICK_HZ")
STEP_VALUES, DELAY_STEPS = constant("STEP_VALUES"), constant("STREAM_NET_DELAY_STEPS")
# An output of 1 is this much in log odds.
ODDS_UNIT = 1 / constant("UNITS_IN_LOG_ODDS")
# The core runs on for under a second after the input has ended.
_RUN_ON_S = 1


def stream_input(signal: NDArray[np.floating], rate: float) -> NDArray[np.int8]:
    """A row for each step."""
    check_rate(rate)
    samples = np.ascontiguousarray(signal, np.float32)
    rows = np.empty((int((len(samples) / rate + _RUN_ON_S) / STEP_S), STEP_VALUES), np.int8)
    block = structs.Input(samples.ctypes.data, len(samples), 0)
    return rows[: lib.ecg_bind_stream_input(rate, byref(block), rows.ctypes.data, len(rows))]


def stream_outputs(net: structs.StreamNet, rows: NDArray[np.int8], kernels: int | None = None) -> NDArray[np.int8]:
    """A row of STREAM_OUTPUTS for each row of input. `kernels` is the address of a set of them."""
    rows = np.ascontiguousarray(rows, np.int8).reshape(-1, STEP_VALUES)
    odds = np.empty((len(rows), len(STREAM_OUTPUTS)), np.int8)
    lib.ecg_bind_scan(byref(net), kernels or lib.ecg_kernels_at(0), rows.ctypes.data, len(rows), odds.ctypes.data)
    return odds
