"""Works out a port's baud rate and format by listening. It sends nothing to an unknown board."""

import math
import threading
from collections.abc import Iterable
from itertools import cycle

from ecg_edge import InputError
from ecg_edge.boards import BOARDS, identify, speaks
from ecg_edge.boards.base import Board
from ecg_host.link.source import Source
from ecg_host.output.messages import warn

BAUDS = (115200, 9600, 57600, 230400, 38400, 19200, 250000, 500000, 460800, 921600, 1000000, 74880)
# The polling interval, which can add this much to a label's latency. Polling faster costs CPU time.
POLL_S = 0.035
# An Arduino restarts when its port is opened, and is silent for up to 2 s.
SILENCE_S = 6.0
# Each baud rate is tried for _TRIAL_S, which is enough for two dozen frames at the lowest sample rate.
_TRIAL_S, _FIXED_TRIALS = 0.7, 6
_IDENTIFY_S, _TAIL_BYTES, _KEPT_BYTES = 0.1, 3000, 1 << 20
_BANNER_BYTES = 100
# Give up if bytes have arrived for this long without matching a format.
_LONGEST_SEARCH_S = 9.0
# The time between start commands. Chords reads all that it receives within a second as one command.
_RESTART_S = 2.5


def bauds_for(board: Board | None) -> list[int]:
    return list(dict.fromkeys([*(board.bauds if board else ()), *BAUDS]))


class Starter:
    """Sends a board its start command, and again for as long as it stays silent."""

    def __init__(self, port: Source, board: Board | None, rate: float | None) -> None:
        self._port, self._board = port, board
        self._commands = board.start(rate) if board and board.start else ()
        self._due = 0.0

    def _send(self, commands: Iterable[bytes]) -> None:
        for k, command in enumerate(commands):
            self._port.wait(0.1 * bool(k))
            self._port.write(command)

    def nudge(self) -> bool:
        if not self._commands or self._port.now() < self._due:
            return False
        self._send(self._commands)
        self._due = self._port.now() + _RESTART_S
        return True

    def stop(self) -> None:
        if self._commands and self._board:
            self._send(self._board.stop)


def _silence(port: Source, board: Board | None) -> str:
    if not port.baud:
        return f"nothing has come from {port.name} in {SILENCE_S:.0f} s. Check that the sender is running."
    starting = ", ".join(name for name, known in BOARDS.items() if known.start)
    hint = "" if board else f" A board that waits for a start command needs --board ({starting})."
    return f"nothing has come from {port.name} in {SILENCE_S:.0f} s. Check the cable and the sketch.{hint}"


def listen(
    port: Source, board: Board | None, starter: Starter, *, fixed_baud: bool, patient: bool, stop: threading.Event
) -> tuple[Board, bytes] | None:
    """Detect the board, and return it with the bytes received so far, or None if stopped first.

    With `patient`, silence gives a warning instead of an error. Bytes that match no format are always an error.
    """
    bauds = [port.baud or 0] * _FIXED_TRIALS if fixed_baud or not port.baud else bauds_for(board)
    following, heard, trials = cycle(bauds[1:] + bauds[:1]), bytearray(), 0
    began, checked_at, trial_ends, fresh, nudges = port.now(), 0.0, None, False, 0
    opened = math.inf
    while not stop.is_set():
        now = port.now()
        if data := port.read():
            heard, opened = heard + data, min(opened, now)
            del heard[:-_KEPT_BYTES]
            fresh, trial_ends = True, trial_ends or now + _TRIAL_S
        elif port.exhausted and not fresh:
            raise InputError(f"{port.name} ended before its format could be told. See docs/boards.md for the formats.")
        elif not port.is_open and not fresh:
            if not patient:
                raise InputError(f"{port.name} closed before its format could be told")
            port.wait(0.5)
            port.reopen()
        elif not trial_ends and starter.nudge():
            nudges += 1
            if nudges > 2 and not fixed_baud and board:  # its commands, too, need the right baud
                port.set_baud(board.bauds[nudges % len(board.bauds)])
        if fresh and (now > checked_at + _IDENTIFY_S or len(data) > _TAIL_BYTES):
            checked_at, fresh, tail = now, False, bytes(heard[-_TAIL_BYTES:])
            if found := (board if speaks(board, tail) else None) if board else identify(tail):
                return found, bytes(heard)
            if board and (other := identify(tail)):
                raise InputError(f"{port.name} sends the {other.name} format, not {board.name}. Leave out --board.")
        if trial_ends and now > trial_ends:
            # Keep the baud rate if all that came was a readable start-up banner.
            if (
                not bytes(heard[-200:]).isascii()
                or 0 in heard[-200:]
                or (now - checked_at < 0.3 and len(heard) > _BANNER_BYTES)
            ):
                trials += 1
                port.set_baud(next(following))
            trial_ends, began = None, now
            if trials > len(bauds) or now > opened + _LONGEST_SEARCH_S:
                raise InputError(_undecodable(port, fixed_baud))
        if not trial_ends and now > began + SILENCE_S:
            if not patient:
                raise InputError(_undecodable(port, fixed_baud) if trials else _silence(port, board))
            warn(_silence(port, board) + " Still listening.")
            began = float("inf")
        if not data:
            port.wait(POLL_S)
    return None


def _undecodable(port: Source, fixed_baud: bool) -> str:
    if not port.baud:
        return f"what {port.name} sends is in no known format. See docs/boards.md for the formats."
    if fixed_baud:
        return (
            f"what {port.name} sends at {port.baud} baud is in no known format. The baud rate is probably "
            "wrong: leave out --baud to search for it."
        )
    return (
        f"what {port.name} sends is in no known format at any usual baud rate. Give its --baud, or see "
        "docs/boards.md for the formats."
    )
