import json
import re
import sys

import numpy as np
import pytest

from ecg_host.simulate import DEMO_PATTERN, simulate
from support import ROOT, STRICT_C, beats_of, cli, label, need_programs, run, wait_until

FIRMWARE = ROOT / "edge/firmware"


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
        simulate(48, 360, pattern="N" * 14 + "VNVNVNVNNNVVNNNNNNVNNVNNVNNNNVVVVVVNN").signal,
        np.random.default_rng(0).normal(0, 0.01, 6 * 360),
        simulate(30, 360, pattern="N", bpm=42).signal,
    )
    counts = np.round(200 * np.concatenate(parts))
    lines = run(tmp_path / "program", 360, input="\n".join(map(str, counts)), text=True).splitlines()
    events = [item for item in label(counts, 360) if item.type == "event"]
    assert {"bigeminy", "trigeminy", "couplet", "vt", "pause", "bradycardia"} <= {event.kind for event in events}
    assert [line for line in lines if line.split()[1].islower()] == [
        f"{round(360 * e.start)} {e.kind} {-1 if e.end is None else round(360 * e.end)}" + " uncertain" * e.uncertain
        for e in events
    ]


def test_the_program_in_the_c_reference_prints_beats_a_gap_and_a_lead_off(tmp_path):
    need_programs("cc")
    cli("export", "default", "--c", tmp_path / "c")
    (tmp_path / "main.c").write_text(re.search(r"```c\n(.*?)```", (ROOT / "docs/firmware.md").read_text(), re.S)[1])
    sources = (tmp_path / "main.c", *(tmp_path / "c/src").glob("*.c"))
    run("cc", *STRICT_C, f"-I{tmp_path}/c/src", *sources, "-lm", "-o", tmp_path / "program")
    counts = np.round(200 * simulate(30, 250).signal)
    lines = run(tmp_path / "program", input="\n".join(map(str, counts)), text=True).splitlines()
    beats = beats_of(label(np.append(counts, np.full(1000, np.nan)), 250))
    assert {beat.label for beat in beats} == set("NSV")
    assert [line for line in lines if " to " not in line] == [f"{beat.sample} {beat.label}" for beat in beats]
    assert [line for line in lines if " to " in line] == ["7500 to 8000 gap", "8000 to 8500 lead_off"]


@pytest.mark.parametrize(("model", "has_it"), [("default", False), ("paper", True)])
def test_only_a_bundle_that_needs_the_legacy_path_has_it(model, has_it, tmp_path):
    cli("export", model, "--c", tmp_path / "c")
    assert {(tmp_path / "c/src" / file.name).exists() for file in ROOT.glob("edge/core/legacy/*")} == {has_it}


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


@pytest.fixture
def port(firmware, processes):
    """The serial port of the firmware, in QEMU."""
    need_programs("qemu-system-arm")
    options = "-M mps2-an386 -display none -icount shift=0 -serial pty -kernel"
    qemu = processes(*options.split(), firmware, command=["qemu-system-arm"])
    return wait_until(lambda: re.search(r"/dev/pts/\d+", qemu.out + qemu.err))[0]


def test_the_firmware_in_qemu_tells_vt_while_it_lasts(port, tmp_path):
    np.save(tmp_path / "vt.npy", simulate(25, 250, pattern=DEMO_PATTERN).signal)
    result = cli("bench", tmp_path / "vt.npy", "--rate", 250, "--port", port, "--speed", 50, "--json")
    announced, whole = (event for event in json.loads(result.stdout)["events"] if event["kind"] == "vt")
    assert (announced["end"], announced["start"]) == (None, whole["start"])
    assert (whole["beats"], whole["bpm"]) == (9, pytest.approx(170, abs=3))


def test_the_firmware_in_qemu_matches_the_host(firmware, port, data):
    text, initialised, zeroed = map(int, run("arm-none-eabi-size", firmware).split()[6:9])
    assert text + initialised <= 86 * 1024
    assert initialised + zeroed <= 24 * 1024
    results = json.loads(
        cli("bench", data / "mitdb/208", "--port", port, "--speed", 100, "--duration", 90, "--json").stdout
    )
    assert results["identical"] == results["device_beats"] == results["host_beats"] > 140
    # The emulated clock counts instructions, a nanosecond each, so this does not depend on the machine.
    assert 20_000 < 1e9 * results["stages"]["device compute"]["median_s"] <= 600_000
