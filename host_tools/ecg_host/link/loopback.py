"""A serial port whose other end is a thread of this process."""

import threading
from collections.abc import Callable

from ecg_host.link.port import Port


class Loopback(Port):
    """`sender` is given a function that writes. It waits for a slow reader, and the source ends when it does."""

    def __init__(self, baud: int, sender: Callable[[Callable[[bytes], bool]], object]) -> None:
        # With a time limit, pyserial's loop gives up part of the way through a write, and raises queue.Full.
        super().__init__("loop://", baud, write_timeout=None)
        self._thread = threading.Thread(target=sender, args=(self.write,), daemon=True)
        self._thread.start()

    def read(self) -> bytes:
        ended = not self._thread.is_alive()
        data = super().read()
        self.exhausted = ended and not data
        return data
