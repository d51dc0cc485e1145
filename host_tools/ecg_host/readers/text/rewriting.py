"""What the stages that turn irregular lines into plain rows have in common."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from ecg_edge import InputError
from ecg_edge.toolkit import Doubles
from ecg_host.ledger import ROUTINE, Account
from ecg_host.readers.channels import NOMINAL_RATE_HZ, choose_channel, is_ecg, is_other, named_channel
from ecg_host.readers.recording import Options
from ecg_host.readers.text.cells import Dialect
from ecg_host.readers.text.lines import Batch
from ecg_host.timing.columns import is_time
from ecg_host.timing.patterns import advances
from ecg_host.timing.stamps import REPEATED

# The delimiter of rewritten rows. It cannot occur in a number, whatever the decimal mark.
TAB = "\t"
# A stage decides from this many lines whether it has work to do.
GLANCE_LINES = 200
# A kind of line that is rarer than this fraction of the commonest is a status report. For one that is named as an ECG,
# the limit is the square of this.
_SIGNAL_SHARE = 0.2
_NUMBERS = Dialect(None, decimal=",")
OTHER_KIND = "they hold another signal, or a status"

Line = TypeVar("Line")


@dataclass(frozen=True)
class Rewrite(Generic[Line]):
    """`header` replaces the first `skip` lines. For each later line, `rows` gives plain rows, or why it is skipped."""

    header: list[str]
    skip: int
    rows: Callable[[Line], list[str] | str]
    took_channel: bool = True  # any --channel named a kind of line, so it names no column
    # A quicker way to a row for each line of a batch, or None if that needs `rows`.
    in_bulk: Callable[[list[Line]], list[str] | None] = field(default=lambda lines: None)


def rewritten(batches: Iterable[tuple[list[Line], bool]], rewrite: Rewrite[Line], account: Account) -> Iterator[Batch]:
    """One batch of plain rows for each batch of lines."""
    rows, skip = list(rewrite.header), rewrite.skip
    for lines, unfinished in batches:
        account.found += len(lines)
        account.skip(ROUTINE, min(skip, len(lines)))
        quick = rewrite.in_bulk(lines[skip:]) or []
        account.kept += len(quick)
        rows += quick
        for outcome in map(rewrite.rows, () if quick else lines[skip:]):
            if isinstance(outcome, str):
                account.skip(outcome)
            else:
                account.kept += 1
                rows += outcome
        account.refuse_if_barren()
        yield rows, unfinished
        rows, skip = [], max(0, skip - len(lines))


def once_each(rows: Callable[[Line], list[str] | str]) -> Callable[[Line], list[str] | str]:
    """For packets with stamps: skip one that is a copy of the last, as when a message is delivered twice."""
    last = None

    def first_copies(line: Line) -> list[str] | str:
        nonlocal last
        outcome = rows(line)
        if isinstance(outcome, str) or len(outcome) < 2:
            return outcome
        is_copy, last = outcome == last, outcome
        return REPEATED if is_copy else outcome

    return first_copies


def as_remark(text: str) -> list[str]:
    """Words with no value are left to the parser, which tells a passing remark from a run that replaces samples."""
    return ["remark " + " ".join(re.findall(r"[^\W\d]+", text[:80]))]


def packet_rows(stamps: Sequence[str], samples: Sequence[str], flags: Sequence[str]) -> list[str]:
    """A row for each sample. The stamps are on the first alone, and lead-off flags on all."""
    after = "".join(TAB + flag for flag in flags)
    rows = [TAB * len(stamps) + (sample or "nan") + after for sample in samples]
    rows[0] = "".join(stamp + TAB for stamp in stamps) + rows[0].lstrip(TAB)
    return rows


def numbers(cells: Sequence[str]) -> Doubles:
    return np.array([_NUMBERS.number(cell) for cell in cells], float)


def choose_kind(kinds: Mapping[str, Sequence[str]], options: Options) -> str:
    """Which kind of line is the ECG, given the values of each."""
    names = list(kinds)
    signals = [i for i, name in enumerate(names) if not is_time(name)]
    signals = [i for i in signals if not advances(numbers(kinds[names[i]][:1000]))] or signals
    if (wanted := options.channel) is not None:
        containing = [names[i] for i in signals if wanted.lower() in names[i].lower().split()]
        if wanted not in names and containing:
            return max(containing, key=lambda name: len(kinds[name]))
        return wanted if wanted in names else names[named_channel(names, wanted)]
    if not signals:
        raise InputError("its lines hold times, and no signal")
    most = max((len(kinds[names[i]]) for i in signals if not is_other(names[i])), default=0)
    often = [i for i in signals if len(kinds[names[i]]) >= most * _SIGNAL_SHARE ** (1 + is_ecg(names[i]))]
    chosen = choose_channel(names, often, lambda i: (numbers(kinds[names[i]]), NOMINAL_RATE_HZ), options.warn)
    return names[chosen]
