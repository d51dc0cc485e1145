"""A board's signal as blocks, with time kept through silence, resets and unplugging."""

import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

from ecg_edge import InputError
from ecg_edge.boards import protocol
from ecg_edge.boards.assemble import Assembler
from ecg_edge.boards.base import Board, Frame
from ecg_edge.toolkit import Block, Outage, check_rate
from ecg_host.link.columns import Columns
from ecg_host.link.listen import POLL_S, Starter, bauds_for, listen
from ecg_host.link.pace import PaceMeter, disagreement, settle_rate
from ecg_host.link.port import Port
from ecg_host.output.messages import say, warn

LIVE, SILENT, UNPLUGGED = "live", "silent", "unplugged"
# After a stall, the clock is asked whether samples were lost. A longer silence is announced.
_STALL_S, _SILENT_S = 0.3, 2.0
# Bytes that were only delayed, as on a network, arrive within this time of each other.
_CATCH_UP_S = 0.15
_RETRY_S = 0.5
# Enough of a gap for the core to give up its last beats and announce it.
_ANNOUNCE_S = 1.3
_MAX_WAITING_FRAMES = 200_000


@dataclass(frozen=True)
class LinkSettings:
    port: str
    board: Board | None = None
    baud: int | None = None
    rate: float | None = None
    channel: str | None = None
    # Whether to warn when samples arrive at another pace than their rate.
    check_pace: bool = True


