"""What the tests share."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from ecg_edge import Monitor
from ecg_host.cli import main

ROOT = Path(__file__).parents[1]
SHARED = Path(os.environ.get("ECG_EDGE_SHARED", ROOT.parent / "shared"))
DATA = Path(os.environ.get("ECG_EDGE_DATA", SHARED / "data"))
COMMAND = [sys.executable, "-m", "ecg_host"]
CORE_INCLUDES = sorted({f"-I{header.parent}" for header in ROOT.glob("edge/core/**/*.h")})
STRICT_C = ["-std=c99", "-O2", "-ffp-contract=off", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror"]


def need(present, what):
    """Skip without something that a fresh machine lacks. CI must have everything."""
    if not present:
        (pytest.fail if os.environ.get("ECG_EDGE_REQUIRE_ALL") else pytest.skip)(f"needs {what}")


def need_programs(*names):
    for name in names:
        need(shutil.which(name), f"the program {name}")


def need_databases(folder):
    """Skip unless the folder holds every file that scripts/fetch_databases.py would put there."""
    import fetch_databases

    class Offline(fetch_databases.Databases):
        def _download(self, files):
            raise FileNotFoundError(files[0])

    lacking = []
    for database in fetch_databases.DATABASES:
        try:
            fetch_databases.fetch(Offline(folder, os.environ["ECG_EDGE_MIRROR"]), database)
        except FileNotFoundError:
            lacking.append(database)
    need(
        not lacking,
        f"PhysioNet records that {folder} lacks, of {', '.join(lacking)}: "
        "run scripts/fetch_databases.py FOLDER, and set ECG_EDGE_DATA to that folder",
    )


def run(*command, **options):
    done = subprocess.run([str(part) for part in command], capture_output=True, timeout=300, **options)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


def cli(*arguments, code=0):
    result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == code, result.stderr
    return result


def jsonl(text, kind=None):
    rows = [json.loads(line) for line in text.splitlines()]
    return [row for row in rows if kind in (None, row["type"], row.get("kind"))]


def classify(*arguments, kind="beat"):
    return jsonl(cli("classify", *arguments, "--format", "jsonl").stdout, kind)


def label(samples, rate, **options):
    monitor = Monitor(rate, **options)
    return monitor.push(samples) + monitor.flush()


def beats_of(items):
    return [item for item in items if item.type == "beat"]


def ended(items, kind=None):
    return [i for i in items if i.type == "event" and i.end is not None and kind in (None, i.kind)]


def unmatched(times, others, within=0.08):
    """Those of `times` that have none of `others` near them."""
    others = np.append(others, np.inf)
    return [float(t) for t in times if abs(others - t).min() > within]


def agreement(expected, found):
    """The share of beats with the same label in both lists of (time, label)."""
    times = np.array([time for time, _ in found])
    nearest = [int(abs(times - time).argmin()) for time, _ in expected]
    same = sum(
        abs(times[k] - time) < 0.1 and found[k][1] == name for k, (time, name) in zip(nearest, expected, strict=True)
    )
    return same / max(len(expected), len(found))


def write_record(folder, name, patient, rate):
    """A simulated patient as an annotated WFDB record."""
    import wfdb

    folder.mkdir(parents=True, exist_ok=True)
    wfdb.wrsamp(name, rate, ["mV"], ["MLII"], patient.signal[:, None], fmt=["16"], write_dir=str(folder))
    samples = np.round(patient.times * rate).astype(int)
    wfdb.wrann(name, "atr", samples, list(patient.labels.replace("S", "A")), write_dir=str(folder))
    return folder / name


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


class Process:
    """A program in the background. `out` and `err` hold the whole lines that it has printed."""

    def __init__(self, *arguments, command=COMMAND, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL, **options}
        self.popen = subprocess.Popen([*command, *map(str, arguments)], text=True, **options)
        self.out = self.err = ""
        streams = {"out": self.popen.stdout, "err": self.popen.stderr}
        self._readers = [
            threading.Thread(target=self._read, args=pair, daemon=True) for pair in streams.items() if pair[1]
        ]
        for reader in self._readers:
            reader.start()

    def _read(self, name, stream):
        with stream:
            for line in stream:
                setattr(self, name, getattr(self, name) + line)

    def wait(self, code=0):
        self.popen.wait(90)
        for reader in self._readers:
            reader.join()
        assert self.popen.returncode == code, self.err
        assert "Traceback" not in self.err
        return self

    def stop(self, number=signal.SIGINT):
        self.popen.send_signal(number)
        return self.wait()

    def close(self):
        self.popen.kill()
        self.popen.wait()
