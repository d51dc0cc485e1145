"""What the stages that turn irregular lines into plain rows have in common."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ecg_edge import InputError
from ecg_edge.toolkit import Doubles
from ecg_host.readers.channels import choose_channel, is_ecg, is_other, is_time, named_channel
from ecg_host.readers.recording import Options
from ecg_host.readers.text.cells import Dialect

# The delimiter of rewritten rows. It cannot occur in a number, whatever the decimal mark.
TAB = "\t"
# A stage decides from this many lines whether it has work to do.
GLANCE_LINES = 200
# A kind of line that is rarer than this fraction of the commonest is a status report. For one that is named as an ECG,
# the limit is the square of this.
_SIGNAL_SHARE = 0.2
# Kinds are compared before the rate is known. Any typical rate is good enough to detect beats.
_NOMINAL_RATE_HZ = 250.0
_NUMBERS = Dialect(None, decimal=",")


@dataclass(frozen=True)
class Rewrite:
    """`header` replaces the first `skip` lines, and `rows` rewrites each batch of the lines after them."""

    header: list[str]
    skip: int
    rows: Callable[[list[str]], list[str]]
    took_channel: bool = False  # --channel named a kind of line, so it names no column


def numbers(cells: Sequence[str]) -> Doubles:
    return np.array([_NUMBERS.number(cell) for cell in cells], float)


def choose_kind(kinds: Mapping[str, Sequence[str]], options: Options) -> tuple[str, bool]:
    """Which kind of line is the ECG, given the values of each; and whether --channel said so."""
    names = list(kinds)
    if options.channel is not None:
        wanted = options.channel
        return wanted if wanted in names else names[named_channel(names, wanted)], True
    signals = [i for i, name in enumerate(names) if not is_time(name)]
    if not signals:
        raise InputError("its lines hold times, and no signal")
    most = max((len(kinds[names[i]]) for i in signals if not is_other(names[i])), default=0)
    often = [i for i in signals if len(kinds[names[i]]) >= most * _SIGNAL_SHARE ** (1 + is_ecg(names[i]))]
    return names[choose_channel(names, often, lambda i: (numbers(kinds[names[i]]), _NOMINAL_RATE_HZ))], False
