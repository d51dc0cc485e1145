"""The serial path, against fake boards on pseudo-terminals, and the firmware in QEMU."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from bisect import bisect_left
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.long_runs import COMMAND, peak_mb, start
from benchmarks.pages import ROOT
from ecg_edge import Beat, Monitor
from ecg_edge.boards import BOARDS, protocol
from ecg_edge.boards.base import Board
from ecg_edge.toolkit import Block, Doubles, Item, Outage, feed
from ecg_host.bench import remote
from ecg_host.labelling.labeller import Labeller
from ecg_host.link.acquisition import Acquisition, LinkSettings
from ecg_host.link.sender import as_counts, send
from ecg_host.link.sources.port import Port
from ecg_host.link.sources.simulation import SimulatedSource
from ecg_host.link.terminal import PseudoTerminal
from ecg_host.live.session import Outputs, run
from ecg_host.resampling import resampled
from ecg_train.data.databases import Databases
from ecg_train.data.records import Record, read_record
from ecg_train.scoring import ec57


def _record(name: str) -> Record:
    return read_record(Databases.at().fetch([name])[0])


def _counts(record: Record, board: Board, rate: float) -> Doubles:
    blocks = as_counts(resampled([record.leads[0].astype(np.float64)], record.rate, rate), rate, board.limits)
    return np.concatenate([block for block in blocks if not isinstance(block, Outage)])


def _beats(blocks: Iterable[Block], rate: float) -> list[Beat]:
    monitor = Monitor(rate)
    items = [item for block in blocks for item in feed(monitor, block)] + monitor.flush()
    return [item for item in items if isinstance(item, Beat)]


def _played(arrivals: list[tuple[float, bytes]]) -> list[Beat]:
    """What `monitor` makes of bytes that arrive at these times."""
    items, stop = list[Item](), threading.Event()
    with open(os.devnull, "w") as nowhere, contextlib.redirect_stdout(nowhere), contextlib.redirect_stderr(nowhere):
        link = Acquisition(SimulatedSource(arrivals), LinkSettings(), stop)
        run(link, Labeller(), Outputs(publish=items.extend), stop)
    return [item for item in items if isinstance(item, Beat)]


def boards() -> dict[str, Any]:
    """Record 223 through each board's encoder and the live link, on a simulated clock, whole and with frames lost."""
    record, results = _record("mitdb/223"), {}
    expected = _beats([record.leads[0].astype(np.float64)], record.rate)

    def samples(beats: list[Beat]) -> Any:
        return np.array([round(beat.time * record.rate) for beat in beats])

    for name, board in BOARDS.items():
        rate = board.rates[0] if board.rates else record.rate
        values, size = _counts(record, board, rate).astype(int).tolist(), 5 if board is protocol.BOARD else 1
        frames = [board.encode(values[k : k + size], k, rate) for k in range(0, len(values), size)]
        kept = np.flatnonzero(np.random.default_rng(0).random(len(frames)) >= 0.01)
        whole, lossy = (
            _played([((k + 1) * size / rate, frames[k]) for k in sent]) for sent in (range(len(frames)), kept)
        )
        pairs = ec57.pair_beats(samples(expected), samples(whole), record.rate)
        same = sum(expected[i].label == whole[j].label for i, j in pairs.tolist() if min(i, j) >= 0)
        absent = ec57.pair_beats(record.beats, samples(lossy), record.rate) < 0
        score = ec57.Score((~absent.any(1)).sum(), absent[:, 1].sum(), absent[:, 0].sum())
        results[name] = {"rate": rate, "agreement": 100 * same / len(pairs), "lossy_f1": score.f1}
    return results


def _monitored(folder: Path, values: Iterable[Block], rate: float, speed: float) -> dict[str, Any]:
    """Run `monitor` on the project's protocol, noting when each frame went and each beat came."""
    terminal, beats, sent, memory = PseudoTerminal(), [], [], []
    flags = ("monitor", terminal.name, "--format", "jsonl")
    monitor = start(folder, COMMAND, *flags, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)

    def read() -> None:
        for line in monitor.stdout or ():
            if '"beat"' in line:
                beats.append((time.monotonic(), json.loads(line)["sample"]))
                if len(beats) % 5000 == 0:
                    memory.append(int(Path(f"/proc/{monitor.pid}/statm").read_text().split()[1]) * 4096 / 1e6)

    def write(data: bytes, count: int) -> None:
        sent.append((count, time.monotonic()))
        terminal.write(data)

    reader = threading.Thread(target=read)
    reader.start()
    terminal.wait_for_reader()
    send(values, protocol.BOARD, rate, speed, write)
    terminal.close()
    monitor.send_signal(signal.SIGINT)
    reader.join()
    monitor.wait()
    return {"beats": beats, "sent": sent, "memory": memory}


