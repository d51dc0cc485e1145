"""Clock recovery: assigns a time to each sample, from arrival times, frame counters and timestamps.

It reads no clock and does no I/O. "Rate" means the nominal sample rate, and "pace" the measured one. Lost samples
become a `step` between frames. The Monitor runs at one `rate`, which changes only if the board's really does. Drift and
other small errors are corrected in the `timeline`, with no resampling.
"""

import math
from collections import deque

from ecg_edge import InputError
from ecg_edge.boards.base import Frame
from ecg_edge.toolkit import MAX_RATE_HZ, MIN_RATE_HZ, Outage
from ecg_host.timing.live.deliveries import Delivery, News, Output, RateChange
from ecg_host.timing.live.losses import LONG_COUNTER, SHORT_COUNTER, STALL_S, Backlog
from ecg_host.timing.live.pace import PaceMeter
from ecg_host.timing.live.rates import STATED_BY_BOARD, Rate, rounded
from ecg_host.timing.live.stamps import Stamps
from ecg_host.timing.live.timeline import Timeline

# The pace and the timeline are checked this often, using the least delayed delivery of this many checks.
_CHECK_S, _CHECKS_KEPT = 1.0, 3
# Two paces within _SAME_PACE count as equal. A difference from the rate under _DRIFT is clock drift.
_SAME_PACE, _DRIFT = 0.007, 0.02
# The model tolerates a rate error up to this fraction. Beyond that, the Monitor restarts at the new rate.
_NEW_RATE = 0.1
# A timing error under _TOLERATED_S is ignored. A larger one is slewed out over _STEERING_S, unless it exceeds
# _PAUSED_S, which means that the sender paused.
_TOLERATED_S, _STEERING_S, _PAUSED_S = 0.06, 5.0, 0.5
# To catch up, the timeline shortens the sample period by at most this factor.
_MOST_PACKED = 4
# After a change of pace, the accumulated timing error is corrected within this time.
_REALIGNING_S = 12.0
# A step this large means that a 32-bit counter has gone backwards.
_BACKWARDS = 1 << 31


