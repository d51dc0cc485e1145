"""The commands, with what Windows and macOS lack taken away."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import serial

from ecg_edge import InputError
from ecg_host.cli import COMMANDS
from ecg_host.link.sources.port import Port
from ecg_host.simulate import simulate
from support import classify, cli, jsonl, run, wait_until

HIDDEN = [sys.executable, str(Path(__file__).with_name("without_posix.py"))]
RATE_HZ = 360


@pytest.fixture
def recording(tmp_path):
    path = tmp_path / "ecg.txt"
    np.savetxt(path, np.round(200 * simulate(30, RATE_HZ).signal), fmt="%d")
    return path


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_loads(command):
    assert b"Usage:" in run(*HIDDEN, command, "--help")


def test_a_live_recording_reads_back_with_its_labels(recording, tmp_path):
    import wfdb

    options = ("--rate", RATE_HZ, "--format", "jsonl", "--record", tmp_path / "night")
    beats = jsonl(run(*HIDDEN, "monitor", "-", *options, input=recording.read_text(), text=True), "beat")
    notes = wfdb.rdann(str(tmp_path / "night"), "atr")
    assert [symbol for symbol in notes.symbol if symbol in "NSVFQ"] == [beat["label"] for beat in beats] != []
    assert not list(tmp_path.glob("*.partial"))


def test_classify_labels_a_pipe_that_stays_open(recording, processes):
    options = ("--rate", RATE_HZ, "--format", "jsonl")
    process = processes("classify", "-", *options, command=HIDDEN, stdin=subprocess.PIPE)
    process.popen.stdin.write(recording.read_text())
    process.popen.stdin.flush()
    wait_until(lambda: jsonl(process.out, "beat") or process.popen.poll() is not None)
    process.popen.stdin.write(recording.read_text())
    process.popen.stdin.close()
    recording.write_text(2 * recording.read_text())
    assert jsonl(process.wait().out, "beat") == classify(recording, "--rate", RATE_HZ)


def test_classify_spawns_its_workers(recording, tmp_path):
    copy = tmp_path / "copy.txt"
    copy.write_text(recording.read_text())
    output = run(*HIDDEN, "classify", recording, copy, "--rate", RATE_HZ, "--format", "jsonl", text=True)
    assert len(jsonl(output, "beat")) == 2 * len(classify(recording, "--rate", RATE_HZ)) > 0


def test_bench_reports_memory():
    assert json.loads(run(*HIDDEN, "bench", "--json"))["peak_memory_bytes"] > 0


@pytest.mark.parametrize("system", ["win32", "darwin"])
def test_replay_without_a_pseudo_terminal_says_what_to_use(recording, monkeypatch, system):
    monkeypatch.setattr("ecg_host.commands.replay.sys", type("System", (), {"platform": system}))
    monkeypatch.setattr("signal.signal", lambda number, handler: None)
    message = cli("replay", recording, "--rate", RATE_HZ, code=2).stderr
    assert "--port" in message
    assert "socket://" in message


@pytest.mark.parametrize(
    ("cause", "advice"),
    [
        ("PermissionError(13, 'Access is denied.', None, 5)", "it is busy"),
        ("FileNotFoundError(2, 'The system cannot find the file specified.', None, 2)", "no such port"),
    ],
)
def test_a_com_port_that_does_not_open_is_explained(monkeypatch, cause, advice):
    def refuse(*arguments, **options):
        raise serial.SerialException(f"could not open port 'COM3': {cause}")

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    with pytest.raises(InputError, match=advice):
        Port("COM3", 115200)
