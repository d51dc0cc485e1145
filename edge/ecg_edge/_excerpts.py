"""The front ends that take a plain stretch of signal: an excerpt around a beat, or a segment."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ecg_edge._core import Floats
from ecg_edge._model import FrontEnd

Doubles = NDArray[np.float64]


def denoise(rows: Doubles, wavelet: str | Sequence[float]) -> Doubles:
    """Shrink the two finest bands of each row by Donoho and Johnstone's universal threshold."""
    import pywt

    if not isinstance(wavelet, str):
        wavelet = pywt.Wavelet("custom", pywt.orthogonal_filter_bank(wavelet))
    coarse, *details = pywt.wavedec(rows, wavelet, level=2)
    noise = np.median(abs(details[-1]), axis=-1, keepdims=True) / 0.6745
    limit = noise * np.sqrt(2 * np.log(rows.shape[-1]))
    details = [np.where(abs(band) > limit, band, 0) for band in details]
    result: Doubles = pywt.waverec([coarse, *details], wavelet)[..., : rows.shape[-1]]
    return result


def prepare(rows: Doubles, front_end: FrontEnd) -> Floats:
    """Denoise and z-score excerpts that are already at the front end's rate."""
    if front_end.wavelet and len(rows):
        rows = denoise(rows, front_end.wavelet)
    rows = rows - rows.mean(axis=1, keepdims=True)
    scaled: Doubles = rows / (rows.std(axis=1, keepdims=True) + 1e-30)
    return scaled.astype(np.float32)


def cut(signal: Floats, rate: float, anchors: Sequence[int], front_end: FrontEnd) -> Floats:
    """The front end's values at each anchor: an R peak, or the start of a segment.

    Missing samples are bridged, and the first or last value is held beyond the signal's ends.
    """
    step = rate / front_end.rate
    offsets = (np.arange(front_end.length) - front_end.before) * step
    width = int(step) | 1  # a moving mean, so that a faster input does not alias
    rows = np.zeros((len(anchors), front_end.length))
    for row, anchor in zip(rows, anchors, strict=True):
        first = max(anchor + int(offsets[0]), 0)
        piece = signal[first : anchor + int(offsets[-1]) + 1].astype(np.float64)
        known = np.flatnonzero(np.isfinite(piece))
        if len(known):
            smooth = np.convolve(np.pad(piece[known], width // 2, "edge"), np.ones(width), "valid")
            row[:] = np.interp(offsets, known + (first - anchor), smooth)
    return prepare(rows, front_end)


class History:
    """The most recent samples of a stream."""

    def __init__(self, keep: int) -> None:
        self._keep = keep
        self.samples: Floats = np.zeros(0, np.float32)
        self.first = 0

    def extend(self, block: Floats) -> None:
        """Afterwards it holds `block`, and `keep` samples before it."""
        dropped = max(len(self.samples) - self._keep, 0)
        self.first += dropped
        self.samples = np.concatenate([self.samples[dropped:], block])
