"""The summary of labels that are held whole, as in a review."""

from collections.abc import Sequence

import numpy as np

from ecg_edge._core.replay import TIMED, Stored, tally
from ecg_edge._core.thresholds import Thresholds
from ecg_edge._items import Event
from ecg_edge._signal.blocks import Doubles
from ecg_edge._summary.beats import Beats
from ecg_edge._summary.screen import Impression, Looks
from ecg_edge._summary.summary import Summary


def summarise(
    beats: Beats, events: Sequence[Event], looks: Looks, length: int, rate: float, thresholds: Thresholds | None = None
) -> tuple[Summary, Doubles]:
    """The events have ended. Also gives, for each beat, the NN interval up to it in ms, or NaN."""
    intervals = np.isfinite(beats.rr).astype(np.uint8) * np.uint8(TIMED)
    stored = Stored(beats.samples, beats.roles(), intervals, events, length, rate, thresholds or Thresholds())
    figures, is_nn = tally(stored, beats.confidences, beats.offsets * rate, Impression().after(looks).for_core())
    return Summary(figures), np.where(is_nn, 1000 * np.diff(beats.times + beats.offsets, prepend=0), np.nan)
