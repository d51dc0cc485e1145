import contextlib
import errno
import json
import os
import re
import resource
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
import serial
import wfdb
from fake_board import FakeBoard, counts

from ecg_edge.boards import BOARDS
from ecg_host.link.source import READ_BYTES
from ecg_host.link.sources.loopback import Loopback
from ecg_host.simulate import DEMO_PATTERN, simulate
from support import agreement, beats_of, classify, cli, jsonl, label, unmatched, wait_until

JSONL = ("--format", "jsonl")
DEMO_LABELS = simulate(25, 250, pattern=DEMO_PATTERN).labels
# The command, with nothing read from its link for longer than a port's write may wait.
SLOW_START = """
import time
from ecg_host.cli import main
from ecg_host.link.sources import port
from ecg_host.link.acquisition import Acquisition

begin = Acquisition.begin
Acquisition.begin = lambda link: time.sleep(2 * port._WRITE_TIMEOUT_S) or begin(link)
main()
"""


def timed(beats):
    return [(beat["time"], beat["label"]) for beat in beats]


def beat_times(program):
    return [beat["time"] for beat in jsonl(program.out, "beat")]


def finish(board, program, number=signal.SIGINT):
    board.drain()
    wait_until(lambda: "disconnected" in program.err or program.popen.poll() is not None)
    return program.stop(number)


def test_demo_ends_by_itself_with_plain_lines(processes):
    demo = processes("demo", "--speed", 20).wait()
    rows = [line.split() for line in demo.out.splitlines()[1:]]
    assert "".join(row[2] for row in rows if row[1].isdigit()) == DEMO_LABELS
    # VT is announced at its third beat, with six more to come.
    assert re.search(r"vt begins, 3 beats at 1\d\d bpm\n(.* V .*\n){6}", demo.out)
    assert re.search(r"vt until [\d.]+, 9 beats at 170 bpm", demo.out)
    assert "synthetic" in demo.err
    assert "\x1b" not in demo.out


def test_demo_loses_nothing_and_ends_after_a_slow_start(processes):
    demo = processes("demo", "--speed", 1000, *JSONL, command=[sys.executable, "-c", SLOW_START])
    wait_until(lambda: demo.popen.poll() is not None or "Traceback" in demo.err)
    assert "Traceback" not in demo.err
    assert "".join(item["label"] for item in jsonl(demo.wait().out, "beat")) == DEMO_LABELS


def test_a_loopback_ends_once_all_that_its_sender_wrote_is_read():
    sent, got = os.urandom(3 * READ_BYTES), bytearray()
    with contextlib.closing(Loopback(115200, lambda write: write(sent))) as source:
        wait_until(lambda: got.extend(source.read()) or source.exhausted)
    assert got == sent


def test_demo_draws_a_trace_in_a_terminal(processes):
    ours, theirs = os.openpty()
    demo = processes("demo", "--speed", 20, stdout=theirs, env={**os.environ, "TERM": "xterm", "PYTHONUTF8": "1"})
    os.close(theirs)
    screen = b""
    # The end of a pseudo-terminal's output is an error.
    with open(ours, "rb", buffering=0) as terminal, contextlib.suppress(OSError):
        while chunk := terminal.read(65536):
            screen += chunk
    demo.wait()
    text = screen.decode()
    assert re.search("[\u2801-\u28ff]{10}", text)
    assert re.search(r"\d\d bpm", text)
    assert f"V {DEMO_LABELS.count('V')}" in text
    assert "9 beats at 170 bpm" in text


@pytest.mark.parametrize("name", BOARDS)
def test_replay_through_each_board_gives_the_labels_of_classify(name, data, tmp_path, processes):
    record = wfdb.rdrecord(str(data / "mitdb/223"), sampfrom=100_000, sampto=190_000, channels=[0])
    np.save(tmp_path / "a.npy", record.p_signal)
    replay = processes("replay", tmp_path / "a.npy", "--rate", 360, "--board", name, "--speed", 1000)
    rate = BOARDS[name].rates[0] if BOARDS[name].rates else 360
    monitor = processes("monitor", wait_until(lambda: replay.out.strip()), "--rate", rate, *JSONL)
    replay.wait()
    wait_until(lambda: "disconnected" in monitor.err)
    assert f"{name} format" in monitor.stop().err
    assert agreement(timed(classify(tmp_path / "a.npy", "--rate", 360)), timed(jsonl(monitor.out, "beat"))) >= 0.99


def test_time_and_value_lines(tmp_path, processes):
    board, (values, patient) = FakeBoard(tmp_path, "text"), counts(30, 250)
    monitor = processes("monitor", board.port, *JSONL)
    board.connect()
    board.terminal.write(b"millis,adc\r\n" + b"".join(b"%d,%d\r\n" % (4 * k, x) for k, x in enumerate(values)))
    assert "channel 1, 250 Hz from its time column" in finish(board, monitor).err
    assert unmatched(patient.times, beat_times(monitor)) == []


