"""Training may use only the first half of each noise record, because the second half is for testing."""

import re
from dataclasses import replace

import numpy as np
import pytest
import wfdb

from ecg_host.simulate import simulate
from ecg_train.data.augmentation.augment import noise_of
from ecg_train.data.databases import Databases
from ecg_train.data.records import read_record
from ecg_train.data.scenes.made import simulated_scene
from ecg_train.data.simulation.interference import Recorded
from ecg_train.data.splits import NOISE
from ecg_train.fitting import flutter
from ecg_train.recipe import all_recipes
from ecg_train.scoring.noise_stress import with_motion
from support import ROOT, write_record

# As in the real records, the middle is not at a whole second.
LENGTH = 61 * 360
HALF = LENGTH // 2


@pytest.fixture(scope="module")
def versions(tmp_path_factory):
    """Three data folders: the original, one whose noise has another second half, and one with another first half."""
    folders = []
    for changed in (slice(0), slice(HALF, None), slice(HALF)):
        root = tmp_path_factory.mktemp("data")
        write_record(root / "mine", "heart", simulate(60, 360), 360)
        (root / "nstdb").mkdir()
        for seed, name in enumerate(NOISE):
            noise, other = np.random.default_rng(seed).integers(-200, 200, (2, LENGTH, 2))
            noise[changed] = 3 * other[changed] + 50
            wfdb.wrsamp(
                name.removeprefix("nstdb/"), 360, ["mV"] * 2, ["noise1", "noise2"], d_signal=noise,
                fmt=["16"] * 2, adc_gain=[200] * 2, baseline=[0] * 2, write_dir=str(root / "nstdb"),
            )  # fmt: skip
        folders.append(Databases.at(root))
    return folders


def simulated_scenes(databases):
    recorded, random = Recorded(noise_of(databases)), np.random.default_rng(0)
    return np.concatenate([simulated_scene(number, [], recorded, random).signal for number in range(10)])


def steps_for_vf(databases):
    def with_two_leads(path, **options):
        record = read_record(path, **options)
        return replace(record, leads=record.leads[[0, -1]])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(flutter, "read_record", with_two_leads)
        for name, records in (("VFDB", ("mine/heart",)), ("DS1", ("mine/heart",)), ("SVDB", ())):
            patch.setattr(flutter, name, records)
        patch.setattr(flutter, "_fit", lambda parts: flutter._joined(parts)[0])
        patch.setattr(flutter, "_score", lambda record, weights: {})
        return flutter.fit_flutter(databases)[0]


@pytest.mark.parametrize("made_from", [noise_of, simulated_scenes, steps_for_vf])
def test_only_the_first_half_of_the_noise_reaches_training(versions, made_from):
    original, other_second_half, other_first_half = map(made_from, versions)
    np.testing.assert_array_equal(other_second_half, original)
    assert not np.array_equal(other_first_half, original)


def test_only_the_second_half_reaches_the_noise_stress_test(versions):
    record = read_record(versions[0].root / "mine/heart")
    original, other_second_half, other_first_half = (with_motion(record, version, 0).leads for version in versions)
    np.testing.assert_array_equal(other_first_half, original)
    assert not np.array_equal(other_second_half, original)


def test_no_other_module_reads_the_noise():
    """One that starts to needs a case in the test above. The three that are left out only name the records."""
    package, reads = ROOT / "train/ecg_train", re.compile(r"""(?<!"\()\b(NOISE|NSTDB|noise_of)\b|["']nstdb""")
    readers = {path.relative_to(package).as_posix() for path in package.rglob("*.py") if reads.search(path.read_text())}
    assert readers - {"data/splits.py", "data/databases.py", "fitting/joined/sources.py"} == {
        "data/augmentation/augment.py",
        "fitting/flutter.py",
        "fitting/joined/staging.py",
        "fitting/joined/teacher.py",
        "fitting/screen.py",
        "scoring/noise_stress.py",
    }


def test_no_recipe_trains_on_the_noisy_records_which_hold_both_halves():
    for recipe in all_recipes().values():
        assert not [name for name in (*recipe.records, *recipe.optional_databases) if name.startswith("nstdb")]
