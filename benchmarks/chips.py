"""The C bundle on small chips, in QEMU: its labels, and the instructions that it takes."""

import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

from ecg_export.bundle import write_bundle
from ecg_train.data.databases import Databases
from ecg_train.data.records import read_record

# OSEA's own rate, and that of the project's Arduino sketches.
RATE_HZ, SKETCH_RATE_HZ = 200, 250
_SECONDS = 120
_FLAGS = "-std=c99 -O2 -ffp-contract=off -fno-math-errno --specs=picolibc.specs --oslib=semihost"
_EMULATION = (
    "-display none -icount shift=0 -semihosting-config enable=on,chardev=out -chardev stdio,id=out -serial none"
)


@dataclass(frozen=True)
class Chip:
    compiler: str
    emulator: str
    flash: int
    ram: int


_ARM = "arm-none-eabi-gcc -mthumb"
CHIPS = {
    "Cortex-M4F": Chip(
        f"{_ARM} -mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16", "qemu-system-arm -M mps2-an386", 0, 0x20000000
    ),
    # QEMU's only Cortex-M0 board has too little RAM, so this code runs on a Cortex-M3.
    "Cortex-M0+": Chip(f"{_ARM} -mcpu=cortex-m0plus", "qemu-system-arm -M mps2-an385", 0, 0x20000000),
    # The ESP32-C3 is an RV32IMC. The C library comes for RV32IMAC, whose atomics nothing here uses.
    "RV32IMAC": Chip(
        "riscv64-unknown-elf-gcc -march=rv32imac -mabi=ilp32",
        "qemu-system-riscv32 -M virt -bios none",
        0x80000000,
        0x80200000,
    ),
}


def run_on(chip: Chip, counts: NDArray[np.integer], rate: int = RATE_HZ) -> tuple[list[str], int, int]:
    """A line for each item, the instructions taken, and the bytes of state."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_bundle("default", folder / "bundle")
        numbers = ", ".join(map(str, counts.tolist()))
        (folder / "samples.h").write_text(f"#define RATE_HZ {rate}\nstatic const short samples[] = {{{numbers}}};\n")
        sizes = {"flash": chip.flash, "flash_size": 1 << 20, "ram": chip.ram, "ram_size": 1 << 16, "stack_size": 8192}
        memory = [f"-Wl,--defsym=__{symbol}={value}" for symbol, value in sizes.items()]
        sources = [Path(__file__).with_name("chip.c"), *folder.glob("bundle/src/*.c")]
        build: list[Any] = [*chip.compiler.split(), *_FLAGS.split(), *memory, "-I.", "-Ibundle/src", *sources]
        subprocess.run([*build, "-lm", "-o", "image"], cwd=folder, check=True)
        command = [*chip.emulator.split(), *_EMULATION.split(), "-kernel", "image"]
        output = subprocess.check_output(command, cwd=folder, stdin=subprocess.DEVNULL, text=True, timeout=120)
    *lines, last = output.splitlines()
    instructions, state = map(int, last.split())
    return lines, instructions, state


def cost(chip: Chip, rate: int) -> tuple[float, int]:
    """On the start of record 100: the instructions for a second of signal, and the bytes of state."""
    lead = read_record(Databases.at().fetch(["mitdb/100"])[0]).leads[0, : _SECONDS * 360]
    counts = np.round(200 * resample_poly(lead, rate, 360)).astype(int)
    _, instructions, state = run_on(chip, counts, rate)
    return instructions / _SECONDS, state


def chips() -> dict[str, Any]:
    figures = {}
    for name, chip in CHIPS.items():
        instructions, state = cost(chip, RATE_HZ)
        at_sketch_rate, _ = cost(chip, SKETCH_RATE_HZ)
        figures[name] = {"instructions_a_second": instructions, "at_sketch_rate": at_sketch_rate, "state_bytes": state}
    return figures
