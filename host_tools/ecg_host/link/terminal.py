"""A new pseudo-terminal, which another program opens as it would a board's port."""

import contextlib
import fcntl
import os
import select
import struct
import termios
import time
import tty

# pyserial flushes a port's input as it opens it, so wait this long before sending.
_OPENING_S = 0.3
_DRAIN_S = 5


class PseudoTerminal:
    def __init__(self) -> None:
        self._master, other = os.openpty()
        tty.setraw(other)
        self.name = os.ttyname(other)
        os.close(other)
        os.set_blocking(self._master, False)
        self._poll = select.poll()
        self._poll.register(self._master, select.POLLIN | select.POLLOUT)

    def _has_reader(self, wait_ms: int = 0) -> bool:
        return not any(event & select.POLLHUP for _, event in self._poll.poll(wait_ms))

    def wait_for_reader(self) -> None:
        while not self._has_reader():
            time.sleep(0.02)
        time.sleep(_OPENING_S)

    def read(self) -> bytes:
        with contextlib.suppress(OSError):
            return os.read(self._master, 4096)
        return b""

    def write(self, data: bytes) -> bool:
        """Waits for a slow reader. With none, the bytes are lost, as a board's would be."""
        while data and self._has_reader(100):
            with contextlib.suppress(BlockingIOError):
                data = data[os.write(self._master, data) :]
            if data:
                self.read()
        return not data

    def close(self) -> None:
        """Wait for the reader to drain the terminal, because closing it discards unread data."""
        if self._has_reader():
            other, until = (os.open(self.name, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK), time.monotonic() + _DRAIN_S)
            quiet = 0
            while quiet < 5 and time.monotonic() < until:
                time.sleep(0.02)
                unread = struct.unpack("i", fcntl.ioctl(other, termios.FIONREAD, bytes(4)))[0]
                quiet = 0 if unread else quiet + 1
            os.close(other)
        os.close(self._master)
