"""A board on a pseudo-terminal, behind a name that survives unplugging."""

import os
import termios
import threading
import time

import numpy as np

from ecg_edge.boards import BOARDS
from ecg_host.link.terminal import PseudoTerminal
from ecg_host.simulate import simulate


def counts(seconds, rate, **options):
    patient = simulate(seconds, rate, **options)
    return np.round(200 * patient.signal + 512).astype(int).tolist(), patient


class FakeBoard:
    def __init__(self, folder, name="olimex", rate=250):
        self.port, self.board, self.rate = folder / "ttyFAKE", BOARDS[name], rate
        self.heard, self.terminal = b"", None
        self.plug()

    def plug(self):
        self.terminal = PseudoTerminal()
        self.port.symlink_to(self.terminal.name)

    def unplug(self):
        self.port.unlink()
        self.terminal.close()

    @property
    def baud(self):
        return termios.tcgetattr(self.terminal._master)[5]

    def commands(self):
        self.heard += self.terminal.read()
        return self.heard

    def connect(self):
        waiting = threading.Thread(target=self.terminal.wait_for_reader, daemon=True)
        waiting.start()
        waiting.join(60)
        assert not waiting.is_alive()
        self.began = time.monotonic()

    def burst(self, values, first=0):
        self.terminal.write(self.board.encode(values, first, self.rate))

    def play(self, values, start_s, end_s, counter=None, spoil=lambda data: data):
        """Send each sample at its own time since `connect`."""
        first, step = round(start_s * self.rate), round(0.02 * self.rate)
        for k in range(first, round(end_s * self.rate), step):
            time.sleep(max(0, self.began + (k + step) / self.rate - time.monotonic()))
            self.terminal.write(
                spoil(self.board.encode(values[k : k + step], k if counter is None else counter + k - first, self.rate))
            )

    def drain(self):
        """Close once all has been read, and stay unplugged."""
        if os.path.lexists(self.port):
            self.unplug()