@pytest.mark.parametrize(
    ("name", "start", "stop", "number"),
    [
        ("cyton", b"b", b"s", signal.SIGINT),
        ("chords", b"START\n", b"STOP\n", signal.SIGTERM),
        ("bitalino", b"\0\xc3\x09", b"\0", signal.SIGINT),
    ],
)
def test_a_board_is_started_and_a_signal_stops_it_and_flushes(tmp_path, processes, name, start, stop, number):
    rate = BOARDS[name].rates[0]
    board, (values, patient) = FakeBoard(tmp_path, name, rate), counts(10, rate)
    monitor = processes("monitor", board.port, "--board", name, "--rate", rate, *JSONL)
    wait_until(lambda: board.commands().startswith(start))
    board.burst(values)
    wait_until(lambda: len(beat_times(monitor)) >= len(patient.times) - 1)
    assert f"{len(patient.times)} beats" in monitor.stop(number).err
    assert board.commands().endswith(stop)


def test_silence_names_the_board_flag(tmp_path, monkeypatch):
    monkeypatch.setattr("ecg_host.link.listen.SILENCE_S", 0.3)
    assert "needs --board (chords, cyton, bitalino)" in cli("monitor", FakeBoard(tmp_path).port, code=2).stderr


@pytest.mark.parametrize(
    ("junk", "flags"), [(b"\x80\xf8\0", ("--baud", 9600)), (b"7", ())], ids=["wrong baud", "endless line"]
)
def test_bytes_in_no_format(tmp_path, processes, junk, flags):
    board = FakeBoard(tmp_path)
    monitor = processes("monitor", board.port, *flags)
    board.connect()

    def has_given_up():
        board.terminal.write(junk * 300)
        return monitor.popen.poll() is not None

    wait_until(has_given_up)
    assert "no known format" in monitor.wait(2).err
    assert "baud" in monitor.err
    assert monitor.out == ""


def test_a_socket_that_stalls_and_drops(processes):
    values, patient = counts(60, 250)
    encode = BOARDS["ecg-edge"].encode
    with socket.create_server(("127.0.0.1", 0)) as server:
        monitor = processes("monitor", f"socket://127.0.0.1:{server.getsockname()[1]}", *JSONL)
        server.settimeout(60)
        for spans in ([(0, 3000), (3000, 6000)], [(7500, 15000)]):
            with server.accept()[0] as connection:
                for first, last in spans:
                    time.sleep(0.6)
                    connection.sendall(encode(values[first:last], first, 250))
        wait_until(lambda: monitor.err.count("disconnected") == 2)
    assert [(gap["start"], gap["end"]) for gap in jsonl(monitor.stop().out, "gap")][:2] == [(24, None), (24, 30)]
    local = beats_of(label(values, 250))
    assert [beat.label for beat in local] == list(patient.labels)
    assert timed(jsonl(monitor.out, "beat")) == [
        (pytest.approx(beat.time, abs=0.005), beat.label) for beat in local if not 24 < beat.time < 30
    ]


def test_a_board_that_is_plugged_in_again_is_found(tmp_path, processes):
    board, (values, patient) = FakeBoard(tmp_path, "ecg-edge"), counts(40, 250)
    monitor = processes("monitor", board.port, *JSONL)
    board.connect()
    board.burst(values[:4000])
    board.unplug()
    wait_until(lambda: "disconnected" in monitor.err)
    board.plug()
    board.connect()
    board.burst(values[5000:], 5000)
    wait_until(lambda: "is back" in monitor.err and max(beat_times(monitor)) > 38)
    assert unmatched([t for t in patient.times if not 15.9 < t < 20.1], beat_times(monitor.stop())) == []


def test_a_peer_that_goes_quiet_without_closing_is_dialled_again(processes):
    values, encode = counts(40, 250)[0], BOARDS["ecg-edge"].encode
    with socket.create_server(("127.0.0.1", 0)) as server:
        monitor = processes("monitor", f"socket://127.0.0.1:{server.getsockname()[1]}", *JSONL)
        server.settimeout(60)
        with server.accept()[0] as quiet:
            wait_until(lambda: quiet.sendall(encode(values[:3000], 0, 250)) or "format" in monitor.err)
            with server.accept()[0] as second:
                wait_until(lambda: second.sendall(encode(values[3000:3060], 3000, 250)) or "is back" in monitor.err)
    assert "gone silent" in monitor.stop().err


def test_the_demo_survives_being_stopped(processes):
    demo = processes("demo", "--speed", 10, *JSONL)
    wait_until(lambda: demo.out)
    demo.popen.send_signal(signal.SIGSTOP)
    time.sleep(2.5)
    demo.popen.send_signal(signal.SIGCONT)
    assert "".join(item["label"] for item in jsonl(demo.wait().out, "beat")) == DEMO_LABELS


def test_a_full_disk_at_the_start_leaves_no_files(tmp_path, processes):
    board = FakeBoard(tmp_path, "ecg-edge")
    monitor = processes("monitor", board.port, "--record", tmp_path / "night")
    board.connect()
    resource.prlimit(monitor.popen.pid, resource.RLIMIT_FSIZE, (10, 10))
    board.burst(counts(2, 250)[0])
    assert f"cannot record {tmp_path / 'night'}: the disk is full" in monitor.wait(2).err
    assert not list(tmp_path.glob("night*"))


