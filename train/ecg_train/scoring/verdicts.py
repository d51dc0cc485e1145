"""Scores the verdict on short recordings, against the one label that experts gave each."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ecg_edge import Thresholds
from ecg_edge.toolkit import VERDICTS, Screen
from ecg_train.data.catalogue import catalogue, rare_rhythms
from ecg_train.data.databases import Databases
from ecg_train.data.screened import BLOCK, COMPLETE_BLOCK, FLUTTER, MakeMonitor, Screened, is_normal, screened
from ecg_train.data.splits import CHALLENGE, PTB_XL
from ecg_train.progress import each
from ecg_train.scoring.ec57 import Score

# The Challenge's class for each verdict. Any other is "other".
_AS_GROUP = {"regular": "normal", "af": "AF", "unclear": "noisy"}
_SCORED_GROUPS = ("normal", "AF", "other")
_LEAD_II = 1
_RARE = {"flutter": FLUTTER, "complete block": COMPLETE_BLOCK, "second-degree block": BLOCK - COMPLETE_BLOCK}

Judged = tuple[Screened, str]


def judged(recordings: Iterable[Screened], screen: Screen | None = None) -> list[Judged]:
    return [(one, (one.with_screen(screen) if screen else one.summary).verdict) for one in recordings]


def _ptb_xl_groups(recording: Screened) -> Iterator[str]:
    entry, bpm, usual = recording.entry, recording.summary.figures.mean_bpm, Thresholds()
    yield from (name for name, codes in _RARE.items() if entry.codes & codes)
    if is_normal(entry):
        # One in which no rate is found counts as ordinary, so that it counts against the verdict.
        is_ordinary = not bpm or usual.bradycardia_bpm <= bpm <= usual.tachycardia_bpm
        yield "normal, at 50 to 100 bpm" if is_ordinary else "normal, but faster or slower"
    elif entry.group not in ("normal", "other", "sinus arrhythmia"):
        yield entry.group


def _counts(pairs: Iterable[tuple[str, str]]) -> dict[str, dict[str, int]]:
    counts = Counter(pairs)
    return {group: {verdict: counts[group, verdict] for verdict in VERDICTS} for group, _ in sorted(counts)}


def challenge_figures(verdicts: Sequence[Judged], normal_weight: float = 1) -> dict[str, Any]:
    """The Challenge's score is the mean F1 of three classes. The training set holds too few normal recordings for
    it, which `normal_weight` makes up for.
    """
    pairs = [(one.entry.group, verdict) for one, verdict in verdicts if one.entry.database == CHALLENGE]
    weighed = [(group, _AS_GROUP.get(v, "other"), normal_weight if group == "normal" else 1) for group, v in pairs]
    f1 = {}
    for group in _SCORED_GROUPS:
        cases = ((True, True), (True, False), (False, True))
        sums = (sum(w for true, said, w in weighed if (true == group, said == group) == case) for case in cases)
        f1[group] = Score(*sums).f1 or 0
    return {"verdicts": _counts(pairs), "f1": f1, "score": sum(f1.values()) / len(f1)}


def ptb_xl_figures(verdicts: Sequence[Judged]) -> dict[str, Any]:
    own = [(one, verdict) for one, verdict in verdicts if one.entry.database == PTB_XL and one.lead == _LEAD_II]
    return {"verdicts": _counts((group, verdict) for one, verdict in own for group in _ptb_xl_groups(one))}


def score_verdicts(databases: Databases, database: str, make_monitor: MakeMonitor) -> dict[str, Any]:
    """On a database's test set."""
    is_challenge = database == CHALLENGE
    entries = catalogue(databases, database, test=True) + ([] if is_challenge else rare_rhythms(databases, test=True))
    leads = (0,) if is_challenge else (_LEAD_II,)
    parts = each(lambda entry: judged(screened(entry, databases, make_monitor, leads)), entries, "Judging")
    return (challenge_figures if is_challenge else ptb_xl_figures)([pair for part in parts for pair in part])
