"""Run-by-run scoring of ventricular beats by the rules of ANSI/AAMI EC57, as WFDB's rxr applies them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from ecg_train.data.pairing import MATCH_S
from ecg_train.scoring.episodes import Span, Tally

# Runs are not told apart past this length, and VF counts as one of it.
LONGEST = 6
# The least and the most beats of each kind of run. One is matched by any run that has at least the least.
KINDS = {"couplets": (2, 2), "short runs": (3, 5), "long runs": (LONGEST, LONGEST)}
_VENTRICULAR = "VF"
_VF_ON, _VF_OFF = "[", "]"
# A mark at the same time as a beat comes before it, if it begins VF, and otherwise after it.
_ORDER = {_VF_ON: -1, _VF_OFF: 1}


@dataclass(frozen=True)
class Annotations:
    """Each beat's time in seconds and its AAMI letter, in order. Any other letter marks an unreadable signal."""

    beats: Sequence[tuple[float, str]]
    vf: Sequence[Span] = ()

    def longest_run(self, first_s: float, last_s: float) -> int:
        if any(start <= last_s and end > first_s for start, end in self.vf):
            return LONGEST
        inside = self.beats[bisect_left(self.beats, (first_s, "")) : bisect_right(self.beats, (last_s, "~"))]
        groups = groupby(letter in _VENTRICULAR for _, letter in inside)
        return min(LONGEST, max((len(list(group)) for is_run, group in groups if is_run), default=0))

    def runs(self, start_s: float) -> Iterator[tuple[int, Span]]:
        """Each run's length, and the window in which it is matched. One that no other beat ends is not counted."""
        edges = [(time, mark) for span in self.vf for time, mark in zip(span, (_VF_ON, _VF_OFF), strict=True)]
        marks = sorted([*self.beats, *edges], key=lambda mark: (mark[0], _ORDER.get(mark[1], 0)))
        length = LONGEST * any(start < start_s <= end for start, end in self.vf)
        first_s = last_s = start_s
        for time, mark in marks:
            if time < start_s:
                continue
            if mark == _VF_ON:
                if not length:
                    length, first_s = LONGEST, time
            elif mark == _VF_OFF:
                last_s = time
            elif mark in _VENTRICULAR:
                first_s = first_s if length else time
                length, last_s = min(length + 1, LONGEST), time
            elif length:
                yield length, (first_s - MATCH_S, last_s + MATCH_S)
                length = 0


def _matches(runs: Iterable[tuple[int, Span]], other: Annotations, least: int, most: int) -> list[bool]:
    return [other.longest_run(*window) >= least for length, window in runs if least <= length <= most]


def run_tallies(reference: Annotations, test: Annotations, start_s: float) -> dict[str, Tally]:
    true_runs, reported_runs = list(reference.runs(start_s)), list(test.runs(start_s))
    tallies = {}
    for kind, lengths in KINDS.items():
        found, true = _matches(true_runs, test, *lengths), _matches(reported_runs, reference, *lengths)
        tallies[kind] = Tally(len(found), sum(found), len(true), sum(true))
    return tallies
