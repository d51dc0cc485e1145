import contextlib
import re
import struct
from types import SimpleNamespace

import pytest
from bleak.exc import BleakError

from ecg_edge import InputError
from ecg_edge.boards import protocol
from ecg_host.link.sources import open_source, polar
from ecg_host.link.sources.polar_frames import Frames
from support import COMMAND, SHARED, jsonl, need, wait_until

FRAME, START, STOP = 73, bytes.fromhex("0200000182000101 0e00"), b"\3\0"
# The columns of the stamp and the sample, and the microvolts in a unit.
RECORDINGS = {"polar_h10_sensor_logger.txt": (1, 3, 1), "rebuilt_polar_h10_ecglogger_pvcs.csv": (0, 1, 1000)}


def recording(name="rebuilt_polar_h10_ecglogger_pvcs.csv"):
    """Frames, each a stamp and its samples."""
    path, (stamp, sample, scale) = SHARED / "device-files" / name, RECORDINGS[name]
    need(path.exists(), name)
    rows = [re.split("[,;]", line) for line in path.read_text().splitlines()[1:]]
    groups = [rows[end - FRAME : end] for end in range(FRAME, len(rows) + 1, FRAME)]
    return [(int(group[-1][stamp]), [round(scale * float(row[sample])) for row in group]) for group in groups]


def notification(stamp, values):
    return struct.pack("<BQB", 0, stamp, 0) + b"".join(x.to_bytes(3, "little", signed=True) for x in values)


def samples_and_gaps(data):
    frames = protocol.BOARD.decoder().feed(bytes(data))
    return [frame.values[0] for frame in frames], [frame.step - 1 for frame in frames if frame.step != 1]


def gaps(frames):
    converter = Frames()
    return samples_and_gaps(b"".join(converter.convert(notification(*frame), 0) for frame in frames))[1]


class VirtualStrap:
    """Stands in for bleak's scanner and client. It plays one part a connection, and goes away between them."""

    def __init__(self, patch, *parts, status=0):
        self.parts, self.status, self.commands = list(parts), status, []
        self.is_connected = False
        patch.setattr(polar, "BleakScanner", self)
        patch.setattr(polar, "BleakClient", lambda device: self)

    async def find_device_by_filter(self, matches, timeout):
        for address, name in (("01", None), ("02", "Headphones"), ("03", "Polar H10 A1"), ("04", "Polar H10 B2")):
            self.device = SimpleNamespace(address=address, name=name)
            if matches(self.device, SimpleNamespace(local_name=name)):
                return self.device
        return None

    async def __aenter__(self):
        self.is_connected, self.callbacks = True, {}
        return self

    async def __aexit__(self, *_):
        self.is_connected = False

    async def start_notify(self, uuid, callback):
        self.callbacks[uuid[:8]] = callback

    async def write_gatt_char(self, uuid, data, response):
        if not self.is_connected:
            raise BleakError("Not connected")
        assert uuid.startswith("fb005c81")
        self.commands.append(data)
        if data == START:
            self.callbacks["fb005c81"](None, bytearray([0xF0, 2, 0, self.status]))
            for frame in self.parts.pop(0) if self.parts else ():
                self.callbacks["fb005c82"](None, bytearray(notification(*frame)))
            self.is_connected = not self.parts


@pytest.mark.parametrize("name", RECORDINGS)
def test_it_finds_starts_reconnects_and_stops(name, monkeypatch):
    frames, got = recording(name), bytearray()
    strap = VirtualStrap(monkeypatch, frames[:40], frames[42:])
    expected = [x for _, values in frames[:40] + frames[42:] for x in values]
    with contextlib.closing(open_source("ble://b2", 0)) as source:
        wait_until(lambda: got.extend(source.read()) or len(samples_and_gaps(got)[0]) >= len(expected))
    assert samples_and_gaps(got) == (expected, [2 * FRAME])
    assert strap.device.name == "Polar H10 B2"
    assert (strap.commands[:2], strap.commands[-1]) == ([START, START], STOP)
    assert not strap.is_connected


def test_the_true_rate_makes_no_gap_in_an_hour():
    assert gaps([(round(k * FRAME / 130.17 * 1e9), [k] * FRAME) for k in range(6500)]) == []


def test_bad_stamps_make_no_gap_and_hide_no_later_loss():
    frames = recording()
    frames[10] = (frames[9][0], frames[10][1])
    frames[20] = (frames[15][0], frames[20][1])
    frames[30] = (2**63, frames[30][1])
    frames[50:] = [(stamp - 10**12, values) for stamp, values in frames[50:]]
    del frames[80]
    assert gaps(frames) == [FRAME]


def test_a_clock_reset_while_away_is_bridged_by_this_clock():
    converter = Frames()
    data = converter.convert(notification(10**15, [1] * FRAME), 0)
    converter.restart()
    data += converter.convert(notification(10**9, [2] * FRAME), 10)
    assert samples_and_gaps(data)[1] == [1300 - FRAME]


def test_repeats_and_foreign_frames_are_skipped():
    converter, frame = Frames(), notification(1, [5] * FRAME)
    assert converter.convert(frame, 0)
    assert not any(converter.convert(bad, 0) for bad in (frame, frame[:4], frame[:-1], b"\2" + frame[1:]))


def test_a_refusal_is_an_error_and_the_strap_is_still_stopped(monkeypatch):
    strap = VirtualStrap(monkeypatch, status=5)
    with contextlib.closing(open_source("ble://", 0)) as source, pytest.raises(InputError, match="status 5"):
        wait_until(source.read)
    assert strap.commands == [START, STOP]


def test_a_silent_strap_is_started_again(monkeypatch):
    strap = VirtualStrap(monkeypatch)
    monkeypatch.setattr(polar, "QUIET_S", 0)
    with contextlib.closing(open_source("ble://", 0)):
        wait_until(lambda: strap.commands[:3] == [START, STOP, START])


def test_no_bluetooth_is_an_error(monkeypatch):
    async def scan(*_, **__):
        raise BleakError("No Bluetooth adapters found.")

    VirtualStrap(monkeypatch).find_device_by_filter = scan
    with contextlib.closing(open_source("ble://", 0)) as source, pytest.raises(InputError, match="No Bluetooth"):
        wait_until(source.read)


WITH_A_VIRTUAL_STRAP = """
import atexit, pathlib, sys, pytest
here = pathlib.Path(sys.argv.pop(1))
sys.path += [str(here.parent), str(here.parents[1])]
from test_polar import VirtualStrap, recording
from ecg_host.cli import main
strap = VirtualStrap(pytest.MonkeyPatch(), recording())
atexit.register(lambda: print("last command", strap.commands[-1].hex(), file=sys.stderr))
main()
"""


def test_monitor_labels_a_real_recording(processes):
    seconds = len(recording()) * FRAME // 130 - 1
    command = [COMMAND[0], "-c", WITH_A_VIRTUAL_STRAP, __file__]
    monitor = processes("monitor", "ble://", "--format", "jsonl", "--duration", seconds, command=command).wait()
    assert 84 <= len(jsonl(monitor.out, "beat")) <= 89  # two other detectors find 88 in the whole minute
    assert "130 Hz" in monitor.err
    assert "last command 0300" in monitor.err
