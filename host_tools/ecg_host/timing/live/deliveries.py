"""The inputs and outputs of Clock."""

from dataclasses import dataclass
from typing import NamedTuple

from ecg_edge.boards.base import Frame
from ecg_edge.toolkit import Outage


class Delivery(NamedTuple):
    """The frames that one read gave. After `reconnected`, the counter may have started again.

    `read_late` says that this process was held up before the read, so the frames may have come well before `at`.
    """

    at: float
    frames: list[Frame]
    reconnected: bool = False
    read_late: bool = False

    def began_at(self, pace: float) -> float:
        """When its first sample was due, if the last came with no delay."""
        return self.at - sum(frame.step for frame in self.frames) / pace


@dataclass(frozen=True)
class RateChange:
    rate: float


@dataclass(frozen=True)
class News:
    message: str
    is_warning: bool = False


Output = list[Frame] | Outage | RateChange | News
