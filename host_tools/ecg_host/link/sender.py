"""Sends a signal as a board would: in its format, at its rate, and paced by the clock."""

import time
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from ecg_edge.boards.base import Board
from ecg_edge.toolkit import Block, Outage

# The start of the signal sets the gain.
_PREVIEW_S = 60
_TICK_S = 0.01


def as_counts(blocks: Iterable[Block], rate: float, limits: tuple[int, int]) -> Iterator[Block]:
    """Scale the signal to ADC counts: centred in the range, with headroom for beats three times the usual height."""
    blocks, start, count = iter(blocks), [], 0
    for block in blocks:
        start.append(block)
        count += 0 if isinstance(block, Outage) else len(block)
        if count > _PREVIEW_S * rate:
            break
    seen = np.concatenate([np.zeros(1 - bool(count)), *(b for b in start if not isinstance(b, Outage))])
    centre = np.median(seen)
    gain = (limits[1] - limits[0]) / 6 / (np.percentile(abs(seen - centre), 99.5) or 1)
    for block in chain(start, blocks):
        if isinstance(block, Outage):
            yield block
        else:
            yield np.clip(np.round((block - centre) * gain + sum(limits) / 2), *limits)


def _encoded(board: Board, block: Block, first: int, rate: float) -> bytes:
    if not isinstance(block, Outage):
        return board.encode(block.astype(int).tolist(), first, rate)
    if block.kind == "lead_off" and board.encode_lead_off:
        return board.encode_lead_off(block.count, first, rate)
    return board.missing * block.count


def send(
    counts: Iterable[Block],
    board: Board,
    rate: float,
    speed: float,
    write: Callable[[bytes, int], object],
    pause: Callable[[float], None] = time.sleep,
) -> int:
    """`write` is called with some bytes and the total number of samples sent so far.

    Each sample is scheduled relative to the start, so that delays do not accumulate.
    """
    began, sent = time.monotonic(), 0
    size = max(1, round(min(_TICK_S * rate * speed, 600)))
    for block in counts:
        for start in range(0, len(block), size):
            part = (
                Outage(min(size, len(block) - start), block.kind)
                if isinstance(block, Outage)
                else block[start : start + size]
            )
            data = _encoded(board, part, sent, rate)
            sent += len(part)
            pause(max(0, began + sent / (rate * speed) - time.monotonic()))
            write(data, sent)
    return sent
