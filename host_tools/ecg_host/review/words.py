"""A person's words on episodes. Where two overlap, the later one holds."""

from ecg_edge import Event
from ecg_edge.toolkit import QUALITY_KINDS, Beats, Span, of_kind, span_of
from ecg_host.study.completing import STATED_KINDS, is_undone, stated_among
from ecg_host.study.episodes import united, without
from ecg_host.study.study import Study

# Less than this of an episode, left beside a decision, is only the error of its edge.
_EDGE_S = 1


def _erased(events: list[Event], span: Span, kinds: set[str]) -> list[Event]:
    touched = [e for e in events if e.kind in kinds and e.start < span[1] and span_of(e)[1] > span[0]]
    return [event for event in events if event not in touched] + without(touched, [span]) if touched else events


class Words:
    """`blanked` are the spans that were marked as noise, and so have no beats and no rhythm."""

    def __init__(self) -> None:
        self._confirmed: list[Event] = []
        self._rejected: list[Event] = []
        self._marked: list[Event] = []

    def add(self, episode: Event, is_true: bool, as_found: bool) -> None:
        span, kinds = span_of(episode), {episode.kind}
        is_mark = is_true and episode.kind == "noise" and not as_found
        # Noise that has been marked and a rhythm that has been confirmed rule each other out.
        if is_mark:
            kinds |= {event.kind for event in self._confirmed}
        elif is_true and episode.kind in STATED_KINDS and episode.kind != "noise":
            kinds.add("noise")
        self._confirmed = _erased(self._confirmed, span, kinds) + [episode] * is_true
        self._rejected = _erased(self._rejected, span, {episode.kind}) + [episode] * (not is_true)
        if not as_found:
            self._marked = _erased(self._marked, span, kinds) + [episode] * is_mark

    @property
    def confirmed(self) -> list[Event]:
        return sorted(self._confirmed, key=lambda event: event.start)

    @property
    def rejected(self) -> list[Event]:
        return sorted(self._rejected, key=lambda event: event.start)

    @property
    def blanked(self) -> list[Span]:
        return [span_of(event) for event in self._marked]

    def stated(self, study: Study, beats: Beats) -> list[Event]:
        """The person's episodes, and what still stands of the model's. `beats` are the corrected ones."""
        modelled, thresholds = stated_among(study.labels.events), study.thresholds
        events = [event for event in self._confirmed if event.kind in STATED_KINDS]
        explained = [span_of(event) for event in events if event.kind in ("vf", "vt")]
        for kind in (*STATED_KINDS, "pause"):
            spans = [] if kind in QUALITY_KINDS else self.blanked
            spans += explained if kind == "pause" else map(span_of, of_kind(self._rejected, kind))
            least_s = {"af": thresholds.af_s, "pause": thresholds.pause_s}.get(kind, _EDGE_S)
            events += without(of_kind(modelled, kind), spans, least_s)
        own = study.labels.beats
        return united(e for e in events if e.kind != "vt" or not is_undone(e, own, beats, thresholds.run_beats))
