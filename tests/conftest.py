import os

import pytest
from hypothesis import HealthCheck, settings

from support import DATA, SHARED, need

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# Tests run side by side, so each keeps to one core. None of them may download.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS"):
    os.environ[variable] = "1"
os.environ["ECG_EDGE_MIRROR"] = "file:///no-downloads-in-tests"


@pytest.fixture(scope="session")
def data():
    need((DATA / "mitdb/100.dat").exists(), "the PhysioNet databases: set ECG_EDGE_DATA")
    return DATA


@pytest.fixture(scope="session")
def shared():
    need((SHARED / "device-files").is_dir(), "the device files and bxb's output: set ECG_EDGE_SHARED")
    return SHARED


@pytest.fixture
def processes():
    """Starts programs that are killed when the test ends."""
    from support import Process

    started = []

    def start(*arguments, **options):
        started.append(Process(*arguments, **options))
        return started[-1]

    yield start
    for process in started:
        process.close()
