"""Watches the lead that is being read, and says if it fails while the file has others."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ecg_edge.toolkit import Block, Doubles, Outage
from ecg_host.readers.channels import display_name, is_ecg, is_other, sharpness
from ecg_host.readers.recording import Options

# A glance holds several beats at any heart rate. Looking at only part of the signal keeps reading fast.
_GLANCE_S, _EVERY_S = 10, 30
# Noise and hum are less sharp than this, and a lead that has come off is under this share of its earlier height.
_DULL, _SHRUNK = 4, 0.1
# One poor glance may be a movement, so it takes this many in a row.
_POOR_GLANCES = 2


class _Watch:
    """`failed_at_s` is when the lead first stopped looking like an ECG, having looked like one before."""

    def __init__(self, rate: float) -> None:
        self._rate, self._size, self._period = rate, round(_GLANCE_S * rate), round(_EVERY_S * rate)
        self._count = self._poor = 0
        self._glance: list[Doubles] = []
        self._heights: list[float] = []
        self.failed_at_s: float | None = None

    def _judge(self) -> None:
        values, self._glance = np.concatenate([[], *self._glance]), []
        height = float(np.ptp(values)) if len(values) > self._size / 2 else 0
        if height > _SHRUNK * min(self._heights, default=0) and sharpness(values, self._rate) >= _DULL:
            self._heights, self._poor = [*self._heights[-_POOR_GLANCES:], height], 0
        elif self._heights:
            self._poor += 1
        if self._poor == _POOR_GLANCES:
            self.failed_at_s = (self._count // self._period - _POOR_GLANCES + 1) * _EVERY_S

    def take(self, block: Block) -> None:
        used = 0
        if isinstance(block, Outage) and not self._heights:  # nothing has been seen yet that could fail
            self._count, self._glance = self._count + block.count, []
            return
        while used < len(block) and self.failed_at_s is None:
            phase = self._count % self._period
            is_glance = phase < self._size
            count = min(len(block) - used, (self._size if is_glance else self._period) - phase)
            if is_glance and not isinstance(block, Outage):
                self._glance.append(np.asarray(block[used : used + count], np.float64))
            used, self._count = used + count, self._count + count
            if phase + count == self._size:
                self._judge()


def watched(
    blocks: Iterable[Block], rate: float, names: Sequence[str], chosen: int, options: Options, among: Sequence[int] = ()
) -> Iterator[Block]:
    """Passes on the blocks of the channel `chosen`. The other leads are those of `among`, or of all the channels."""
    others = [i for i in among or range(len(names)) if i != chosen and not is_other(names[i])]
    watch = _Watch(rate)
    for block in blocks:
        if others and options.channel is None:
            watch.take(block)
        yield block
    if watch.failed_at_s is not None:
        other = next((i for i in others if is_ecg(names[i])), others[0])
        options.warn(
            f"{display_name(names, chosen)} shows no clear beats for a time from about {watch.failed_at_s:,.0f} s, and "
            f"was read all the same. To see whether {display_name(names, other)} is better, give --channel {other}"
        )
