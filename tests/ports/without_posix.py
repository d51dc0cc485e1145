"""Runs `ecg-edge` with the modules and names that Windows lacks hidden from it."""

import os
import select
import signal
import sys

# These choose their own backends by the real system, so they are loaded before anything is hidden.
import asyncio  # noqa: F401  # isort: skip
import multiprocessing.popen_spawn_posix  # noqa: F401  # isort: skip
import click  # noqa: F401  # isort: skip
import numpy  # noqa: F401  # isort: skip
import serial.tools.list_ports  # noqa: F401  # isort: skip

MODULES = ("termios", "tty", "pty", "fcntl", "resource", "pwd", "grp")
NAMES = {
    os: ("pread", "pwrite", "openpty", "ttyname", "fork", "sched_getaffinity", "O_NOCTTY", "O_NONBLOCK"),
    select: ("poll", "select"),  # Windows has select, but only for sockets
    signal: ("SIGHUP", "SIGPIPE", "SIGALRM", "SIGKILL"),
}

sys.modules.update(dict.fromkeys(MODULES))
for module, names in NAMES.items():
    for name in names:
        vars(module).pop(name, None)

if __name__ == "__main__":
    from ecg_host.cli import main

    main()
