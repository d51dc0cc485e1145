"""A scene: one lead, with all that is known of it. Both of `default`'s networks train on the same scenes."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from ecg_train.data.records import Indices, Record, Spans
from ecg_train.data.targets import AF, KINDS, UNKNOWN, kinds_of

# What is known of each moment. Each is a probability, or NaN where it is unknown. `complete` says that every beat there
# is listed.
TRACKS = ("complete", "vt", "vf", "noise", "af")
TRACK_HZ = 10
# In `vt`, this marks a stretch that holds VT or VF somewhere, as the 10 s before a true alarm do.
SOMEWHERE = 2
_VT_BEATS, _VT_RR_S = 3, 0.6
# A run this near to the limit of 100 a minute, or a couplet, is neither taught as VT nor as its absence.
_BORDERLINE_RR_S = 0.66
_VT_MARGIN_S, _EDGE_S = 0.1, 0.4


@dataclass(frozen=True)
class Scene:
    """`kinds` holds, for each beat, the classes that it may belong to, and `unlisted` those of any other detection
    where the beats are not complete. `group` and `version` say how often to draw it: see sampling.py.

    The tracks span the signal evenly, so a change of `rate` stretches both.
    """

    patient: str
    group: str
    version: int
    rate: float
    signal: NDArray[np.floating]
    beats: Indices
    kinds: NDArray[np.str_]
    tracks: NDArray[np.float16]
    unlisted: str = KINDS

    def track(self, name: str) -> NDArray[np.float16]:
        """A view, which may be written to."""
        row: NDArray[np.float16] = self.tracks[TRACKS.index(name)]
        return row

    def _places(self, samples: NDArray[np.number]) -> Indices:
        places: Indices = np.floor(samples * (self.tracks.shape[1] / len(self.signal))).astype(np.int64)
        return places

    def at(self, name: str, samples: NDArray[np.number]) -> NDArray[np.float16]:
        return self.track(name).take(self._places(samples), mode="clip")

    def mark(self, name: str, spans: Spans, value: float, margin_s: float = 0) -> None:
        for start, end in spans:
            first, last = self._places(np.array([start - margin_s * self.rate, end + margin_s * self.rate]))
            self.track(name)[max(first, 0) : max(last + 1, 0)] = value

    def mark_episodes(self, name: str, spans: Spans, edge_s: float = _EDGE_S) -> None:
        """Set a track to 1 in these spans, and to unknown around their edges."""
        self.mark(name, spans, np.nan, edge_s)
        self.mark(name, spans, 1)

    def part(self, start: int, end: int) -> "Scene":
        end = min(end, len(self.signal))
        inside, (first, last) = (self.beats >= start) & (self.beats < end), self._places(np.array([start, end]))
        tracks = self.tracks[:, first : max(last, first + 1)].copy()
        signal, beats = self.signal[start:end], self.beats[inside] - start
        return replace(self, signal=signal, beats=beats, kinds=self.kinds[inside], tracks=tracks)


def _v_runs(scene: Scene, longest_rr_s: float, fewest: int) -> Spans:
    is_v = scene.kinds == "V"
    linked = is_v[1:] & is_v[:-1] & (np.diff(scene.beats) < longest_rr_s * scene.rate)
    spans = []
    for _, run in groupby(enumerate(np.flatnonzero(linked).tolist()), lambda pair: pair[1] - pair[0]):
        links = [link for _, link in run]
        if len(links) + 1 >= fewest:
            spans.append((int(scene.beats[links[0]]), int(scene.beats[links[-1] + 1])))
    return spans


def scene_of(record: Record, signal: NDArray[np.floating], group: str, rhythms: NDArray[np.integer]) -> Scene:
    """A scene whose beats are all listed, and whose signal is clean. `rhythms` says which beats are in AF."""
    length = max(1, round(len(signal) / record.rate * TRACK_HZ))
    kinds = np.array([kinds_of(symbol) for symbol in record.symbols], "U6")
    tracks = np.zeros((len(TRACKS), length), np.float16)
    scene = Scene(record.name, group, 0, record.rate, np.nan_to_num(signal), record.beats, kinds, tracks)
    scene.track("complete")[:] = 1
    nearest = np.searchsorted(record.beats, np.arange(length) * len(signal) / length)
    rhythm = rhythms.take(nearest, mode="clip") if len(rhythms) else np.full(length, UNKNOWN)
    scene.track("af")[:] = np.where(rhythm == UNKNOWN, np.nan, rhythm == AF)

    scene.mark("vt", _v_runs(scene, _BORDERLINE_RR_S, _VT_BEATS), np.nan, _EDGE_S)
    margin = round(_VT_MARGIN_S * record.rate)
    scene.mark_episodes("vt", [(start - margin, end + margin) for start, end in _v_runs(scene, _VT_RR_S, _VT_BEATS)])
    scene.mark_episodes("vf", record.flutter, 1)
    for name in ("complete", "vt", "af"):
        scene.mark(name, record.flutter, 0 if name == "complete" else np.nan, _EDGE_S)
    return scene
