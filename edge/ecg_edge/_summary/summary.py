"""A recording's figures and verdict, as the core gives them. Every output takes them from here."""

from dataclasses import dataclass
from typing import Any

from ecg_edge._core import structs
from ecg_edge._core.library import VERDICTS, constant
from ecg_edge._items import AAMI_CLASSES
from ecg_edge._summary import wording

_NO_VERDICT = "No verdict: this model labels segments, and a verdict needs one that labels beats."
_PARTLY_READ = constant("PARTLY_READ")


@dataclass(frozen=True)
class Summary:
    """`figures` is the core's ecg_summary. A model that labels segments has no beats to judge."""

    figures: structs.Summary
    has_beat_labels: bool = True

    @property
    def verdict(self) -> str:
        return str(VERDICTS[self.figures.verdict]) if self.has_beat_labels else "unclear"

    @property
    def findings(self) -> list[str]:
        return wording.names_in(self.figures.findings) if self.has_beat_labels else []

    @property
    def text(self) -> str:
        return wording.sentence(self.figures) if self.has_beat_labels else _NO_VERDICT

    @property
    def more(self) -> list[str]:
        """The findings that `text` has no room for, in words."""
        return wording.unnamed(self.figures) if self.has_beat_labels else []

    @property
    def classes(self) -> dict[str, int]:
        return {label: getattr(self.figures, label) for label in AAMI_CLASSES}

    @property
    def withheld(self) -> str | None:
        """Why there is no HRV."""
        reason: str | None = wording.WHY_WITHHELD[self.figures.hrv]
        return reason

    @property
    def was_assessed(self) -> bool:
        """Whether enough could be read to look for AF and the lesser findings."""
        return bool(self.figures.reading <= _PARTLY_READ)

    def at_pace(self, pace: float) -> "Summary":
        """For a board whose clock ran this many times as fast as its stated rate."""
        figures = structs.Summary.from_buffer_copy(self.figures)
        figures.mean_bpm *= pace
        figures.vt_bpm *= pace
        return Summary(figures, self.has_beat_labels)

    def row(self) -> dict[str, Any]:
        figures, has_hrv = self.figures, not self.withheld
        measured = {
            "mean_bpm": round(figures.mean_bpm, 1) or None,
            "sdnn_ms": round(figures.sdnn_ms, 1) if has_hrv else None,
            "rmssd_ms": round(figures.rmssd_ms, 1) if has_hrv else None,
        }
        of_beats = {"beats": figures.beats, **self.classes, **measured}
        return {
            "type": "summary",
            "input": None,
            "start": None,
            "duration": round(figures.duration, 3),
            "usable": round(figures.usable, 3),
            **(of_beats if self.has_beat_labels else dict.fromkeys(of_beats)),
            "verdict": self.verdict,
            "text": self.text,
            "findings": self.findings,
        }
