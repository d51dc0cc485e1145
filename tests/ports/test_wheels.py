"""The wheels' libraries, each under an emulator, against the host's."""

import os
import re
import shutil
import subprocess
import zipfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from build_wheels import BINDING, CORE, TARGETS, build_library, pack_wheel, without_windows_runtime
from ecg_host.simulate import simulate
from support import ROOT, beats_of, cli, label, need, need_programs, run

RATE_HZ = 360
HERE = Path(__file__).parent
# These make MinGW's headers call msvcrt.dll, and start the program in windows_main.c.
WINDOWS_FLAGS = ("-D__MSVCRT_VERSION__=0x700", "-D__USE_MINGW_ANSI_STDIO=0", "-Wl,--entry=mainCRTStartup")
# Each emulator has the oldest processor that the wheel is for.
ARM_EMULATORS = {
    "linux-aarch64": ("qemu-aarch64", "-cpu", "cortex-a53", "-L", "/usr/aarch64-linux-gnu"),
    "linux-armv7": ("qemu-arm", "-cpu", "cortex-a7", "-L", "/usr/arm-linux-gnueabihf"),
    # Debian's C library needs ARMv7, so this one cannot be run on an ARM1176.
    "linux-armv6": ("qemu-arm", "-cpu", "cortex-a7", "-L", "/usr/arm-linux-gnueabihf"),
}


def build_program(name, folder):
    """The C bundle's example with its model, linked to a wheel's library in place of the core's sources."""
    need(find_spec("ziglang"), "the package ziglang")
    target, bundle, program = TARGETS[name], folder / "bundle", folder / "label.exe"
    library = build_library(target, folder)
    cli("export", "default", "--c", bundle)
    # A wheel has every part of the core, and so a larger state than this bundle's own sources have.
    shutil.copy(CORE / "dsp/ecg_parts.h", bundle / "src")
    sources = (bundle / "extras/label_stdin.c", bundle / "src/ecg_model.c")
    linked = [library]
    if target.is_windows:
        runtime = without_windows_runtime(HERE / "windows_main.def", folder)
        linked = [*folder.glob("*.lib"), HERE / "windows_main.c", *WINDOWS_FLAGS, *runtime]
    run(*target.compiler, "-O2", "-s", f"-I{bundle}/src", f"-I{CORE}/legacy", *sources, *linked, "-o", program)
    return program


def check_labels(*command, **options):
    patient = simulate(60, RATE_HZ).signal
    counts = np.round(200 * (patient + np.random.default_rng(0).normal(0, 0.05, len(patient))))
    lines = run(*command, RATE_HZ, input="\n".join(map(str, counts)), text=True, **options).splitlines()
    beats = beats_of(label(counts, RATE_HZ))
    assert {"N", "V"} <= {beat.label for beat in beats}
    assert [line for line in lines if line.split()[1].isupper()] == [
        f"{beat.sample} {beat.label} {beat.confidence:.3f}" for beat in beats
    ]


@pytest.mark.parametrize("name", ARM_EMULATORS)
def test_an_arm_library_gives_the_hosts_labels(name, tmp_path):
    emulator = ARM_EMULATORS[name]
    need_programs(emulator[0])
    need(Path(emulator[-1]).is_dir(), f"the C library in {emulator[-1]}")
    check_labels(*emulator, build_program(name, tmp_path))


def test_the_windows_library_gives_the_hosts_labels(tmp_path):
    need_programs("wine", "wineserver")
    program, prefix = build_program("windows-x86_64", tmp_path), tmp_path / "wine"
    # Without Mono and Gecko, Wine does not offer to download them.
    settings = {"WINEPREFIX": str(prefix), "WINEDEBUG": "-all", "WINEDLLOVERRIDES": "mscoree,mshtml="}
    environment = {**os.environ, **settings}
    try:
        check_labels("wine", program, env=environment)
    finally:
        subprocess.run(["wineserver", "--kill"], env=environment, check=False)  # only this prefix's
        shutil.rmtree(prefix, ignore_errors=True)


def test_windows_exports_all_that_python_uses():
    code = "".join(path.read_text() for path in ROOT.glob("*/ecg_*/**/*.py"))
    functions = set(re.findall(r"\b(?:lib|library)\.(ecg_\w+)", code))
    data = {f"{name} DATA" for name in re.findall(r'in_dll\(lib, "(\w+)"', code)}
    exported = {line.strip() for line in (BINDING / "exports.def").read_text().splitlines()}
    assert functions
    assert data
    assert functions | data <= exported


def test_a_wheel_is_tagged_for_its_platform_and_lists_its_library(tmp_path):
    need(find_spec("wheel"), "the package wheel")
    python_wheel, library = tmp_path / "python.whl", tmp_path / "_libcore.pyd"
    with zipfile.ZipFile(python_wheel, "w") as archive:
        archive.writestr("ecg_edge/__init__.py", "")
        archive.writestr("ecg_edge-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
    library.write_bytes(b"library")
    pack_wheel(python_wheel, library, TARGETS["windows-x86_64"], tmp_path)
    with zipfile.ZipFile(tmp_path / "ecg_edge-1-py3-none-win_amd64.whl") as archive:
        assert b"ecg_edge/_libcore.pyd,sha256=" in archive.read("ecg_edge-1.dist-info/RECORD")
        assert b"Root-Is-Purelib: false" in archive.read("ecg_edge-1.dist-info/WHEEL")
