"""One recording under review: its groups, the decisions so far, and the labels that follow from them."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ecg_edge import Event, InputError
from ecg_edge.toolkit import KINDS, SIGNS, Beats, of_kind, span_of
from ecg_host.output.annotations import write_review
from ecg_host.review import journal
from ecg_host.review.candidates import ARTEFACT, dropped_beats
from ecg_host.review.corrections import LABELS, Corrected, Step, packed, standing, step_of
from ecg_host.review.journal import Decision, Journal
from ecg_host.study.groups import doubts_of, find_groups, halves, traits_of
from ecg_host.study.labels import SAME_BEAT_S, Samples, nearest
from ecg_host.study.study import Study

_DROPPED_GROUPS = 6
# With more beats than this, writing the annotations would hold up the page. The decision itself is always saved.
_SAVED_AT_ONCE = 30_000
# A beat that is added by hand moves to the largest deflection within this time.
_SNAP_S = 0.06


@dataclass(frozen=True)
class Group:
    """`rows` are among the candidates. `label` is the model's for them all."""

    name: str
    label: str
    rows: Samples


class Review:
    """`path` is where the labels are saved as WFDB annotations. The decisions are beside it."""

    def __init__(self, study: Study, path: Path) -> None:
        self.study, self.path = study, path
        if not path.suffix or path.suffix == journal.SUFFIX:
            raise InputError(f"give the review a name with an extension of its own, such as {path.stem}.review")
        if not os.access(path.parent, os.W_OK):
            raise InputError(f"cannot save the review in {path.parent}. Give another place, as in -o {path.name}.")
        self._journal = Journal(path.with_name(path.name + journal.SUFFIX), study)
        if path.exists() and not self._journal.decisions:
            raise InputError(f"{path} exists, and may hold someone's labels. Give another name with -o.")
        self._find_candidates()
        self._steps: list[Step] = []
        for number, decision in enumerate(self._journal.decisions, 2):
            try:
                self._steps.append(step_of(decision, self.candidates, study.rate))
            except (KeyError, TypeError, ValueError, OverflowError):
                raise self._journal.damaged(number) from None
        self._follow()
        self._is_stale = bool(self._steps)
        self.save_labels()

    def _find_candidates(self) -> None:
        own, dropped = self.study.labels.beats, dropped_beats(self.study)
        own_traits, dropped_traits = traits_of(self.study, own), traits_of(self.study, dropped)
        parts = find_groups(own, own_traits, self.study.labels.events)
        named = [(str(number), rows) for number, rows in enumerate(parts)]
        parts = find_groups(dropped, dropped_traits, [], _DROPPED_GROUPS)
        named += [(f"X{number}", rows + len(own)) for number, rows in enumerate(parts)]

        own = replace(own, labels=own.roles().astype(np.uint32).view("U1"))
        order = np.argsort(np.append(own.samples, dropped.samples))
        self.candidates = Beats.join([own, dropped])[order]
        self.traits = np.concatenate([own_traits, dropped_traits])[order]
        places = np.argsort(order)
        self._groups = [Group(name, str(self.candidates.labels[places[rows[0]]]), places[rows]) for name, rows in named]

    @property
    def revision(self) -> int:
        """It changes with every decision, and with every undo."""
        return len(self._steps)

    def _follow(self) -> None:
        self.steps = standing(self._steps)
        self.groups = self._groups
        for step in (step for step in self.steps if step.do == "split"):
            is_apart = np.zeros(len(self.candidates), bool)
            is_apart[step.rows] = True
            self.groups = [part for group in self.groups for part in _parts(group, is_apart[group.rows])]
        self.corrected = Corrected(self.candidates, self.steps, self.study.rate)
        self.labels = self.corrected.labels(self.study)
        self.summary = self.study.summary(self.labels)

    def save_labels(self) -> None:
        """Bring the annotations up to date with the decisions. For a long recording, that is left to the caller."""
        if not self._is_stale:
            return
        labels, count = self.labels, len(self.labels.artefacts)
        samples = np.append(labels.beats.samples, labels.artefacts)
        symbols, decided = np.append(labels.beats.labels, ["|"] * count), np.append(labels.reviewed, [True] * count)
        events = {"": labels.events, "confirmed ": labels.confirmed, "rejected ": labels.rejected}
        write_review(self.path, self.study.rate, (samples, symbols, decided.astype(bool)), events)
        self._is_stale = False

    def _decide(self, decision: Decision) -> None:
        step = step_of(decision, self.candidates, self.study.rate)
        self._journal.append(decision)
        self._steps.append(step)
        self._follow()
        self._is_stale = True
        if len(self.candidates) <= _SAVED_AT_ONCE:
            self.save_labels()

    def _label(self, samples: Samples, label: str) -> None:
        if label not in LABELS:
            raise InputError(f"the label must be one of {', '.join(LABELS)}")
        self._decide({"do": "label", "label": label, "samples": packed(samples)})

    def label_group(self, index: int, label: str | None = None) -> None:
        """With no label, the model's is accepted. Beats that were decided singly keep their label."""
        group = self.groups[index]
        rows = group.rows[~self.corrected.is_settled[group.rows]] if len(group.rows) > 1 else group.rows
        self._label(self.candidates.samples[rows], label or group.label)

    def split_group(self, index: int) -> None:
        rows = self.groups[index].rows
        is_apart = halves(self.traits[rows], doubts_of(self.candidates[rows])) if len(rows) > 1 else np.zeros(1, bool)
        if is_apart.all() or not is_apart.any():
            raise InputError("this group cannot be split any further")
        self._decide({"do": "split", "samples": packed(self.candidates.samples[rows[is_apart]])})

    def label_beat(self, sample: int, label: str) -> None:
        """Where there is no beat, one is added."""
        reach, rate = SAME_BEAT_S * self.study.rate, self.study.rate
        if not 0 <= sample < self.study.samples:
            raise InputError("that is outside the recording")
        if any(start <= sample / rate <= end for start, end in self.corrected.words.blanked):
            raise InputError("that is in a stretch that you marked as noise. Reject the noise first.")
        known = np.sort(np.append(self.candidates.samples, [*self.corrected.added])).astype(np.int64)
        if (row := nearest(np.array([sample]), known, reach)[0]) >= 0:
            sample = known[row]
        elif label == ARTEFACT:
            raise InputError("there is no beat there to remove")
        else:
            first = max(0, sample - round(_SNAP_S * rate))
            around = abs(self.study.excerpts.cut(first / rate, 2 * _SNAP_S))
            if np.isnan(around).all():
                raise InputError("there is no signal there")
            sample = first + int(np.nanargmax(around))
        self._label(np.array([sample]), label)

    def judge_episode(self, episode: Event, is_true: bool) -> None:
        """Confirming `noise` where none was found marks the stretch as unreadable, and takes its beats away."""
        start, end = max(episode.start, 0), min(episode.end or 0, self.study.seconds)
        if episode.kind not in (*KINDS, *SIGNS) or episode.kind in ("beat", "gap", "lead_off") or not start < end:
            raise InputError("that is no episode that can be confirmed or rejected")
        decision = {"do": "confirm" if is_true else "reject", "kind": episode.kind, "start": start, "end": end}
        as_found = is_true and episode.kind == "noise" and self._is_found_noise(start, end)
        self._decide(decision | {"as_found": True} if as_found else decision)

    def _is_found_noise(self, start: float, end: float) -> bool:
        found = of_kind([*self.study.labels.events, *self.labels.events], "noise")
        return any(
            max(abs(first - start), abs(last - end)) * self.study.rate < 1 for first, last in map(span_of, found)
        )

    def undo(self) -> None:
        if not self.steps:
            raise InputError("there is nothing to undo")
        self._decide({"do": "undo"})


def _parts(group: Group, is_apart: np.ndarray) -> list[Group]:
    if is_apart.all() or not is_apart.any():
        return [group]
    return [
        replace(group, name=group.name + letter, rows=group.rows[mask])
        for letter, mask in (("a", ~is_apart), ("b", is_apart))
    ]
