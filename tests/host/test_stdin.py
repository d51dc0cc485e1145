import os
import subprocess
import threading

import pytest
from fake_board import counts

from ecg_edge import InputError
from ecg_host.link.sources.stdin import StandardInput
from ecg_host.pipe import READ_BYTES, WAITING_READS
from support import cli, jsonl, unmatched, wait_until


def test_a_fast_writer_is_held_back_and_loses_nothing():
    reader, writer = os.pipe()
    source, sent, got = StandardInput(reader), os.urandom(2 * READ_BYTES * WAITING_READS), bytearray()
    assert source.read() == b""
    assert not source.exhausted

    def write():
        with open(writer, "wb") as stream:
            stream.write(sent)

    writing = threading.Thread(target=write, daemon=True)
    writing.start()
    wait_until(source.pipe._arrived.full)
    assert writing.is_alive()
    while not source.exhausted:
        got += source.read()
    os.close(reader)
    assert got == sent


def test_unreadable_input_is_named(tmp_path):
    with open(tmp_path / "out", "wb") as stream, pytest.raises(InputError, match="cannot read standard input"):
        wait_until(StandardInput(stream.fileno()).read)


@pytest.mark.parametrize("option", [["--reply"], ["--baud", 9600]])
def test_serial_options_are_refused(option):
    assert "only for a serial port" in cli("monitor", "-", *option, code=2).stderr


def test_monitor_labels_its_input_and_ends_with_it(tmp_path, processes):
    values, patient = counts(30, 250)
    (tmp_path / "in").write_text("".join(f"{value}\n" for value in values))
    with open(tmp_path / "in") as stream:
        monitor = processes("monitor", "-", "--rate", 250, "--format", "jsonl", stdin=stream).wait()
    assert not unmatched(patient.times, [beat["time"] for beat in jsonl(monitor.out, "beat")])


def test_monitor_stops_while_the_pipe_is_silent(processes):
    monitor = processes("monitor", "-", "--rate", 250, stdin=subprocess.PIPE)
    with monitor.popen.stdin as pipe:
        print(*counts(10, 250)[0], sep="\n", file=pipe, flush=True)
        wait_until(lambda: " N " in monitor.out)
        assert "of signal" in monitor.stop().err
