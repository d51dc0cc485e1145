"""Rows as a program prints them, wrapped in brackets or quotes: "[4, 512]", "(4, 512)" or "b'512\\r\\n'"."""

import re
from collections.abc import Sequence

from ecg_host.readers.recording import Options
from ecg_host.readers.text.rewriting import GLANCE_LINES, Rewrite

_WRAPPED = re.compile(r"\s*(?:\[([^][,]*,[^][]*)\]|\(([^(),]*,[^()]*)\)|b'(.*?)(?:\\[rn])*'),?\s*")


def _unwrapped(line: str) -> list[str]:
    match = _WRAPPED.fullmatch(line)
    return ["".join(filter(None, match.groups())) if match else line]


def find_wrapped(lines: Sequence[str], options: Options) -> Rewrite[str] | None:
    glance = [line for line in lines[-GLANCE_LINES:] if len(line) < 10_000]
    wrapped = sum(map(bool, map(_WRAPPED.fullmatch, glance)))
    return Rewrite([], 0, _unwrapped, took_channel=False) if 2 * wrapped > len(glance) else None
