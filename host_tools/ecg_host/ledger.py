"""Accounts for every line, row, key, sheet and archive member of an input, so that none is dropped in silence."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import SupportsInt

from ecg_edge import InputError

# Every file has some of these, so they are counted but not mentioned.
ROUTINE = "heading, footer, blank or setting"
# An input is refused once it has had this many things, and this many more for each one that was of use.
_PATIENCE, _BARREN = 1_000_000, 20


@dataclass
class Account:
    """One step of reading. Of the things that it `found`, each is `kept`, taken as `missing` samples, or skipped."""

    things: str
    found: int = 0
    kept: int = 0
    missing: int = 0
    skipped: Counter[str] = field(default_factory=Counter)

    def skip(self, reason: str, count: SupportsInt = 1) -> None:
        if int(count):
            self.skipped[reason] += int(count)

    def refuse_if_barren(self) -> None:
        """Stop early in a large input that holds next to no signal."""
        if self.found > _PATIENCE + _BARREN * self.kept:
            raise InputError(f"only {self.kept:,} of its first {self.found:,} {self.things} hold the signal")

    def remarks(self) -> Iterator[str]:
        if self.missing:
            yield f"{self.missing:,} of {self.found:,} {self.things} hold no reading, and were taken as missing samples"
        for reason, count in self.skipped.items():
            if reason != ROUTINE:
                yield f"{count:,} of {self.found:,} {self.things} were skipped: {reason}"


class Ledger:
    def __init__(self) -> None:
        self._accounts: list[Account] = []

    def open(self, things: str, found: int = 0) -> Account:
        self._accounts.append(Account(things, found))
        return self._accounts[-1]

    def close(self) -> list[str]:
        """Check each account's sum, once the input has been read. Returns what the user should be told."""
        for account in self._accounts:
            explained = account.kept + account.missing + account.skipped.total()
            if explained != account.found:
                raise InputError(
                    f"{account.found:,} {account.things} were found and {explained:,} are accounted for, so the "
                    "result cannot be trusted. This is a fault in ecg-edge: please report it."
                )
        return [remark for account in self._accounts for remark in account.remarks()]
