import sys

import numpy as np
import pytest

from ecg_edge.toolkit import gated_beats, load_model
from ecg_host.simulate import simulate
from support import ROOT, label, need, need_programs, run

sys.path.append(str(ROOT))
from benchmarks.chips import CHIPS, RATE_HZ, cost, load, run_on, vf_onset


def available(name):
    chip = CHIPS[name]
    need_programs(chip.compiler.split()[0], chip.emulator.split()[0])
    specs = run(chip.compiler.split()[0], "-print-file-name=picolibc.specs", text=True)
    need("/" in specs, "picolibc")
    return chip


@pytest.mark.parametrize("name", ["Cortex-M0+", "RV32IMAC"])
def test_a_chip_with_no_floating_point_unit_gives_the_hosts_labels(name):
    chip = available(name)
    counts = np.round(200 * simulate(40, RATE_HZ, noise_mv=0.05).signal).astype(int)
    expected = [f"{beat.sample} {beat.label} {int(256 * beat.confidence)}" for beat in label(counts, RATE_HZ)]
    assert {line.split()[1] for line in expected} == set("NSV")
    assert run_on(chip, counts).lines == expected


@pytest.mark.parametrize("name", CHIPS)
def test_a_chip_sleeps_and_wakes_as_the_host_does(name):
    chip = available(name)
    counts = np.round(200 * simulate(60, RATE_HZ, pattern="N" * 25 + "V" + "N" * 25 + "S").signal).astype(int)
    assert len(gated_beats(counts, RATE_HZ, load_model("default"))) > 25
    expected = [f"{beat.sample} {beat.label} {int(256 * beat.confidence)}" for beat in label(counts, RATE_HZ)]
    assert run_on(chip, counts).lines == expected


@pytest.mark.parametrize(("name", "budget"), [("Cortex-M4F", 210_000), ("Cortex-M0+", 900_000)])
def test_the_library_keeps_to_its_instructions_and_ram(name, budget, data, monkeypatch):
    """QEMU counts instructions, so this does not depend on the machine's speed."""
    chip = available(name)
    need(run(chip.compiler.split()[0], "-dumpversion", text=True).startswith("12."), "arm-none-eabi-gcc 12")
    monkeypatch.setenv("ECG_EDGE_DATA", str(data))
    usual = cost(chip, RATE_HZ)
    assert usual.mean_second <= budget
    assert usual.state <= 13 * 1024 + 512
    assert load(chip, max(usual.worst_second, run_on(chip, vf_onset()).worst_second)) < 0.5
