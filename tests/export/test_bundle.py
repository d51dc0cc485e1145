import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest

from ecg_host.simulate import simulate
from support import ROOT, STRICT_C, beats_of, cli, label, need, need_programs, run, wait_until

FIRMWARE = ROOT / "edge/firmware"
ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")


def test_the_bundle_builds_with_cmake_and_labels_as_python_does(tmp_path):
    need_programs("cmake", "make")
    cli("export", "default", "--c", tmp_path / "c")
    run("cmake", "-S", tmp_path / "c", "-B", tmp_path / "build")
    run("cmake", "--build", tmp_path / "build")
    counts = np.round(200 * simulate(60, 360).signal)
    lines = run(tmp_path / "build/label_stdin", 360, input="\n".join(map(str, counts)), text=True).splitlines()
    assert lines == [f"{b.sample} {b.label} {b.confidence:.3f}" for b in beats_of(label(counts, 360))] != []
    assert not re.search(rb"\b(malloc|calloc|realloc|free)\b", run("nm", "-u", tmp_path / "build/libecg_edge.a"))


def test_the_bundle_reports_the_events_that_python_does(tmp_path):
    need_programs("cc")
    cli("export", "default", "--c", tmp_path / "c")
    sources = (tmp_path / "c/extras/label_stdin.c", *(tmp_path / "c/src").glob("*.c"))
    run("cc", *STRICT_C, f"-I{tmp_path}/c/src", *sources, "-lm", "-o", tmp_path / "program")
    parts = (
        simulate(40, 360, pattern="N" * 14 + "VNVNVNVNNNVVNNNNNNVNNVNNVNNN").signal,
        np.random.default_rng(0).normal(0, 0.01, 6 * 360),
        simulate(30, 360, pattern="N", bpm=42).signal,
    )
    counts = np.round(200 * np.concatenate(parts))
    lines = run(tmp_path / "program", 360, input="\n".join(map(str, counts)), text=True).splitlines()
    events = [item for item in label(counts, 360) if item.type == "event"]
    assert {"bigeminy", "trigeminy", "couplet", "pause", "bradycardia"} <= {event.kind for event in events}
    assert [line for line in lines if line.split()[1].islower()] == [
        f"{round(360 * e.start)} {e.kind} {-1 if e.end is None else round(360 * e.end)}" + " uncertain" * e.uncertain
        for e in events
    ]


def test_the_arduino_example_compiles_as_cpp(tmp_path):
    need_programs("arm-none-eabi-g++")
    cli("export", "default", "--c", tmp_path / "c")
    (tmp_path / "Arduino.h").write_text(
        "enum { A0 }; unsigned long micros(); int analogRead(int);\n"
        "extern struct Port "
        "{ void begin(long); template <class T> void print(T); void println(const char *); } Serial;\n"
    )
    sketch = tmp_path / "c/examples/LabelBeats/LabelBeats.ino"
    run(
        "arm-none-eabi-g++",
        "-Wall",
        "-Werror",
        "-c",
        "-include",
        tmp_path / "Arduino.h",
        f"-I{tmp_path}/c/src",
        "-x",
        "c++",
        sketch,
        "-o",
        tmp_path / "o",
    )
    assert b"U ecg_edge_next\n" in run("arm-none-eabi-nm", tmp_path / "o")


def test_a_folder_in_use_is_left_alone(tmp_path):
    (tmp_path / "mine.c").write_text("")
    assert "not empty" in cli("export", "default", "--c", tmp_path, code=2).stderr


@pytest.fixture(scope="module")
def firmware(tmp_path_factory):
    """The link fails if the firmware outgrows its flash or RAM."""
    need_programs("arm-none-eabi-gcc", "make")
    folder = tmp_path_factory.mktemp("firmware")
    run("make", "-C", FIRMWARE, f"BUILD={folder}", f"ECG_EDGE={sys.executable} -m ecg_host")
    return folder / "firmware.elf"


def test_the_firmware_in_qemu_matches_the_host(firmware, data, processes):
    need_programs("qemu-system-arm")
    text, initialised, zeroed = map(int, run("arm-none-eabi-size", firmware).split()[6:9])
    assert text + initialised <= 64 * 1024
    assert initialised + zeroed <= 24 * 1024
    options = "-M mps2-an386 -display none -icount shift=0 -serial pty -kernel"
    qemu = processes(*options.split(), firmware, command=["qemu-system-arm"])
    port = wait_until(lambda: re.search(r"/dev/pts/\d+", qemu.out + qemu.err))[0]
    results = json.loads(
        cli("bench", data / "mitdb/208", "--port", port, "--speed", 100, "--duration", 90, "--json").stdout
    )
    assert results["identical"] == results["device_beats"] == results["host_beats"] > 140
    # The emulated clock counts instructions, a nanosecond each, so this does not depend on the machine.
    assert 20_000 < 1e9 * results["stages"]["device compute"]["median_s"] <= 400_000


def test_the_ad8232_sketch_compiles_for_an_uno(tmp_path):
    need_programs("avr-g++")
    need(ARDUINO.is_dir(), "Debian's arduino-core-avr")
    core = ARDUINO / "cores/arduino"
    flags = [
        "-mmcu=atmega328p",
        "-DF_CPU=16000000L",
        "-DARDUINO=10819",
        "-DDECIMAL_DIG=9",
        "-Os",
        "-ffunction-sections",
        f"-I{core}",
        f"-I{ARDUINO}/variants/standard",
    ]
    sketch = ROOT / "edge/sketches/ad8232/ad8232.ino"
    run("avr-g++", *flags, "-std=gnu++11", "-Wall", "-Werror", "-c", "-x", "c++", sketch, cwd=tmp_path)
    run(
        "avr-gcc",
        *flags,
        "-c",
        *(core / f"{name}.c" for name in ("wiring", "wiring_analog", "wiring_digital", "hooks")),
        cwd=tmp_path,
    )
    run(
        "avr-g++",
        *flags,
        "-std=gnu++11",
        "-c",
        *(core / f"{name}.cpp" for name in ("main", "HardwareSerial", "HardwareSerial0", "Print", "abi")),
        cwd=tmp_path,
    )
    run("avr-gcc", *flags, "-Wl,--gc-sections", *tmp_path.glob("*.o"), "-o", tmp_path / "sketch.elf")
    assert b" T __vector_11\n" in run("avr-nm", tmp_path / "sketch.elf")  # the timer's interrupt