def live() -> dict[str, Any]:
    record, rate = _record("mitdb/209"), 250
    values = _counts(record, protocol.BOARD, rate)[: 1800 * rate]
    monitor, needed = Monitor(rate), dict[int, int]()
    for count, value in enumerate(values[: 70 * rate], 1):
        needed |= {item.sample: count for item in monitor.push([value]) if isinstance(item, Beat)}
    with tempfile.TemporaryDirectory() as name:
        paced = _monitored(Path(name), [values[: 70 * rate]], rate, 1)
        sent = paced["sent"]
        delays = [
            at - sent[bisect_left(sent, (needed[sample], 0))][1] for at, sample in paced["beats"] if sample in needed
        ]
        day = _monitored(Path(name), [values] * 48, rate, np.inf)
        peak = peak_mb(Path(name))
    samples = np.array([sample for _, sample in day["beats"]])
    second, last = (samples[samples // len(values) == k][10:500] % len(values) for k in (1, 47))
    return {
        "latency_ms": dict(zip(("median", "p99"), 1e3 * np.percentile(delays, (50, 99)), strict=True)),
        "latency_beats": len(delays),
        "day": {"first_mb": day["memory"][0], "last_mb": day["memory"][-1], "peak_mb": peak},
        "drift_samples": int(abs(last - second).max()),
    }


_BARE_LOOP = """
import serial, sys, time
port = serial.Serial(sys.argv[1], timeout=0)
while True:
    port.read(4096)
    time.sleep(0.02)
"""


def _cpu_seconds(pid: int) -> float:
    return sum(int(file.read_text().split()[0]) for file in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def load() -> dict[str, float]:
    """Per cent of a core, with text at 250 Hz that comes a sample at a time, over 20 s after the first 8."""
    values = _counts(_record("mitdb/100"), BOARDS["text"], 250).astype(int).tolist()
    commands = {"monitor": [COMMAND, "monitor"], "bare": [_BARE_LOOP]}
    terminals = {name: PseudoTerminal() for name in commands}
    programs = {
        name: subprocess.Popen(
            [sys.executable, "-c", *command, terminals[name].name], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        for name, command in commands.items()
    }
    for terminal in terminals.values():
        terminal.wait_for_reader()
    began, used = time.monotonic(), []
    for k, value in enumerate(values[: 28 * 250 + 1]):
        time.sleep(max(0, began + k / 250 - time.monotonic()))
        for terminal in terminals.values():
            terminal.write(b"%d\r\n" % value)
        if k in (8 * 250, 28 * 250):
            used.append({name: _cpu_seconds(program.pid) for name, program in programs.items()})
    for program in programs.values():
        program.kill()
        program.wait()
    return {name: 100 * (used[1][name] - used[0][name]) / 20 for name in commands}


def firmware() -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        make = ["make", "-C", str(ROOT / "edge/firmware"), f"BUILD={folder}", f"ECG_EDGE={sys.executable} -m ecg_host"]
        subprocess.run(make, check=True, capture_output=True)
        image = f"{folder}/firmware.elf"
        code, initialised, zeroed = map(int, subprocess.check_output(["arm-none-eabi-size", image]).split()[6:9])
        options = "-M mps2-an386 -display none -icount shift=0 -serial pty -kernel"
        with subprocess.Popen(["qemu-system-arm", *options.split(), image], stdout=subprocess.PIPE, text=True) as qemu:
            try:
                port = Port(re.findall(r"/dev/pts/\d+", qemu.stdout.readline() if qemu.stdout else "")[0], 115200, 10)
                values = _counts(_record("mitdb/100"), protocol.BOARD, 360)[: 120 * 360]
                results = remote.measure(port, [values], 360, 100, Labeller())
            finally:
                qemu.kill()
    compute = results["stages"]["device compute"]
    return {
        "flash": code + initialised,
        "ram": initialised + zeroed,
        "instructions": {key: 1e9 * compute[f"{key}_s"] for key in ("median", "p99")},
        "identical": results["identical"],
        "beats": results["host_beats"],
    }
