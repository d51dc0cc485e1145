"""Days of signal: time and peak memory, each in a process of its own."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from ecg_train.data.databases import Databases
from ecg_train.data.records import read_record

# The peak that a child's rusage gives starts from its parent's, so the child reads its own.
_PEAK = """
import atexit, os
@atexit.register
def note_peak():
    with open(os.environ["PEAK"], "w") as file:
        file.write(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
COMMAND = "from ecg_host.cli import main; main()"
_PUSH = """
import sys, time, numpy, ecg_edge
signal, monitor, began = numpy.load(sys.argv[1]), ecg_edge.Monitor(360), time.perf_counter()
for _ in range(int(sys.argv[2])):
    monitor.push(signal)
print(time.perf_counter() - began)
"""
_PEER = "import sys, wfdb, sleepecg; sleepecg.detect_heartbeats(wfdb.rdrecord(sys.argv[1]).p_signal[:, 0], 360)"


def start(folder: Path, script: str, *arguments: object, **options: Any) -> "subprocess.Popen[str]":
    command = [sys.executable, "-c", _PEAK + script, *map(str, arguments)]
    return subprocess.Popen(command, env={**os.environ, "PEAK": str(folder / "peak")}, text=True, **options)


def peak_mb(folder: Path) -> float:
    return int((folder / "peak").read_text()) * 1024 / 1e6


def timed_run(folder: Path, script: str, *arguments: object) -> dict[str, float]:
    began = time.perf_counter()
    with (folder / "output").open("w") as output:
        if start(folder, script, *arguments, stdout=output, stderr=subprocess.DEVNULL).wait():
            raise RuntimeError(f"{arguments} failed")
    return {"seconds": time.perf_counter() - began, "mb": peak_mb(folder)}


def write_hours(folder: Path, hours: int) -> Path:
    """Half an hour of record 119, which is full of events, over and over."""
    signal = read_record(Databases.at().fetch(["mitdb/119"])[0]).leads[0, : 1800 * 360]
    with (folder / f"h{hours}.dat").open("wb") as file:
        file.writelines([np.round(200 * signal).astype("<i2").tobytes()] * 2 * hours)
    (folder / f"h{hours}.hea").write_text(
        f"h{hours} 1 360 {hours * 3600 * 360}\nh{hours}.dat 16 200/mV 16 0 0 0 0 MLII\n"
    )
    return folder / f"h{hours}"


def long_runs() -> dict[str, Any]:
    results = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.save(folder / "piece.npy", read_record(Databases.at().fetch(["mitdb/100"])[0]).leads[0, : 1440 * 360])
        # Means of equal work, in turns: a short run's best time would catch a quiet moment that no long one can.
        runs: dict[str, list[tuple[float, float]]] = {}
        turn = [("push 2.4 h", 6)] * 10 + [("push 24 h", 60)]
        for key, pieces in turn * 8:
            memory = timed_run(folder, _PUSH, folder / "piece.npy", pieces)["mb"]
            runs.setdefault(key, []).append((float((folder / "output").read_text()), memory))
        for key, measured in runs.items():
            results[key] = dict(zip(("seconds", "mb"), np.mean(measured, axis=0).tolist(), strict=True))
        day = write_hours(folder, 24)
        results["peer 24 h"] = timed_run(folder, _PEER, day)
        results["classify 24 h"] = timed_run(folder, COMMAND, "classify", day, "--format", "jsonl")
        results["report 24 h"] = timed_run(folder, COMMAND, "report", day, "-o", folder / "day.html")
        results["report 24 h"]["page_mb"] = (folder / "day.html").stat().st_size / 1e6
        results["classify 7 d"] = timed_run(folder, COMMAND, "classify", write_hours(folder, 168), "--format", "jsonl")
    return results
