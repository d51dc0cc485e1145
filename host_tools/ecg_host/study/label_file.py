"""Reads a WFDB annotation file in place of the model's labels: a review, a database's reference, or any other."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecg_edge import Event, InputError
from ecg_edge.toolkit import KINDS, SIGNS, Beats, Doubles, duration, length_of, merged, of_kind, span_of
from ecg_host.output.annotations import REVIEW_FORMAT, REVIEW_NOTE, REVIEWED
from ecg_host.study.completing import completed, is_undone, looks_after, stated_among
from ecg_host.study.episodes import united, without
from ecg_host.study.labels import SAME_BEAT_S, Labels, nearest
from ecg_host.study.study import Study

# Three weeks of beats take about 10 MB.
_LARGEST_BYTES = 20 << 20
_OUTAGES = ("gap", "lead_off")
_RHYTHMS = {"(AFIB": "af", "(VF": "vf", "(VFL": "vf"}
# A file's AF counts, however brief, if it fills this share of the recording.
_MOST = 0.8
# Where a file has no beat for this long, though the model found this many, it has not been labelled.
_UNLABELLED_S, _UNLABELLED_BEATS = 10, 5
# By chance, about a fifth of another recording's beats would fall on this one's.
_LEAST_SHARED = 0.5


def _annotations(path: Path) -> Any:
    import wfdb

    if path.stat().st_size > _LARGEST_BYTES:
        raise InputError(f"{path} is over {_LARGEST_BYTES >> 20} MB, which is too large for a file of labels")
    data = path.read_bytes()
    try:
        if len(data) % 2 or not data.endswith(b"\0\0"):
            raise ValueError("it does not end as one does")
        # wfdb takes a name for a URL or a pattern if it can, so it is given a plain copy.
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "copy.atr").write_bytes(data)
            if (header := path.with_suffix(".hea")).is_file():
                Path(folder, "copy.hea").write_bytes(header.read_bytes())
            notes = wfdb.rdann(str(Path(folder, "copy")), "atr")
    except Exception as error:  # wfdb raises whatever the bytes lead it to
        raise InputError(f"{path} is not a whole WFDB annotation file, such as a .atr or .review: {error}") from None
    return notes


def _comments(times: Doubles, texts: list[str], end_s: float, prefix: str = "") -> list[Event]:
    """The events that ecg-edge wrote as pairs of comments, such as "af start" and "af end uncertain"."""
    events, begun = [], {}
    for time, text in zip(times.tolist(), texts, strict=True):
        kind, edge, *rest = [*text.removeprefix(prefix).split(), "", ""]
        if not text.startswith(prefix) or kind not in (*KINDS, *SIGNS):
            continue
        if edge == "start":
            begun[kind] = Event(kind, time, end_s, "uncertain" in rest)
        elif edge == "end" and kind in begun:
            events.append(replace(begun.pop(kind), end=time, uncertain="uncertain" in rest))
    return [*events, *begun.values()]


def _marked_rhythms(times: Doubles, symbols: list[str], texts: list[str], study: Study) -> Iterator[Event]:
    """AF and VF, from WFDB's rhythm marks and its [ and ]."""
    marks = [*zip(times.tolist(), symbols, texts, strict=True), (study.seconds, "+", "("), (study.seconds, "]", "")]
    changes = [(time, _RHYTHMS.get(text)) for time, symbol, text in marks if symbol == "+" and text.startswith("(")]
    brackets = [(time, "vf" if symbol == "[" else None) for time, symbol, _ in marks if symbol in "[]"]
    spans = [
        (kind, (start, end))
        for edges in (changes, brackets)
        for (start, kind), (end, _) in zip(edges, edges[1:], strict=False)  # noqa: RUF007
    ]
    shortest_s = {"vf": 0, "af": min(study.thresholds.af_s, _MOST * study.seconds)}
    for wanted, least_s in shortest_s.items():
        for start, end in merged(span for kind, span in spans if kind == wanted):
            if end - start >= least_s:
                yield Event(wanted, start, end)


def _unlabelled(beats: Beats, stated: list[Event], study: Study) -> Iterator[Event]:
    """The stretches that the file leaves out, as noise that may be a pause."""
    edges = np.concatenate([[0], beats.times, [study.seconds]])
    for row in np.flatnonzero(np.diff(edges) > _UNLABELLED_S).tolist():
        start, end = edges[row : row + 2].tolist()
        found = study.labels.beats.between(start, end)
        if np.count_nonzero(~found.within(map(span_of, stated))) >= _UNLABELLED_BEATS:
            yield Event("noise", start, end, uncertain=True)


def _beats(samples: Any, classes: Any, reviewed: Any, study: Study) -> tuple[Beats, Doubles]:
    """The beats, and the times of those that are not the model's. The others keep its confidence and fine timing."""
    own, times = study.labels.beats, samples / study.rate
    rows = nearest(samples, own.samples, SAME_BEAT_S * study.rate)
    is_same = (rows >= 0) & (np.append(own.labels, "")[rows] == classes)
    is_exact = np.append(own.samples, -1)[rows] == samples
    confidences = np.where(is_same & is_exact & ~reviewed, np.append(own.confidences, 1)[rows], 1)
    offsets = np.where(is_exact, np.append(own.offsets, 0)[rows], 0)
    return Beats(samples, times, classes, confidences, np.full(len(times), np.nan), offsets), times[~is_same]


