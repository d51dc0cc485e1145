"""A board on a pseudo-terminal, behind a name that survives unplugging."""

import os
import threading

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

    def commands(self):
        self.heard += self.terminal.read()
        return self.heard

    def connect(self):
        waiting = threading.Thread(target=self.terminal.wait_for_reader, daemon=True)
        waiting.start()
        waiting.join(60)
        assert not waiting.is_alive()

    def burst(self, values, first=0):
        self.terminal.write(self.board.encode(values, first, self.rate))

    def drain(self):
        """Close once all has been read, and stay unplugged."""
        if os.path.lexists(self.port):
            self.unplug()
