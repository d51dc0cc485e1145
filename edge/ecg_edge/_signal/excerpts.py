"""The front ends that take a plain stretch of signal: an excerpt around a beat, or a segment."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ecg_edge._core.front_end import SUMMARY_POINTS, FrontEnd
from ecg_edge._core.structs import Floats
from ecg_edge._signal.blocks import Doubles


def _approximation(rows: Doubles, wavelet: Any, level: int) -> Doubles:
    import pywt

    if level:
        coarse = _approximation(pywt.dwt(rows, wavelet)[0], wavelet, level - 1)
        rows = pywt.idwt(coarse, None, wavelet)[..., : rows.shape[-1]]
    return rows


def denoise(rows: Doubles, wavelet: str | Sequence[float], baseline_level: int = 0) -> Doubles:
    """Hard-threshold the two finest detail bands of each row, at Donoho and Johnstone's universal threshold."""
    import pywt

    if not isinstance(wavelet, str):
        wavelet = pywt.Wavelet("custom", pywt.orthogonal_filter_bank(wavelet))
    if baseline_level:
        rows = rows - rows.mean(axis=-1, keepdims=True)  # truncated taps would leak a large DC offset
        rows = rows - _approximation(rows, wavelet, baseline_level)
    coarse, *details = pywt.wavedec(rows, wavelet, level=2)
    noise = np.median(abs(details[-1]), axis=-1, keepdims=True) / 0.6745
    limit = noise * np.sqrt(2 * np.log(rows.shape[-1]))
    details = [np.where(abs(band) > limit, band, 0) for band in details]
    result: Doubles = pywt.waverec([coarse, *details], wavelet)[..., : rows.shape[-1]]
    return result


def _summarise(rows: Doubles) -> Doubles:
    """Quantiles of the signal and of its slope, and the log spectrum up to 0.4 of the Nyquist frequency."""
    shares = np.linspace(0, 1, SUMMARY_POINTS)
    spectrum = abs(np.fft.rfft(rows, max(rows.shape[1], 5 * SUMMARY_POINTS)))
    bands = np.array_split(spectrum[:, : max(rows.shape[1] // 5, SUMMARY_POINTS)], SUMMARY_POINTS, axis=1)
    levels = [np.log(band.mean(axis=1) + 1e-3) for band in bands]
    return np.vstack([np.quantile(rows, shares, axis=1), 3 * np.quantile(np.diff(rows), shares, axis=1), levels]).T


def prepare(rows: Doubles, front_end: FrontEnd) -> Floats:
    """Denoise and z-score excerpts that are already at the front end's rate."""
    if not len(rows):
        return np.zeros((0, front_end.size), np.float32)
    if front_end.wavelet:
        rows = denoise(rows, front_end.wavelet, front_end.baseline_level)
    rows = rows - rows.mean(axis=1, keepdims=True)
    scaled: Doubles = rows / (rows.std(axis=1, keepdims=True) + 1e-30)
    return (_summarise(scaled) if front_end.summary else scaled).astype(np.float32)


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
