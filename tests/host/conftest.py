import signal

import pytest

# This is far beyond any test's time on a busy machine. It only turns a hang into a failure that shows its place.
DEADLINE_S = 300


@pytest.fixture(autouse=True)
def deadline():
    """Interrupts a test that waits for ever on a pipe, a socket, a terminal or a thread, and then its clean-up."""

    def give_up(number, frame):
        pytest.fail(f"still running after {DEADLINE_S} s")

    before = signal.signal(signal.SIGALRM, give_up)
    signal.setitimer(signal.ITIMER_REAL, DEADLINE_S, DEADLINE_S)
    yield
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, before)
