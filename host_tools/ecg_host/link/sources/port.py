"""A serial port or pyserial URL, with errors that say what to do."""

import contextlib
import errno
import os
import re
import sys

import serial

from ecg_edge import InputError
from ecg_host.link.source import READ_BYTES, Source

# Any of these can come out of pyserial when a device goes away.
FAULTS: tuple[type[Exception], ...] = (OSError, ValueError, TypeError)
with contextlib.suppress(ImportError):  # Windows has no termios
    import termios

    FAULTS += (termios.error,)
_WRITE_TIMEOUT_S = 1
# On Windows, pyserial gives the cause only as text. Access is denied to a COM port that is in use.
_WINDOWS_CAUSES = {"PermissionError": errno.EBUSY, "FileNotFoundError": errno.ENOENT}


def list_ports() -> list[str]:
    from serial.tools.list_ports import comports  # it needs a system call that Wine lacks

    return [f"{port.device}  {port.description}".removesuffix("  n/a") for port in sorted(comports())]


def _code(error: Exception) -> int | None:
    if cause := re.search(rf": ({'|'.join(_WINDOWS_CAUSES)})\(", str(error)):
        return _WINDOWS_CAUSES[cause[1]]
    return getattr(error, "errno", None)


def _why(name: str, error: Exception) -> str:
    code = _code(error)
    if code in (errno.EACCES, errno.EPERM) and sys.platform == "linux":
        return "no permission. Join the dialout group (sudo usermod -aG dialout $USER) and log in again."
    if code in (errno.EBUSY, errno.EAGAIN):
        return "it is busy. Close the other program that has it open, such as the Arduino Serial Monitor."
    if code == errno.ENOENT:
        return "there is no such port. `ecg-edge monitor` with no PORT lists them."
    if os.path.isfile(name) or os.path.isdir(name):
        return "it is not a serial port. For a saved file, use `ecg-edge classify`."
    return str(error).rpartition(f"{name}: ")[2].rstrip(".") + "."


class Port(Source):
    """Reads never block. With `write_timeout` None, writes block for as long as it takes."""

    baud: int

    def __init__(self, name: str, baud: int, write_timeout: float | None = _WRITE_TIMEOUT_S) -> None:
        self.name, self.baud, self._write_timeout = name, baud, write_timeout
        self.is_remote = name.startswith(("socket:", "rfc2217:"))
        self._serial: serial.SerialBase | None = None
        try:
            self._open()
        except FAULTS as error:
            raise InputError(f"cannot open {name}: {_why(name, error)}") from None

    def _open(self) -> None:
        # pyserial's RFC 2217 client refuses a write timeout.
        timeout = None if self.name.startswith("rfc2217:") else self._write_timeout
        self._serial = serial.serial_for_url(self.name, self.baud, timeout=0, write_timeout=timeout, exclusive=True)

    @property
    def is_open(self) -> bool:
        return self._serial is not None

    def reopen(self) -> bool:
        with contextlib.suppress(*FAULTS):
            self._open()
        return self.is_open

    def set_baud(self, baud: int) -> None:
        """A baud rate that the adapter does not support is ignored."""
        if self._serial:
            with contextlib.suppress(*FAULTS):
                self._serial.baudrate = self.baud = baud

    def read(self) -> bytes:
        """What has arrived. If the device has gone, the port closes."""
        try:
            return bytes(self._serial.read(READ_BYTES)) if self._serial else b""
        except FAULTS:
            self.close()
            return b""

    def disconnect(self) -> None:
        self.close()

    def write(self, data: bytes) -> bool:
        try:
            return bool(self._serial and self._serial.write(data))
        except serial.SerialTimeoutException:
            return False
        except FAULTS:
            self.close()
            return False

    def close(self) -> None:
        if self._serial:
            with contextlib.suppress(*FAULTS):
                self._serial.close()
        self._serial = None
