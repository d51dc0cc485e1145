"""What a Monitor reports. Times are seconds from the start of the input, gaps included."""

from dataclasses import dataclass, field
from typing import ClassVar

QUALITY_KINDS = ("gap", "lead_off", "noise")
# The events that have a count of beats and a rate.
RUN_KINDS = ("couplet", "v_run", "s_run", "vt")
# The events that need no labels.
SIGNAL_KINDS = (*QUALITY_KINDS, "vf", "pause")
# Some models name the kind of beat, and not its AAMI class. Bundle branch block beats come from the sinus node too.
NORMAL, SUPRAVENTRICULAR = ("N", "L", "R"), ("S", "A")
AAMI_CLASSES = "NSVFQ"


def aami_class(label: str) -> str:
    return "N" if label in NORMAL else "S" if label in SUPRAVENTRICULAR else label if label in ("V", "F") else "Q"


@dataclass(slots=True)
class Beat:
    """One heartbeat. `rr` is the time since the last one, or None where that is unknown.

    Both it and `time` are whole samples. The R peak lies `offset` seconds after `time`, which is within half a sample.
    """

    type: ClassVar[str] = "beat"
    sample: int
    time: float
    label: str
    confidence: float
    rr: float | None
    offset: float = field(default=0.0, compare=False, repr=False)


@dataclass(slots=True)
class Event:
    """A stretch of bad signal, or of a rhythm.

    A lasting one comes twice, with the same `start`: first with `end` None, then complete.
    `uncertain` marks a pause or VF that may be an artefact, and lost signal that may be asystole.
    A couplet, a run or VT has its count of `beats` so far and their rate, unless they could not be told apart.
    """

    type: ClassVar[str] = "event"
    kind: str
    start: float
    end: float | None
    uncertain: bool = False
    beats: int | None = None
    bpm: float | None = None


@dataclass(slots=True)
class Segment:
    """A label for a stretch of signal, from a model that does not label single beats."""

    type: ClassVar[str] = "segment"
    start: float
    end: float
    label: str
    confidence: float


Item = Beat | Event | Segment
