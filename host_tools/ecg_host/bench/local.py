"""Times each stage on this machine, with a simulated patient."""

import contextlib
import os
import platform
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ecg_edge import Beat, InputError, Monitor
from ecg_edge.toolkit import (
    ENGINES,
    FRONT_ENDS,
    Core,
    Floats,
    Int8Engine,
    Model,
    NativeEngine,
    cut,
    describe_beats,
    load_model,
    open_engine,
    stream_net,
)
from ecg_host.bench import BUDGET_S, spread
from ecg_host.labelling.labeller import Labeller
from ecg_host.simulate import simulate

T = TypeVar("T")
RATE_HZ, SECONDS = 360, 600
# A live link delivers about this much signal at a time.
_BLOCK_S = 0.02
_START_UP = """
import sys, time
began = time.perf_counter()
import numpy, ecg_edge
monitor = ecg_edge.Monitor(360, sys.argv[1], sys.argv[2] or None)
monitor.push([0.0])
taken = time.perf_counter() - began
for _ in range(600):
    monitor.push(numpy.exp(-(numpy.arange(-150, 150) / 4) ** 2) + 0.01 * numpy.sin(numpy.arange(300)))
from ecg_host.bench.memory import peak_bytes
print(taken, peak_bytes())
"""


def cpu_name() -> str:
    with contextlib.suppress(OSError):
        text = Path("/proc/cpuinfo").read_text()
        for key in ("Model", "model name"):  # a Raspberry Pi gives the first
            if found := re.search(rf"^{key}\s*: (.+)", text, re.MULTILINE):
                return f"{found[1]} ({platform.machine()})"
    return platform.processor() or platform.machine()


def time_each(work: Callable[[T], object], inputs: Iterable[T]) -> list[float]:
    times = []
    for item in inputs:
        began = time.perf_counter()
        work(item)
        times.append(time.perf_counter() - began)
    return times


def start_up(labeller: Labeller) -> tuple[float, int]:
    """In a new interpreter: seconds from the import to the first sample, and peak bytes."""
    command = [sys.executable, "-c", _START_UP, os.fspath(labeller.model), labeller.engine or ""]
    seconds, peak = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    return float(seconds), int(peak)


def _front_end(model: Model, signal: Floats) -> tuple[dict[str, Any], Floats]:
    front_end = model.front_end
    finding, describing = Core(RATE_HZ, front_end, stream_net=stream_net(model)).time_stages(signal).T
    beats, values = describe_beats(signal, RATE_HZ, front_end, stream_net(model))
    if front_end.name not in FRONT_ENDS:
        span = round(front_end.length / front_end.rate * RATE_HZ)
        anchors = (
            beats["start"].tolist() if front_end.name == "excerpt" else list(range(0, len(signal) - span + 1, span))
        )
        describing = np.array(time_each(lambda anchor: cut(signal, RATE_HZ, [anchor], front_end), anchors))
        values = cut(signal, RATE_HZ, anchors, front_end)
    return {"filter and detect": spread(finding), "front end": spread(describing)}, values


def _inference(model: Model, values: Floats) -> dict[str, Any]:
    stages = {}
    for name in ENGINES if model.is_tflite else [None]:
        with contextlib.suppress(InputError):  # not installed, or not for this model
            engine = open_engine(model, name)
            if isinstance(engine, Int8Engine):
                times = time_each(engine.invoke, [*engine.quantise(values)] * 2)[len(values) :]
            else:
                times = time_each(engine.scores, values[:, None])
            kernels = f" ({engine.kernels})" if isinstance(engine, NativeEngine) else ""
            stages[f"inference, {engine.name}{kernels}"] = spread(times)
    return stages


def _live(monitor: Monitor, signal: Floats) -> tuple[list[float], list[float]]:
    """For each label: the time spent in push since the last one, and the delay from its R peak."""
    costs, delays, busy, step = [], [], 0.0, round(_BLOCK_S * RATE_HZ)
    for start in range(0, len(signal), step):
        began = time.perf_counter()
        items = monitor.push(signal[start : start + step])
        busy += time.perf_counter() - began
        for item in (item for item in items if item.type != "event"):
            costs.append(busy)
            delays.append((start + step) / RATE_HZ - (item.time if isinstance(item, Beat) else item.end or 0))
            busy = 0
    return costs, delays


def measure(labeller: Labeller) -> dict[str, Any]:
    model, signal = load_model(labeller.model), simulate(SECONDS, RATE_HZ).signal.astype(np.float32)
    stages, values = _front_end(model, signal)
    costs, delays = _live(labeller.monitor(RATE_HZ), signal)
    seconds, peak = start_up(labeller)
    return {
        "cpu": cpu_name(),
        "model": model.name,
        "budget_s": BUDGET_S,
        "per": "segment" if model.front_end.name == "segment" else "beat",
        "count": len(costs),
        "stages": {**stages, **_inference(model, values), "whole pipeline, live": spread(costs)},
        "signal_delay": spread(delays),
        "start_up": {"seconds": seconds, "within_budget": seconds <= BUDGET_S},
        "peak_memory_bytes": peak,
    }
