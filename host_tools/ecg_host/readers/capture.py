"""The raw bytes of a board, as saved from its serial port."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from ecg_edge.boards import protocol
from ecg_edge.boards.assemble import Assembler
from ecg_edge.boards.base import Board
from ecg_edge.toolkit import Block, check_rate
from ecg_host.readers.channels import choose_channel, named_channel
from ecg_host.readers.recording import Options, Recording, choose_rate

_PIECE = 1 << 16
# With no clock to check it against, a jump of the counter beyond this is the board restarting.
_LONGEST_LOSS_S = 3600


def read_capture(board: Board, start: bytes, rest: Iterable[bytes], options: Options) -> Recording:
    decoder = board.decoder()
    head = decoder.feed(start)
    stated = decoder.rate or (board.rates[0] if board.fixed_rate else None)
    rate, source = choose_rate(stated, "the protocol", options)
    check_rate(rate)
    values = np.array([frame.values for frame in head if frame.values], float)
    names = [""] * values.shape[1]
    if options.channel is None:
        # Unused inputs pick up a faint copy of their neighbour's signal, so the first good one wins.
        channel = choose_channel(names, range(len(names)), lambda c: (values[:, c], rate))
    else:
        channel = named_channel(names, options.channel)

    def blocks() -> Iterator[Block]:
        assembler = Assembler(rate, channel, checked=board is protocol.BOARD)
        pieces = (chunk[i : i + _PIECE] for chunk in rest for i in range(0, len(chunk), _PIECE))
        for frames in chain([head], map(decoder.feed, pieces)):
            for frame in frames:
                if frame.step > _LONGEST_LOSS_S * rate:
                    frame.step = round(rate)
            yield from assembler.take(frames)
        yield from assembler.interrupt(0)

    return Recording(f"{board.name} capture", f"channel {channel}", rate, source, blocks(), board.millivolts)