def test_a_busy_port(tmp_path):
    board = FakeBoard(tmp_path)
    with serial.Serial(str(board.port), exclusive=True):
        assert "busy" in cli("monitor", board.port, code=2).stderr


def test_no_permission_names_the_group(monkeypatch):
    def refuse(*arguments):
        raise PermissionError(errno.EACCES, "Permission denied")

    # Tests may run as root, whom no file's mode stops.
    monkeypatch.setattr("serial.serialposix.os.open", refuse)
    assert "dialout" in cli("monitor", "/dev/ttyFAKE", code=2).stderr


def test_a_missing_port_and_the_list_of_ports(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "serial.tools.list_ports.comports", lambda: [serial.tools.list_ports_common.ListPortInfo("/dev/ttyUSB7")]
    )
    assert "no such port" in cli("monitor", tmp_path / "none", code=2).stderr
    assert cli("monitor").stdout == "/dev/ttyUSB7\n"


def test_a_slow_stdout_loses_nothing_and_a_closed_one_ends_the_run(tmp_path, processes):
    board, (values, patient) = FakeBoard(tmp_path, "ecg-edge"), counts(1200, 250)
    reading, writing = os.pipe()
    monitor = processes("monitor", board.port, *JSONL, stdout=writing)
    os.close(writing)
    board.connect()
    board.burst(values)  # far more lines than a pipe holds, and nothing reads them yet
    with open(reading) as output:
        assert [json.loads(output.readline())["label"] for _ in patient.labels[:-2]] == list(patient.labels[:-2])
    board.burst(values[:3000], len(values))
    assert "beats" in monitor.wait().err


def test_reply_makes_this_machine_the_device(processes):
    pair = [os.openpty() for _ in range(2)]
    relays = [subprocess.Popen(["cat"], stdin=a[0], stdout=b[0]) for a, b in (pair, pair[::-1])]
    try:
        device = processes("monitor", os.ttyname(pair[0][1]), "--reply")
        wait_until(lambda: "Answering" in device.err)
        results = json.loads(cli("bench", "--port", os.ttyname(pair[1][1]), "--speed", 20, "--json").stdout)
    finally:
        for relay in relays:
            relay.kill()
            relay.wait()
    assert results["identical"] == results["host_beats"] == results["device_beats"] > 30
    assert set(results["stages"]) == {"device compute", "round trip", "signal delay", "R peak to label"}
    device.stop()


@pytest.mark.parametrize("name", ["text", "bitalino", "ecg-edge"])
def test_a_recording_gives_the_beats_of_the_live_run(tmp_path, processes, name):
    board, (values, _) = FakeBoard(tmp_path, name), counts(60, 250)
    monitor = processes("monitor", board.port, "--rate", 250, "--record", tmp_path / "night", *JSONL)
    board.connect()
    board.burst(values[:5000])
    off = board.board.encode_lead_off
    board.terminal.write(off(700, 5000, 250) + board.board.missing * 300 if off else b"")
    board.burst(values[6000:], 6000 + 17 * (name == "bitalino"))
    live = jsonl(finish(board, monitor).out)
    assert classify(tmp_path / "night", kind=None) == live
    assert {"gap", "lead_off" if off else "gap"} <= {item.get("kind") for item in live}
    assert np.isnan(wfdb.rdrecord(str(tmp_path / "night")).p_signal[5003, 0])
    notes = wfdb.rdann(str(tmp_path / "night"), "atr")
    assert [s for s, symbol in zip(notes.sample, notes.symbol, strict=True) if symbol.isalpha()] == [
        i["sample"] for i in live if "sample" in i
    ]
    assert "never overwritten" in cli("monitor", board.port, "--record", tmp_path / "night", code=2).stderr


@pytest.mark.parametrize("fault", ["kill -9", "full disk"])
def test_a_recording_survives(tmp_path, processes, fault):
    board, (values, patient) = FakeBoard(tmp_path), counts(40, 250)
    room = 30_001 if fault == "full disk" else resource.RLIM_INFINITY
    monitor = processes("monitor", board.port, "--rate", 250, "--record", tmp_path / "r", *JSONL)
    board.connect()
    resource.prlimit(monitor.popen.pid, resource.RLIMIT_FSIZE, (room, room))
    board.burst(values)
    wait_until(lambda: len(beat_times(monitor)) >= len(patient.times) - 1)
    if fault == "full disk":
        monitor.popen.send_signal(signal.SIGINT)
        assert "recording stopped" in monitor.wait(2).err
        assert "Error: the recording is incomplete: the disk is full" in monitor.err
    else:
        monitor.close()
    seconds = 30 if fault == "full disk" else 40
    saved = wfdb.rdrecord(str(tmp_path / "r"), physical=False).d_signal[:, 0].tolist()
    assert len(saved) >= (seconds - 2) * 250
    assert saved == values[: len(saved)]
    assert len(wfdb.rdann(str(tmp_path / "r"), "atr").sample) >= np.count_nonzero(patient.times < seconds - 3)