class Acquisition:
    """Call `begin`, and then read `blocks`. Both return soon after `stop` is set."""

    def __init__(self, settings: LinkSettings, stop: threading.Event) -> None:
        self._settings, self._stop = settings, stop
        if settings.board and settings.board.start:
            settings.board.start(settings.rate)  # refuses a rate that the board lacks
        self.port = Port(settings.port, settings.baud or bauds_for(settings.board)[0])
        self._starter = Starter(self.port, settings.board, settings.rate)
        self._meter = PaceMeter()
        self._waiting: list[tuple[float, list[Frame]]] = []
        self._rate_source = ""
        self._heard_at = self._taken_at = self._retry_at = 0.0
        self._announced = 0
        self._restarted = False
        self._off_since: tuple[float, int] | None = None
        self.state = LIVE

    def _poll(self) -> list[Frame]:
        now = time.monotonic()
        if not self.port.is_open and now > self._retry_at:
            self._retry_at = now + _RETRY_S
            # The project's own counter is long enough to bridge a reconnection.
            if self.port.reopen() and self.board is not protocol.BOARD:
                self._decoder = self.board.decoder()
        if self.port.is_open:
            self._retry_at = now + _RETRY_S
        data = self.port.read()
        frames = self._decoder.feed(data) if data else []
        now = time.monotonic()
        if any(frame.values or frame.lead_off for frame in frames):
            if now - self._heard_at > 1:
                self._meter.restart()
            self._heard_at = now
            self._meter.add(now, frames)
            self._change(LIVE)
        elif now - self._heard_at > _STALL_S:
            frames = []  # junk alone says nothing of time
            if now - self._heard_at > _SILENT_S and self.state == LIVE:
                self._change(SILENT)
            if self.state != LIVE and self.port.is_open:
                self._starter.nudge()
        if not self.port.is_open:
            self._change(UNPLUGGED)
        if len(data) < 1000:
            time.sleep(POLL_S)
        return frames

    def _change(self, state: str) -> None:
        if state != self.state:
            news = {
                LIVE: "is back",
                SILENT: "has gone silent. Waiting for it",
                UNPLUGGED: "was disconnected. Retrying",
            }
            say(f"{self.port.name} {news[state]}.")
        self.state = state

    def _known_rate(self, frames: list[Frame], final: bool) -> float | None:
        """The rate and where it came from, once that and the channel can be settled."""
        settings, pace = self._settings, self._meter.pace
        if not any(frame.values for frame in frames[-50:]) and not (final and any(f.values for f in frames)):
            return None
        columns = Columns(self.board, self._decoder.names, frames)
        if final and not pace:
            pace = self._meter.estimate()
        rate, self._rate_source = settings.rate, "from --rate"
        if not rate:
            rate, self._rate_source = self._decoder.rate, "that the board states"
        if columns.needs_signal and not (final or pace or len(frames) > 2000):
            return None
        if not rate:
            rate, self._rate_source = columns.stamped_rate(), "from its time column"
        if not rate and pace:
            (rate, doubt), self._rate_source = settle_rate(self.board, pace), ""
            if doubt:
                warn(doubt)
        if not rate and final and self.board.rates:
            rate, self._rate_source = self.board.rates[0], "usual for this board"
        if rate:
            check_rate(rate)
            self._channel = columns.choose(settings.channel, rate)
        return rate

    def begin(self) -> bool:
        """Find the format and the rate, keeping what arrives meanwhile. False if stopped too soon."""
        settings = self._settings
        patient = bool(settings.board or settings.rate)
        found = listen(
            self.port, settings.board, self._starter, fixed_baud=bool(settings.baud), patient=patient, stop=self._stop
        )
        if not found:
            return False
        self.board, heard = found
        self._decoder = self.board.decoder()
        frames = self._decoder.feed(heard)
        self._heard_at = self._taken_at = time.monotonic()
        self._waiting.append((self._heard_at, list(frames)))
        check_at = 0.0
        while True:
            final = self._stop.is_set() or len(frames) > _MAX_WAITING_FRAMES or self.state != LIVE
            if final or self._meter.pace or time.monotonic() > check_at:
                check_at = time.monotonic() + 0.5
                if rate := self._known_rate(frames, final):
                    break
                if len(frames) > _MAX_WAITING_FRAMES:
                    if frames[-1].values:
                        raise InputError(
                            "the samples come too fast to be live, so their rate cannot be measured. Give --rate."
                        )
                    frames, self._waiting = [], []  # many minutes of lead-off, before any signal
                if self._stop.is_set():
                    return False
            if fresh := self._poll():
                frames += fresh
                self._waiting.append((self._heard_at, fresh))
        self.rate = rate
        self._assembler = Assembler(rate, self._channel, checked=self.board is protocol.BOARD)
        source = self._rate_source or "measured"
        say(
            f"{self.port.name}: {self.board.name} format at {self.port.baud} baud, channel {self._channel}, "
            f"{rate:g} Hz {source}."
        )
        return True

    def _lost_in_stall(self, seconds: float, frames: list[Frame]) -> int:
        """A counter is exact, but wraps, and restarts with the board. So the clock must agree."""
        by_clock = round(seconds * self.rate) - len(frames) - sum(frame.step - 1 for frame in frames[1:])
        modulus, counted = self._decoder.modulus, frames[0].step - 1
        if self.board is protocol.BOARD:
            return counted if counted < (seconds + 60) * self.rate else max(by_clock, 1)
        if modulus > 16 and not self._restarted:
            if not counted and by_clock < modulus / 2:
                return 0
            counted += modulus * max(0, round((by_clock - counted) / modulus))
            if abs(counted - by_clock) < 0.1 * self.rate:
                return counted
        return by_clock if by_clock > _STALL_S * self.rate else counted

    def _paced(self, now: float, frames: list[Frame]) -> list[Frame]:
        """On a full link `!` is shorter than a reading, so more of them come than samples would."""
        pace, kept = self._meter.pace, []
        for frame in frames:
            if frame.values or not frame.lead_off:
                self._off_since = None
            elif pace:
                since, count = self._off_since or (self._taken_at, 0)
                if count > (now - since) * pace + 1:
                    continue
                self._off_since = since, count + 1
            kept.append(frame)
        return kept

    def _take(self, now: float, frames: list[Frame]) -> Iterator[Block]:
        if now - self._taken_at > _STALL_S:
            lost = self._lost_in_stall(now - self._taken_at, frames)
            frames[0].step, self._off_since = max(lost - self._announced, 0) + 1, None
            self._announced = 0
        self._restarted = False
        for frame in frames:
            if frame.step > 1 << 31:
                frame.step = round(_STALL_S * self.rate)  # the counter went back: a restart
        yield from self._assembler.take(self._paced(now, frames))
        self._taken_at = now

    def blocks(self) -> Iterator[Block]:
        """An empty outage is given when there is nothing else, so that the caller has a turn."""
        for now, frames in self._waiting:
            if frames:
                yield from self._take(now, frames)
        self._waiting = []
        while not self._stop.is_set():
            was_open = self.port.is_open
            frames = self._poll()
            self._restarted |= not was_open
            if frames and self._heard_at - self._taken_at > _STALL_S:
                until = time.monotonic() + _CATCH_UP_S
                while time.monotonic() < until:
                    frames += self._poll()
            if frames:
                yield from self._take(self._heard_at, frames)
            elif time.monotonic() - self._heard_at > _SILENT_S and not self._announced:
                self._announced = round(_ANNOUNCE_S * self.rate)
                yield from self._assembler.interrupt(self._announced)
            else:
                yield Outage(0)
            if self._meter.pace and self._rate_source and self._settings.check_pace:
                if doubt := disagreement(self.rate, self._rate_source, self._meter.pace):
                    warn(doubt)
                self._rate_source = ""
        silent = round((time.monotonic() - self._taken_at) * self.rate) - self._announced
        yield from self._assembler.interrupt(max(silent, 0) if self._announced else 0)

    @property
    def lost(self) -> int:
        """Samples that were lost or damaged on the way."""
        return self._assembler.lost

    def close(self) -> None:
        self._starter.stop()
        self.port.close()