class Clock:
    """`modulus` is that of the board's counter, or 0. `clocked` is as for PaceMeter."""

    def __init__(self, rate: Rate, modulus: int = 0, clocked: bool = True, stamps: Stamps | None = None) -> None:
        self._modulus, self._clocked, self._stamps = modulus, clocked, stamps
        self.timeline, self.count = Timeline(rate.hz), 0
        self._backlog = Backlog(modulus, rate.hz)
        # What holds frames back until it is known whether samples were lost before them.
        self._gate = stamps or self._backlog
        self._announced = 0
        # The clock time at which the timeline starts, which the first delivery sets.
        self._zero = math.nan
        self._told = False
        self._work_at(rate)

    def _work_at(self, rate: Rate) -> None:
        self.rate, self.pace = rate, rate.hz
        self._meter, self._measured = PaceMeter(self._clocked), rate.hz
        self._candidate: float | None = None
        self._lateness: deque[float] = deque(maxlen=_CHECKS_KEPT)
        self._check_at = self._realign_s = 0.0
        self._steering = self._plausible = False
        self.timeline.steer(self.count, rate.hz)

    # Losses

    @property
    def counts_far(self) -> bool:
        """Whether the board's counter or timestamps stay valid across a reconnection."""
        return bool(self._stamps) or self._modulus >= LONG_COUNTER

    @property
    def sees_losses(self) -> bool:
        return bool(self._stamps) or self._modulus >= SHORT_COUNTER

    def take(self, delivery: Delivery) -> list[Output]:
        self._backlog.pace = self.pace
        return self._released(self._gate.take(delivery))

    def idle(self, now: float) -> list[Output]:
        """Call when a read returns no frames."""
        return self._released(self._gate.idle(now))

    def _released(self, deliveries: list[Delivery]) -> list[Output]:
        if deliveries and math.isnan(self._zero):
            self._zero = deliveries[0].began_at(self.pace)
        return [output for delivery in deliveries for output in self._release(delivery.at, delivery.frames)]

    def give_up(self, seconds: float) -> list[Output]:
        """Report this much of an ongoing silence as lost samples, without waiting for it to end."""
        output, count = self._released(self._gate.flush()), round(seconds * self.pace) - self._announced
        if count <= 0:
            return output
        self._announced += count
        self.count += count
        return [*output, Outage(count)]

    # Rate and time

    def _without_surplus_marks(self, at: float, frames: list[Frame]) -> list[Frame]:
        """Drop excess lead-off marks. On a saturated link `!` comes faster than readings, because it is shorter."""
        surplus = len(frames) - round((at - self._zero - self.timeline.time_of(self.count)) * self.pace)
        kept: list[Frame] = []
        for frame in frames:
            if surplus > 0 and kept and frame.lead_off and not frame.values and frame.step == 1:
                surplus -= 1
            else:
                kept.append(frame)
        return kept

    def _release(self, at: float, frames: list[Frame]) -> list[Output]:
        for k, frame in enumerate(frames):
            if frame.rate and frame.rate != self.rate.hz and self.rate.source == STATED_BY_BOARD:
                return self._change_at(at, frames, k, frame.rate)
            if frame.step > _BACKWARDS:
                frame.step = round(STALL_S * self.pace)
        count = sum([frame.step for frame in frames])
        self._meter.add(at, frames, count)
        if self._meter.is_dull and not self.rate.stated:
            frames = self._without_surplus_marks(at, frames)
            count = sum(frame.step for frame in frames)
            self._backlog.due = at
            self._reach(at - self._zero, count)
        else:
            self._backlog.let_through(at, count)
        if self._announced:
            counted = min(self._announced, frames[0].step - 1)
            frames[0].step, count, self._announced = frames[0].step - counted, count - counted, 0
        self.count += count
        if self._meter.is_dull:
            self.timeline.steer(self.count, self.pace)
        return [frames, *self._follow(at)]

    def _change_at(self, at: float, frames: list[Frame], first: int, rate: float) -> list[Output]:
        """The board says that its rate changes at the frame `first`."""
        if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
            raise InputError(f"the board changed to {rate:g} Hz, outside the supported {MIN_RATE_HZ} to {MAX_RATE_HZ}")
        before = self._release(at - (len(frames) - first) / rate, frames[:first]) if first else []
        self._work_at(Rate(rate, STATED_BY_BOARD))
        news = News(f"The board has changed its rate to {rate:g} Hz.")
        return [*before, news, RateChange(rate), *self._release(at, frames[first:])]

    def _reach(self, time: float, count: int) -> None:
        """Adjust the timeline so that the next `count` samples end at `time`, within the limit of _MOST_PACKED."""
        seconds = max(time - self.timeline.time_of(self.count), count / self.pace / _MOST_PACKED)
        self.timeline.steer(self.count, count / seconds)

    def _follow(self, at: float) -> list[Output]:
        lateness = at - self._zero - self.timeline.time_of(self.count)
        if self._lateness and at < self._check_at:
            self._lateness[-1] = min(self._lateness[-1], lateness)
            return []
        output = self._follow_pace(self._meter.estimate())
        self._check_at = at + _CHECK_S
        if self._lateness:
            self._steer(min(*self._lateness, lateness), lateness)
        self._lateness.append(at - self._zero - self.timeline.time_of(self.count))
        return output

    def _follow_pace(self, pace: float | None) -> list[Output]:
        """Track the measured pace. A change is accepted once two consecutive measurements agree."""
        candidate, self._candidate = self._candidate, pace
        if pace is None:
            return []
        if abs(pace / (self.rate.hz if self.rate.stated else self._measured) - 1) < _DRIFT:
            self._measured += (pace - self._measured) / 3
            self._plausible = True
            return []
        if self.rate.stated:
            if self._plausible and abs(pace / self.rate.hz - 1) < 2 * _DRIFT:
                return []  # frames lost at random move a measurement this much
            self._plausible = False
            return self._once(News(_disagreement(self.rate, pace), is_warning=True))
        if not candidate or abs(pace / candidate - 1) > _SAME_PACE or not MIN_RATE_HZ <= pace <= MAX_RATE_HZ:
            return []
        news, lateness = News(f"The sample rate has changed to {rounded(pace):g} Hz."), self._lateness
        if abs(pace / self.rate.hz - 1) > _NEW_RATE:
            self._work_at(Rate(rounded(pace), "measured", stated=False))
            output: list[Output] = [news, RateChange(self.rate.hz)]
        else:
            output = self._once(news)
        self._measured, self._lateness = pace, lateness
        self._steering = self._plausible = True
        self._realign_s = _REALIGNING_S
        return output

    def _once(self, news: News) -> list[Output]:
        told, self._told = self._told, True
        return [] if told else [news]

    def _steer(self, error_s: float, latest_s: float) -> None:
        """Slew the timeline. `error_s` is its lag behind the least delayed of the recent deliveries."""
        if self._realign_s > 0:
            # Correct the error that accumulated before the change of pace was detected.
            self._realign_s -= _CHECK_S
            self.pace, error_s = self._measured, min(self._lateness[-1], latest_s, key=abs)
            stretch = max(1 + error_s / (2 * _CHECK_S), 1 / _MOST_PACKED)
        elif not self._plausible or abs(error_s) > _PAUSED_S:
            # Either the arrival times are unreliable, or the pace is changing and has not been measured yet.
            if self.rate.stated or (self._candidate and abs(self._candidate / self._measured - 1) < _SAME_PACE):
                self._rebase(error_s)
            stretch = 1.0
        else:
            self._steering |= abs(error_s) > _TOLERATED_S
            self.pace = self._measured if self._steering else self.pace
            stretch = 1 + min(max(error_s / _STEERING_S, -_DRIFT), _DRIFT) * self._steering
        self.timeline.steer(self.count, self.pace / stretch)

    def _rebase(self, error_s: float) -> None:
        self._zero += error_s
        for k in range(len(self._lateness)):
            self._lateness[k] -= error_s


def _disagreement(rate: Rate, pace: float) -> str:
    return (
        f"the measured rate is {pace:.1f} Hz, not the {rate.hz:g} Hz {rate.source}, which is used. Times and "
        "heart rates may be wrong."
    )
