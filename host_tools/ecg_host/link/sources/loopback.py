"""A serial port whose other end is a thread of this process."""

import threading
from collections.abc import Callable

from ecg_host.link.sources.port import Port


class Loopback(Port):
    """`sender` runs in a thread, and is given a blocking write function. The source ends when it returns."""

    def __init__(self, baud: int, sender: Callable[[Callable[[bytes], bool]], object]) -> None:
        # With a timeout, pyserial's loop:// can abandon a write part-way and raise queue.Full.
        super().__init__("loop://", baud, write_timeout=None)
        self._thread = threading.Thread(target=sender, args=(self.write,), daemon=True)
        self._thread.start()

    def read(self) -> bytes:
        ended = not self._thread.is_alive()
        data = super().read()
        self.exhausted = ended and not data
        return data
