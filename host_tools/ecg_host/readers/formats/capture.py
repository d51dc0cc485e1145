"""The raw bytes of a board, as saved from its serial port."""

from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from operator import itemgetter

import numpy as np

from ecg_edge.boards import protocol
from ecg_edge.boards.assemble import Assembler
from ecg_edge.boards.base import Board, Frame
from ecg_edge.toolkit import Block, check_rate
from ecg_host.readers.channels import pick_channel
from ecg_host.readers.leads import watched
from ecg_host.readers.recording import Options, Recording
from ecg_host.resampling import resampled
from ecg_host.timing.columns import choose_rate

_PIECE = 1 << 16
# With no clock to check it against, a jump of the counter beyond this is the board restarting.
_LONGEST_LOSS_S = 3600


def _by_rate(batches: Iterable[list[Frame]], rate: float) -> Iterator[tuple[float, list[Frame]]]:
    for frames in batches:
        start = 0
        for index, frame in enumerate(frames):
            if frame.rate and frame.rate != rate:
                check_rate(frame.rate)
                yield rate, frames[start:index]
                start, rate = index, frame.rate
        yield rate, frames[start:]


def _assembled(board: Board, batches: Iterable[list[Frame]], rate: float, channel: int) -> Iterator[Block]:
    assembler = Assembler(rate, channel, checked=board is protocol.BOARD)
    for frames in batches:
        for frame in frames:
            if frame.step > _LONGEST_LOSS_S * rate:
                frame.step = round(rate)
        yield from assembler.take(frames)
    yield from assembler.interrupt(0)


def read_capture(board: Board, start: bytes, rest: Iterable[bytes], options: Options) -> Recording:
    decoder = board.decoder()
    head = decoder.feed(start)
    first_rate = next((frame.rate for frame in head if frame.rate), None)
    stated = first_rate or (board.rates[0] if board.fixed_rate else None)
    rate, source = choose_rate(stated, "the protocol", options.rate, options.warn)
    check_rate(rate)
    values = np.array([frame.values for frame in head if frame.values], float)
    # Unused inputs pick up crosstalk from their neighbours, so the first good channel wins.
    names = [""] * values.shape[1]
    channel = pick_channel(names, lambda c: (values[:, c], rate), options)

    pieces = (chunk[i : i + _PIECE] for chunk in rest for i in range(0, len(chunk), _PIECE))
    batches = _by_rate(chain([head], map(decoder.feed, pieces)), first_rate or rate)

    def blocks() -> Iterator[Block]:
        """Parts at another rate are resampled to the first rate."""
        for own_rate, part in groupby(batches, key=itemgetter(0)):
            if own_rate != (first_rate or rate):
                options.warn(f"the rate changes to {own_rate:g} Hz. That part is resampled to {first_rate:g} Hz")
            assembled = _assembled(board, (frames for _, frames in part), own_rate if first_rate else rate, channel)
            yield from resampled(assembled, own_rate, first_rate or rate)

    signal = watched(blocks(), rate, names, channel, options)
    return Recording(f"{board.name} capture", f"channel {channel}", rate, source, signal, board.millivolts)