def _modelled(beats: Beats, study: Study, rhythms: list[Event] | None) -> list[Event]:
    """The model's episodes that stand beside a file's beats. Any `rhythms` of the file's replace the model's."""
    own, events = study.labels.beats, stated_among(study.labels.events)
    noise = [event for event in of_kind(events, "noise") if not len(beats.between(*span_of(event)))]
    if rhythms is None:
        rhythms = of_kind(events, "af") + of_kind(events, "vf")
        rhythms += [vt for vt in of_kind(events, "vt") if not is_undone(vt, own, beats, study.thresholds.run_beats)]
    return noise + rhythms + without(of_kind(events, "pause"), map(span_of, rhythms), study.thresholds.pause_s)


def _with_the_rest(review: Labels, reviewed_s: float, study: Study) -> Labels:
    """A recording may have grown since its review, whose last note is at `reviewed_s`. The rest is the model's."""
    later = study.labels.beats.between(reviewed_s + SAME_BEAT_S, np.inf)
    events = [event for event in stated_among(study.labels.events) if event.kind not in _OUTAGES]
    events = [event for event in events if span_of(event)[1] > reviewed_s + SAME_BEAT_S]
    # They overlap the review by a sample, so that an episode that goes on stays one.
    events = united([*review.events, *without(events, [(0, reviewed_s - 1 / study.rate)])])
    reviewed = np.append(review.reviewed, np.zeros(len(later), bool))
    return replace(review, beats=Beats.join([review.beats, later]), events=events, reviewed=reviewed)


def _is_review(texts: list[str], path: Path) -> bool:
    stated = next((text.removeprefix(REVIEW_NOTE) for text in texts if text.startswith(REVIEW_NOTE)), None)
    if stated not in (None, str(REVIEW_FORMAT)):
        raise InputError(f"{path} is a review in format {stated}, which is newer than this version. Upgrade ecg-edge.")
    return stated is not None


def read_labels(path: Path, study: Study, warn: Callable[[str], None]) -> Labels:
    from ecg_train.data.records import AAMI

    notes = _annotations(path)
    order = np.argsort(notes.sample, kind="stable")
    scale = study.rate / (notes.fs or study.rate)
    samples = np.round(notes.sample[order] * scale).astype(np.int64)
    symbols = [str(notes.symbol[row]) for row in order]
    texts = [notes.aux_note[row].strip("\0 ") for row in order]
    is_review, times = _is_review(texts, path), samples / study.rate
    is_decided = (notes.subtype[order] == REVIEWED) & is_review

    classes = np.array([AAMI.get(symbol, "") for symbol in symbols], "U1")
    rows = np.flatnonzero(classes != "")
    rows = rows[np.diff(samples[rows], prepend=-1) > 0]  # a file of several leads has each beat several times
    if not len(rows) and len(study.labels.beats) and not is_review:
        raise InputError(f"{path} holds no beat labels")
    if len(rows) and samples[rows[-1]] > study.samples + study.rate:
        raise InputError(
            f"{path} has beats up to {duration(times[rows[-1]])}, and the recording lasts {duration(study.seconds)}. "
            "It is of another recording, or the sample rate is wrong."
        )
    beats, changed_s = _beats(samples[rows], classes[rows], is_decided[rows], study)
    shared = np.count_nonzero(nearest(beats.samples, study.labels.beats.samples, SAME_BEAT_S * study.rate) >= 0)
    if shared < _LEAST_SHARED * min(len(beats), len(study.labels.beats)):
        warn(f"most beats in {path} are not where this signal has them. Check that it is of this recording.")

    commented = _comments(times, texts, study.seconds)
    confirmed, rejected = (_comments(times, texts, study.seconds, word) for word in ("confirmed ", "rejected "))
    has_rhythms = not commented and not is_review and any(text.startswith("(") for text in texts)
    if commented or is_review:
        stated = [event for event in commented if event.kind in ("noise", "pause", "af", "vf", "vt")]
    else:
        stated = _modelled(beats, study, [*_marked_rhythms(times, symbols, texts, study)] if has_rhythms else None)
    stated += [event for event in study.labels.events if event.kind in _OUTAGES]
    if left_out := [*_unlabelled(beats, stated, study)] * (not is_review):
        warn(f"{path} has no beats in {duration(sum(map(length_of, left_out)))} of the signal. That counts as noise.")

    artefacts = samples[is_decided & (np.array(symbols, str) == "|")]
    changed_s = np.sort(np.append(changed_s, artefacts / study.rate))
    ruled_out = [*rejected, *[Event("af", 0, study.seconds)] * has_rhythms]
    looks = looks_after(study.labels.looks, changed_s, ruled_out)
    labels = Labels(
        beats,
        united([*stated, *left_out]),
        looks,
        is_decided[rows],
        artefacts,
        confirmed,
        rejected,
        path.name,
        is_review,
    )
    return completed(_with_the_rest(labels, times[-1], study) if is_review else labels, study)
