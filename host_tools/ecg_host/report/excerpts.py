"""Keeps a recording's signal in a temporary file, to cut strips and beats from once it is labelled."""

import tempfile
from bisect import bisect_right
from collections.abc import Iterable, Iterator

import numpy as np
from scipy.signal import butter, sosfiltfilt

from ecg_edge.toolkit import Block, Doubles, Outage

# The high-pass cut-off for baseline wander, as on a monitor, and a margin in which the filter settles.
_BASELINE_HZ, _MARGIN_S = 0.5, 2
SHAPE_S = (-0.3, 0.5)
_SHAPE_BEATS = 150


class Excerpts:
    def __init__(self, rate: float, scale: float) -> None:
        self._rate, self._scale = rate, scale
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        # For each unbroken stretch: its first sample's number, its place in the file, and its length.
        self._stretches: list[list[int]] = []
        self._filter = butter(1, _BASELINE_HZ, "highpass", fs=rate, output="sos")

    def close(self) -> None:
        self._file.close()

    def keep(self, blocks: Iterable[Block]) -> Iterator[Block]:
        count = stored = 0
        for block in blocks:
            if not isinstance(block, Outage):
                if not self._stretches or self._stretches[-1][0] + self._stretches[-1][2] != count:
                    self._stretches.append([count, stored, 0])
                self._stretches[-1][2] += len(block)
                stored += self._file.write(block.astype(np.float32).tobytes()) // 4
            count += len(block)
            yield block

    def cut(self, start_s: float, length_s: float) -> Doubles:
        """NaN where there was no signal."""
        margin, size = round(_MARGIN_S * self._rate), round(length_s * self._rate)
        first = round(start_s * self._rate) - margin
        values = np.full(size + 2 * margin, np.nan)
        nearest = max(0, bisect_right(self._stretches, first, key=lambda stretch: stretch[0]) - 1)
        for begins, stored, length in self._stretches[nearest : nearest + len(values)]:
            a, b = max(begins, first), min(begins + length, first + len(values))
            if a < b:
                self._file.seek(4 * (stored + a - begins))
                values[a - first : b - first] = np.frombuffer(self._file.read(4 * (b - a)), np.float32)
        known = np.isfinite(values)
        if known.any():
            filled = np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
            values = np.where(known, sosfiltfilt(self._filter, filled, padtype="even", padlen=margin), np.nan)
        scaled: Doubles = self._scale * values[margin : margin + size]
        return scaled

    def shape(self, times: Doubles) -> Doubles | None:
        """The 25th, 50th and 75th percentiles of beats spread evenly over `times`."""
        chosen = times[np.unique(np.linspace(0, len(times) - 1, _SHAPE_BEATS).astype(int))]
        beats = np.array([self.cut(time + SHAPE_S[0], SHAPE_S[1] - SHAPE_S[0]) for time in chosen])
        beats = beats[np.isfinite(beats).all(1)]
        return np.percentile(beats, (25, 50, 75), axis=0) if len(beats) else None
