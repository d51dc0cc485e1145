"""The rate and the start that the keys of JSON or MATLAB data state."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from ecg_edge import InputError
from ecg_host.readers.channels import is_ecg, is_other
from ecg_host.readers.recording import Options
from ecg_host.readers.text.stated_rate import names_a_filter, stated_rates
from ecg_host.timing.dates import Origin, stated_start

_MAX_KEYS, _MAX_DEPTH = 200, 3
# A list this long is a signal, and the settings beside it are its own.
_SIGNAL_LENGTH = 20


def _holds_signal(node: Mapping[str, Any]) -> bool:
    return any(
        isinstance(x, list | np.ndarray) and np.size(x[:_SIGNAL_LENGTH]) >= _SIGNAL_LENGTH for x in node.values()
    )


def _lines(node: Mapping[str, Any], prefix: str = "", depth: int = 0) -> Iterator[str]:
    """Settings as the lines of a header, with those of any objects of settings within."""
    for key, value in islice(node.items(), _MAX_KEYS):
        if isinstance(value, str | int | float | np.number) and not isinstance(value, bool):
            yield f"{prefix}{key}: {value}"[:200]
        elif isinstance(value, Mapping) and depth < _MAX_DEPTH and not _holds_signal(value):
            # An object's name matters only if it says what the settings are for, or what they are.
            telling = is_ecg(key) or is_other(key) or names_a_filter(key) or stated_rates([f"{key}: 250"])
            yield from _lines(value, f"{prefix}{key} " if telling else prefix, depth + 1)


def rate_of(signal: str, scopes: Sequence[Mapping[str, Any]], options: Options) -> float | None:
    """`scopes` are the objects round the signal, nearest first."""
    for scope in scopes:
        rates = stated_rates(list(islice(_lines(scope), _MAX_KEYS)), signal)
        if len(rates) > 1 and not options.rate:
            listed = " and ".join(f"{rate:g}" for rate in sorted(rates))
            raise InputError(f"it states rates of {listed} Hz, and not which is the ECG's. Give it with --rate HZ.")
        if rates:
            return rates.pop() if len(rates) == 1 else None
    return None


def start_of(scopes: Sequence[Mapping[str, Any]], options: Options) -> Origin | None:
    starts = (stated_start(islice(_lines(scope), _MAX_KEYS), options.date_order) for scope in scopes)
    return next(filter(None, starts), None)
