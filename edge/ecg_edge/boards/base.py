"""What every board shares: a frame, a decoder, and the search for frames in a stream of bytes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(slots=True)
class Frame:
    """One sample of each channel.

    `values` is empty where the board sent no reading, or where it was damaged on the way.
    `step` is how many samples on from the previous frame this one is: more than 1 after a loss.
    `rate` is set where the board first states its sample rate, or states another.
    """

    values: Sequence[float]
    step: int = 1
    lead_off: bool = False
    rate: float | None = None


Encoder = Callable[[Sequence[int], int, float], bytes]


def frame_by_frame(encode: Callable[[int, int], bytes]) -> Encoder:
    """An Encoder, from a function of a sample's number and value."""
    return lambda values, first, rate: b"".join(encode(i, x) for i, x in enumerate(values, first))


class Decoder(ABC):
    # The modulus of the board's sample counter, or 0 if it has none.
    modulus = 0
    # The sample rate and column names that the stream has stated so far.
    rate: float | None = None
    names: Sequence[str] = ()

    @abstractmethod
    def feed(self, data: bytes) -> list[Frame]:
        """The frames that these bytes complete. Junk is skipped, so the buffer stays bounded."""


@dataclass(frozen=True, kw_only=True)
class Board:
    name: str
    summary: str
    decoder: Callable[[], Decoder]
    # The bytes for samples on the first channel, given the number of the first and their rate.
    # The samples are whole numbers within `limits`.
    encode: Encoder
    limits: tuple[int, int]
    # The bytes for a number of samples of lead-off, where the format can say so.
    encode_lead_off: Callable[[int, int, float], bytes] | None = None
    # What stands for a missing sample in a format with no counter to show it.
    missing: bytes = b""
    bauds: Sequence[int]
    # The sample rates that its firmware usually uses, commonest first. Empty if it could be anything.
    rates: Sequence[float] = ()
    # Whether the hardware sets that rate, so that a capture can be read without being told it.
    fixed_rate: bool = False
    millivolts: float | None = None
    # The commands that start it at a rate, and those that stop it. They are sent 0.1 s apart.
    start: Callable[[float | None], Sequence[bytes]] | None = None
    stop: Sequence[bytes] = ()


class FixedFrames(Decoder):
    """A decoder for frames with a weak integrity check or none.

    A frame is accepted if it directly follows the last one and has the next counter value. Any other must be confirmed
    by the next `witnesses` frames being valid and consecutive.
    """

    sync = b""
    witnesses = 1

    def __init__(self) -> None:
        self._buffer = b""
        self._in_step = False
        self._count: int | None = None
        self._skipped = 0

    @abstractmethod
    def size(self, data: bytes, at: int) -> int:
        """The length of the frame at `at`. It may be asked again when there is more data."""

    @abstractmethod
    def parse(self, frame: bytes) -> tuple[int, list[Frame]] | None:
        """The frame's counter and samples, or None if it is not a frame."""

    def _borne_out(self, data: bytes, at: int, count: int) -> bool | None:
        """Whether the frames from `at` on confirm the one before, or None if more data is needed."""
        for _ in range(self.witnesses):
            end = at + self.size(data, at)
            if end > len(data):
                return None
            parsed = data.startswith(self.sync, at) and self.parse(data[at:end])
            count += 1
            if not parsed or (self.modulus and parsed[0] != count % self.modulus):
                return False
            at = end
        return True

    def feed(self, data: bytes) -> list[Frame]:
        data, at, frames = self._buffer + data, 0, list[Frame]()
        while True:
            start = data.find(self.sync, at)
            found = start >= 0
            if not found:
                start = max(at, len(data) - len(self.sync) + 1)
            if start > at:
                self._in_step, self._skipped, at = False, self._skipped + start - at, start
            end = at + self.size(data, at)
            if not found or end > len(data):
                break
            parsed = self.parse(data[at:end])
            believed: bool | None = False
            if parsed:
                count, samples = parsed
                step = 1
                if self._count is not None and self.modulus:
                    step = (count - self._count) % self.modulus
                believed = (self._in_step and step == 1) or self._borne_out(data, end, count)
                if believed is None:
                    break
                if believed:
                    if self._count is not None and not self.modulus:
                        step += len(samples) * round(self._skipped / (end - at))
                    if step and samples:  # a step of 0 is a repeat
                        samples[0].step = step
                        frames += samples
                    self._in_step, self._count, self._skipped, at = True, count, 0, end
            if not believed:
                self._in_step, self._skipped, at = False, self._skipped + 1, at + 1
        self._buffer = data[at:]
        return frames
