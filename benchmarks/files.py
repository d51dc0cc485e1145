"""`classify` on text and on a folder, beside what a user would otherwise write. Whole commands are timed."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.long_runs import COMMAND, timed_run
from ecg_train.data.catalogue import catalogue
from ecg_train.data.databases import Databases
from ecg_train.data.records import read_record
from ecg_train.data.splits import CHALLENGE

_RATE_HZ, _ROUNDS, _RECORDINGS = 500, 2, 1000
_TEXT_PEER = """
import sys, pandas, sleepecg
sleepecg.detect_heartbeats(pandas.read_csv(sys.argv[1])["ecg"].to_numpy(float), 500)
"""
_FOLDER_PEER = """
import sys, pathlib, wfdb, sleepecg
for header in sorted(pathlib.Path(sys.argv[1]).glob("*.hea")):
    sleepecg.detect_heartbeats(wfdb.rdrecord(str(header.with_suffix(""))).p_signal[:, 0], 300)
"""


def _write_text(path: Path, form: str, minutes: int) -> Path:
    """Record 100, over and over."""
    lead = read_record(Databases.at().fetch(["mitdb/100"])[0]).leads[0]
    rows = np.arange(minutes * 60 * _RATE_HZ)
    counts = np.interp(rows * 360 / _RATE_HZ, np.arange(len(lead)), 200 * lead + 512, period=len(lead)).astype(int)
    stamps: Any = 2 * rows
    if form == "clock stamps":
        stamps = np.datetime_as_string(np.datetime64("2024-01-01T10:00:00.000") + stamps)
    pairs = zip(stamps.tolist(), counts.tolist(), strict=True)
    with path.open("w") as file:
        file.write("ecg\n" if form == "plain numbers" else "time,ecg\n")
        file.writelines(f"{x}\n" if form == "plain numbers" else f"{stamp},{x}\n" for stamp, x in pairs)
    return path


def _race(folder: Path, source: Path, peer: str, *flags: object) -> dict[str, float]:
    ours, theirs = [], []
    for _ in range(_ROUNDS):
        ours.append(timed_run(folder, COMMAND, "classify", source, "--format", "jsonl", *flags))
        theirs.append(timed_run(folder, peer, source)["seconds"])
    return {**min(ours, key=lambda run: run["seconds"]), "peer_seconds": min(theirs)}


def files() -> dict[str, Any]:
    results, databases = {}, Databases.at()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for form in ("clock stamps", "milliseconds", "plain numbers"):
            source = _write_text(folder / "hour.csv", form, 60)
            results[f"An hour of text at 500 Hz, {form}"] = _race(folder, source, _TEXT_PEER, "--rate", _RATE_HZ)
        source = _write_text(folder / "short.csv", "clock stamps", 6)
        results["Six minutes of the same, clock stamps"] = _race(folder, source, _TEXT_PEER)
        (folder / "many").mkdir()
        for entry in catalogue(databases, CHALLENGE)[:_RECORDINGS]:
            for suffix in (".hea", ".mat"):
                shutil.copy(databases.root / f"{entry.name}{suffix}", folder / "many")
        results["A folder of 1,000 hand-held WFDB recordings"] = _race(folder, folder / "many", _FOLDER_PEER)
    return results
