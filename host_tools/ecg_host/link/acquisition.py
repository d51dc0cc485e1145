"""Reads a board's signal as blocks, keeping sample times right through silence, resets and unplugging."""

import math
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from ecg_edge import InputError
from ecg_edge.boards import protocol, text
from ecg_edge.boards.assemble import Assembler
from ecg_edge.boards.base import Board
from ecg_edge.toolkit import Block, Outage
from ecg_host.link.link import LIVE, SILENT, UNPLUGGED, Link
from ecg_host.link.listen import POLL_S, Starter, listen
from ecg_host.link.source import Source
from ecg_host.link.startup import Startup
from ecg_host.output.messages import say, warn
from ecg_host.readers.recording import Options
from ecg_host.timing.live.clock import Clock
from ecg_host.timing.live.deliveries import Delivery, News, Output, RateChange
from ecg_host.timing.live.stamps import Stamps

_NEWS = {LIVE: "is back", SILENT: "has gone silent. Waiting for it", UNPLUGGED: "was disconnected. Retrying"}
# The user is told of a silence after _SILENT_S. A network connection is reopened after _DEAD_S.
_SILENT_S, _DEAD_S = 2.0, 5.0
_RETRY_S = 0.5
# A poll that comes this long after the last one was held up.
_LATE_READ_S = 0.25
# A gap this long makes the core report its pending beats and announce the gap.
_ANNOUNCE_S = 1.3
# After a read of this size, more is probably waiting.
_BACKLOG_BYTES = 4000


@dataclass(frozen=True)
class LinkSettings:
    board: Board | None = None
    baud: int | None = None
    rate: float | None = None
    channel: str | None = None
    # Whether to warn when the measured arrival rate differs from the nominal sample rate.
    check_pace: bool = True
    time_column: str | None = None
    time_unit: str | None = None


