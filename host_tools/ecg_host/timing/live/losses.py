"""Distinguishes lost samples from delayed ones."""

import numpy as np

from ecg_host.timing.live.deliveries import Delivery

# After a longer silence, the sample count is checked against the host's clock for a loss.
STALL_S = 0.25
# A backlog has drained once the samples stop catching up with the clock for _CATCH_UP_S, or for _CATCH_UP_SPACINGS
# times the usual time between deliveries, up to _LONGEST_CATCH_UP_S.
_CATCH_UP_S, _LONGEST_CATCH_UP_S, _CATCH_UP_SPACINGS = 0.4, 2.5, 1.5
_SPACING_FADE = 0.8
# A delivery that was read late is no sign of a loss, so the next one is waited for, but no longer than this.
# It allows for a second stall and a slow link on top of that.
_LONGEST_WAIT_S = 10.0
# A counter and the host's clock count as agreeing if they are within this time.
_AGREEMENT_S = 0.15
# Counter moduli. From SHORT_COUNTER up, a loss is seldom hidden by wrap-around. From LONG_COUNTER up, the counter is
# assumed not to wrap during a loss.
SHORT_COUNTER, LONG_COUNTER = 256, 1 << 16
# A long counter that jumps this much further than the elapsed time means that the board restarted.
_LONGEST_LEAP_S = 60


class Backlog:
    """After a stall, holds deliveries back until it is known how many samples are missing.

    `due` is when the last released sample would have arrived with no delay. `pace` is the sample rate. The owner keeps
    both up to date.
    """

    def __init__(self, modulus: int, pace: float) -> None:
        self._modulus, self.pace, self.due = modulus, pace, 0.0
        self._held: list[Delivery] = []
        self._heard_at: float | None = None
        self._gained_at = self._least_shortfall_s = self._spacing_s = 0.0
        # Whether a loss has been seen that lies after all that has been released.
        self._loss_follows = False

    def take(self, delivery: Delivery) -> list[Delivery]:
        """The deliveries that can be released, with any loss recorded in their frames' steps."""
        if self._heard_at is None:
            delivery.frames[0].step = 1
            self._heard_at = self.due = delivery.began_at(self.pace)
        silence_s, self._heard_at = delivery.at - self._heard_at, delivery.at
        spacing_s = min(silence_s, _LONGEST_CATCH_UP_S)
        if not self._held and not self._may_hide_loss(delivery, silence_s):
            self._spacing_s = max(_SPACING_FADE * self._spacing_s, spacing_s)
            return [delivery]
        starts_wait = not self._held or (self._held[-1].read_late and not delivery.read_late)
        self._held.append(delivery)
        self._loss_follows = False
        shortfall_s = self._shortfall() / self.pace
        if starts_wait or shortfall_s < self._least_shortfall_s - _AGREEMENT_S / 2:
            self._least_shortfall_s, self._gained_at = shortfall_s, delivery.at
        if shortfall_s < STALL_S:
            self._spacing_s = max(self._spacing_s, spacing_s)
            return self.flush()
        return self.idle(delivery.at)

    def _may_hide_loss(self, delivery: Delivery, silence_s: float) -> bool:
        if self._loss_follows:
            return True
        if silence_s < STALL_S and not delivery.reconnected:
            return False
        if self._modulus >= LONG_COUNTER:
            return delivery.frames[0].step > (silence_s + _LONGEST_LEAP_S) * self.pace
        unbroken = not delivery.reconnected and all(frame.step == 1 for frame in delivery.frames)
        return not (unbroken and self._modulus >= SHORT_COUNTER)

    def _shortfall(self) -> float:
        """The expected number of samples minus the number received, at the least delayed of the held deliveries."""
        count, shortfalls = 0, []
        for delivery in self._held:
            count += len(delivery.frames)
            if not delivery.read_late or delivery is self._held[-1]:
                shortfalls.append((delivery.at - self.due) * self.pace - count)
        return min(shortfalls)

    def idle(self, now: float) -> list[Delivery]:
        patience_s = min(max(_CATCH_UP_S, _CATCH_UP_SPACINGS * self._spacing_s), _LONGEST_CATCH_UP_S)
        if self._held and self._held[-1].read_late:
            patience_s = _LONGEST_WAIT_S
        return self.flush() if now - self._gained_at > patience_s else []

    def _lost(self, counted: int) -> int:
        """The number of lost samples. A counter wraps and restarts, so it is used only if the clock agrees."""
        shortfall = self._shortfall()
        if shortfall < STALL_S * self.pace:
            return 0
        if 0 < self._modulus < LONG_COUNTER and not any(delivery.reconnected for delivery in self._held):
            counted += self._modulus * max(0, round((shortfall - counted) / self._modulus))
            if abs(counted - shortfall) < _AGREEMENT_S * self.pace:
                return counted
        return round(shortfall)

    def _buffered(self) -> int:
        """How many of the held deliveries had waited in a buffer. A full one keeps the oldest, so a loss follows it."""
        counts = np.cumsum([len(delivery.frames) for delivery in self._held])
        lateness_s = np.array([delivery.at for delivery in self._held]) - counts / self.pace
        last = int(np.argmax(lateness_s < lateness_s.min() + _AGREEMENT_S / 2))
        usual_s = STALL_S + _CATCH_UP_SPACINGS * self._spacing_s
        return last + 1 if counts[last] > usual_s * self.pace and not self._held[0].reconnected else 0

    def flush(self) -> list[Delivery]:
        """Stop waiting for late samples. What is still missing was lost."""
        if not self._held:
            return []
        frames = [frame for delivery in self._held for frame in delivery.frames]
        jumps = [frame for frame in frames if frame.step > 1]
        if lost := self._lost(sum(frame.step - 1 for frame in jumps)):
            places = jumps or [frame for delivery in self._held[self._buffered() :] for frame in delivery.frames]
            self._loss_follows = not places
            if places:
                places[0].step = 1 + max(lost - sum(frame.step - 1 for frame in jumps[1:]), 0)
        held, self._held = self._held, []
        return held

    def let_through(self, at: float, count: int) -> None:
        """Advance `due` by `count` samples, which arrived at `at`."""
        prompt_at = self.due + count / self.pace
        is_late = at - prompt_at > STALL_S
        # A delay that builds up gradually is clock drift, and must not accumulate into a loss.
        self.due = min(at, prompt_at if is_late else max(prompt_at, at - STALL_S / 2))
