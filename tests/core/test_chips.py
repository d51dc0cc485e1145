import sys

import numpy as np
import pytest

from ecg_host.simulate import simulate
from support import ROOT, label, need, need_programs, run

sys.path.append(str(ROOT))
from benchmarks.chips import CHIPS, RATE_HZ, run_on


@pytest.mark.parametrize("name", ["Cortex-M0+", "RV32IMAC"])
def test_a_chip_with_no_floating_point_unit_gives_the_hosts_labels(name):
    chip = CHIPS[name]
    need_programs(chip.compiler.split()[0], chip.emulator.split()[0])
    specs = run(chip.compiler.split()[0], "-print-file-name=picolibc.specs", text=True)
    need("/" in specs, "picolibc")
    counts = np.round(200 * simulate(40, RATE_HZ, noise_mv=0.05).signal).astype(int)
    expected = [f"{beat.sample} {beat.label} {int(256 * beat.confidence)}" for beat in label(counts, RATE_HZ)]
    assert {line.split()[1] for line in expected} == set("NSV")
    assert run_on(chip, counts)[0] == expected