class Acquisition(Link):
    def __init__(self, source: Source, settings: LinkSettings, stop: threading.Event) -> None:
        self.source, self._settings, self._stop = source, settings, stop
        self._starter = Starter(source, settings.board, settings.rate)
        self._heard_at = self._retry_at = self._dialled_at = 0.0
        # The last poll, and the first since this process was last stopped. Silence before that is not the board's.
        self._polled_at = self._woke_at = 0.0
        self._reconnected = self._backlog = False
        self._lost_earlier = 0

    def _reconnect(self, now: float) -> None:
        source = self.source
        if source.is_open and source.is_remote and now - max(self._heard_at, self._woke_at, self._dialled_at) > _DEAD_S:
            source.disconnect()
        if source.is_open:
            self._retry_at = now + _RETRY_S
            return
        # Keep the decoder for the project's protocol, whose 32-bit counter stays valid across a reconnection.
        if not self._reconnected and self.board is not protocol.BOARD:
            self._decoder = self.board.decoder()
        self._reconnected = True
        if now > self._retry_at:
            source.reopen()
            self._dialled_at = source.now()
            self._retry_at = self._dialled_at + _RETRY_S

    def _poll(self) -> Delivery | None:
        source = self.source
        if not self._backlog:
            source.wait(POLL_S)
        # Read the time first, so that a stall of this process is not mistaken for silence from the board.
        asked_at, data = source.now(), source.read()
        self._backlog = len(data) >= _BACKLOG_BYTES
        frames = self._decoder.feed(data) if data else []
        away_s = asked_at - self._polled_at
        if away_s > _SILENT_S and source.is_open:
            self._woke_at = asked_at
        self._polled_at, quiet_s = asked_at, asked_at - max(self._heard_at, self._woke_at)
        if frames and (frames[-1].values or any(frame.values or frame.lead_off for frame in frames)):
            self._heard_at = source.now()
            delivery = Delivery(self._heard_at, frames, self._reconnected, read_late=away_s > _LATE_READ_S)
            self._reconnected = False
            self._change(LIVE)
            return delivery
        if not source.is_open and not source.exhausted:
            self._change(UNPLUGGED)
        elif quiet_s > _SILENT_S:
            self._change(SILENT if self.state == LIVE else self.state)
            self._starter.nudge()
        self._reconnect(asked_at)
        # Damaged frames count as samples only just after good ones. Otherwise they are junk, and mark no time.
        return Delivery(asked_at, frames) if frames and quiet_s < 10 * POLL_S else None

    def _change(self, state: str) -> None:
        if state != self.state:
            say(f"{self.source.name} {_NEWS[state]}.")
        self.state = state

    def begin(self) -> bool:
        """Detect the format and the rate, buffering what arrives meanwhile. Returns False if stopped first."""
        source, settings = self.source, self._settings
        board = settings.board or source.board
        patient = bool(board or settings.rate or not source.baud)
        found = listen(source, board, self._starter, fixed_baud=bool(settings.baud), patient=patient, stop=self._stop)
        if not found:
            return False
        self.board, heard = found
        self._decoder, self._heard_at = self.board.decoder(), source.now()
        options = Options(settings.rate, settings.channel, warn, settings.time_column, settings.time_unit)
        startup = Startup(self.board, self._decoder, options, self._heard_at)
        startup.add(Delivery(self._heard_at, self._decoder.feed(heard)))
        while not (findings := startup.findings(source.now(), self._is_over or self.state == UNPLUGGED)):
            if source.exhausted:
                raise InputError(f"{source.name} ended before its sample rate could be measured. Give --rate.")
            if self._stop.is_set():
                return False
            if delivery := self._poll():
                startup.add(delivery)
        stamps = Stamps(findings.time, findings.channel, findings.rate.hz, warn) if findings.time else None
        self.is_whole, self.millivolts = self.board is not text.BOARD, source.millivolts or self.board.millivolts
        self.clock = Clock(findings.rate, self._decoder.modulus, self.is_whole or bool(stamps), stamps)
        self._channel, self._waiting = 0 if stamps else findings.channel, startup.deliveries
        first = self._waiting[0]
        age_s = source.now() - first.at + len(first.frames) / findings.rate.hz
        self.start = datetime.now().astimezone() - timedelta(seconds=age_s)
        self._assembler = self._new_assembler(findings.rate.hz)
        speed = f" at {source.baud} baud" if source.baud else ""
        say(
            f"{source.name}: {self.board.name} format{speed}, channel {findings.channel}, "
            f"{findings.rate.hz:g} Hz {findings.rate.source}."
        )
        return True

    @property
    def _is_over(self) -> bool:
        return self._stop.is_set() or self.source.exhausted

    def _new_assembler(self, rate: float) -> Assembler:
        return Assembler(rate, self._channel, checked=self.board is protocol.BOARD)

    def _blocks_of(self, outputs: Iterable[Output]) -> Iterator[Block | RateChange]:
        for output in outputs:
            if isinstance(output, list):
                yield from self._assembler.take(output)
            elif isinstance(output, Outage):
                yield from self._assembler.interrupt(output.count)
            elif isinstance(output, News):
                if self._settings.check_pace:
                    (warn if output.is_warning else say)(output.message)
            else:
                yield from self._assembler.interrupt(0)
                self._lost_earlier, self._assembler = self.lost, self._new_assembler(output.rate)
                yield output

    @property
    def _patience_s(self) -> float:
        """How long to wait before treating a silence as lost samples. It is longer if a counter can settle that."""
        if self.state == UNPLUGGED:
            return 2 * _DEAD_S if self.clock.counts_far else _SILENT_S
        return math.inf if self.clock.sees_losses else _DEAD_S

    def blocks(self) -> Iterator[Block | RateChange]:
        """Yield the signal. An empty outage is yielded while there is none, so that the caller regains control."""
        clock = self.clock
        for waiting in self._waiting:
            yield from self._blocks_of(clock.take(waiting))
        self._waiting = []
        while not self._is_over:
            if delivery := self._poll():
                yield from self._blocks_of(clock.take(delivery))
                continue
            now = self.source.now()
            yield from self._blocks_of(clock.idle(now))
            if self.state != LIVE and now - max(self._heard_at, self._woke_at) > self._patience_s:
                yield from self._blocks_of(clock.give_up(_ANNOUNCE_S))
            yield Outage(0)
        silent_s = self.source.now() - self._heard_at
        yield from self._blocks_of(clock.give_up(silent_s if self.state != LIVE and silent_s > _SILENT_S else 0))
        yield from self._assembler.interrupt(0)

    @property
    def lost(self) -> int:
        return self._lost_earlier + self._assembler.lost

    def close(self) -> None:
        self._starter.stop()
        self.source.close()
