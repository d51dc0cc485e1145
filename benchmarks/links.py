"""The serial path, against fake boards on pseudo-terminals, and the firmware in QEMU."""

import json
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
from ecg_edge.boards.assemble import Assembler
from ecg_edge.boards.base import Board
from ecg_edge.toolkit import Block, Doubles, Outage, feed
from ecg_host.bench import remote
from ecg_host.labelling.labeller import Labeller
from ecg_host.link.port import Port
from ecg_host.link.sender import as_counts, send
from ecg_host.link.terminal import PseudoTerminal
from ecg_host.resampling import resampled
from ecg_train import ec57
from ecg_train.databases import Databases
from ecg_train.records import Record, read_record


def _record(name: str) -> Record:
    return read_record(Databases.at().fetch([name])[0])


def _counts(record: Record, board: Board, rate: float) -> Doubles:
    blocks = as_counts(resampled([record.leads[0].astype(np.float64)], record.rate, rate), rate, board.limits)
    return np.concatenate([block for block in blocks if not isinstance(block, Outage)])


def _beats(blocks: Iterable[Block], rate: float) -> list[Beat]:
    monitor = Monitor(rate)
    items = [item for block in blocks for item in feed(monitor, block)] + monitor.flush()
    return [item for item in items if isinstance(item, Beat)]


def boards() -> dict[str, Any]:
    """Record 223 through each board's encoder and decoder, whole and with frames lost."""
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
            _beats(Assembler(rate, 0, board is protocol.BOARD).take(board.decoder().feed(b"".join(sent))), rate)
            for sent in (frames, [frames[k] for k in kept])
        )
        pairs = ec57.pair_beats(samples(expected), samples(whole), record.rate)
        same = sum(expected[i].label == whole[j].label for i, j in pairs.tolist() if min(i, j) >= 0)
        # With no counter, a lost frame leaves no trace. Each beat is then placed by its own sample.
        at = np.array([beat.sample for beat in lossy])
        at = at if board.decoder().modulus else kept.take(at, mode="clip")
        absent = ec57.pair_beats(record.beats, np.round(at * record.rate / rate).astype(np.int64), record.rate) < 0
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
        run = _monitored(Path(name), [values[: 70 * rate]], rate, 1)
        sent = run["sent"]
        delays = [
            at - sent[bisect_left(sent, (needed[sample], 0))][1] for at, sample in run["beats"] if sample in needed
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
