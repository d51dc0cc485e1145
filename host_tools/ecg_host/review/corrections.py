"""Plays a review's decisions over the model's labels.

Decisions name samples and times, and never the model's groups or labels, so they hold for any model.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecg_edge import Event
from ecg_edge.toolkit import AAMI_CLASSES, KINDS, SIGNS, Beats, span_of
from ecg_host.review.candidates import ARTEFACT, plain_beats
from ecg_host.review.journal import Decision
from ecg_host.review.words import Words
from ecg_host.study.completing import completed, looks_after
from ecg_host.study.labels import SAME_BEAT_S, Labels, Samples, nearest
from ecg_host.study.study import Study

LABELS = (*AAMI_CLASSES, ARTEFACT)


@dataclass(frozen=True)
class Step:
    """A decision, matched with the candidates. `rows` are those that it names, and `others` its other samples.

    Noise that was confirmed `as_found` keeps its beats.
    """

    do: str
    rows: Samples
    others: Samples
    label: str = ""
    episode: Event | None = None
    as_found: bool = False


def packed(samples: Samples) -> list[int]:
    """As a decision stores them: the first, and then the steps between them."""
    steps: list[int] = np.diff(samples, prepend=0).tolist()
    return steps


def step_of(decision: Decision, candidates: Beats, rate: float) -> Step:
    """Raises KeyError, TypeError or ValueError if it is no decision."""
    do, samples = decision["do"], np.cumsum(np.array(decision.get("samples", []), np.int64))
    rows = nearest(samples, candidates.samples, SAME_BEAT_S * rate)
    step = Step(do, rows[rows >= 0], samples[rows < 0])
    if do == "label" and decision["label"] in LABELS:
        return replace(step, label=decision["label"])
    if do in ("confirm", "reject") and decision["kind"] in (*KINDS, *SIGNS):
        start, end = (round(float(decision[edge]) * rate) / rate for edge in ("start", "end"))
        episode = Event(decision["kind"], start, end)
        return replace(step, episode=episode, as_found=bool(decision.get("as_found")))
    if do not in ("split", "undo"):
        raise ValueError(do)
    return step


def standing(steps: Iterable[Step]) -> list[Step]:
    """Those that have not been undone."""
    kept: list[Step] = []
    for step in steps:
        if step.do == "undo":
            del kept[-1:]
        else:
            kept.append(step)
    return kept


class Corrected:
    """What the steps make of the candidates.

    `given` has the label that a person gave to each candidate, or "". `is_settled` marks those that were decided singly
    or lie in noise, which a decision on their group leaves alone. `added` has the beats that are no candidate's.
    """

    def __init__(self, candidates: Beats, steps: Sequence[Step], rate: float) -> None:
        self._candidates = candidates
        self.given = np.full(len(candidates), "", "U1")
        self.is_settled = np.zeros(len(candidates), bool)
        self.added: dict[int, str] = {}
        self.words = Words()
        for step in steps:
            if step.do == "label":
                self.given[step.rows] = step.label
                self.is_settled[step.rows] |= len(step.rows) == 1
                self.added |= dict.fromkeys(step.others.tolist(), step.label)
            elif step.episode:
                self.words.add(step.episode, step.do == "confirm", step.as_found)
                if (step.do, step.episode.kind) == ("confirm", "vt"):
                    self._call_ventricular(step.episode, rate)
        self.in_noise = candidates.within(self.words.blanked)
        self.is_settled |= self.in_noise
        self.current = np.where(self.given == "", candidates.labels, self.given)

    def _call_ventricular(self, vt: Event, rate: float) -> None:
        """To confirm VT is to say that the beats in it are V."""
        rows = np.flatnonzero(self._candidates.within([span_of(vt)]))
        labels = np.where(self.given[rows] == "", self._candidates.labels[rows], self.given[rows])
        self.given[rows[(labels != ARTEFACT) & (labels != "V")]] = "V"
        for sample, label in self.added.items():
            if label != ARTEFACT and vt.start <= sample / rate <= span_of(vt)[1]:
                self.added[sample] = "V"

    def labels(self, study: Study) -> Labels:
        candidates, is_given = self._candidates, self.given != ""
        added = plain_beats(np.array([*self.added], np.int64), [*self.added.values()], 1, study.rate)
        own = replace(candidates, labels=self.current, confidences=np.where(is_given, 1, candidates.confidences))
        order = np.argsort(np.append(candidates.samples, added.samples), kind="stable")
        marks = Beats.join([own, added])[order]
        is_reviewed = np.append(is_given, np.ones(len(added), bool))[order]
        is_changed = np.append(self.current != candidates.labels, added.labels != ARTEFACT)[order]
        is_artefact, in_noise = marks.labels == ARTEFACT, marks.within(self.words.blanked)
        is_beat, changed_s = ~is_artefact & ~in_noise, marks.times[is_changed | in_noise]

        beats, artefacts = marks[is_beat], marks.samples[is_artefact & is_reviewed & ~in_noise]
        confirmed, rejected = self.words.confirmed, self.words.rejected
        events, looks = self.words.stated(study, beats), looks_after(study.labels.looks, changed_s, rejected)
        return completed(
            Labels(beats, events, looks, is_reviewed[is_beat], artefacts, confirmed, rejected, is_review=True), study
        )
