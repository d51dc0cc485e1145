"""Turns what boards send over MQTT into bytes that the decoders know."""

import json
import re

from ecg_edge.boards import protocol

MAX_PAYLOAD_BYTES = 1 << 18
# In order of preference.
SIGNAL_KEYS = ("ecg", "ekg", "ecg_value", "ecgvalue", "value", "values", "samples", "data")
# The text decoder drops a first line of numbers as a possible fragment, so a heading goes before them.
_HEADING = b"ecg\n"
_PROTOCOL_START = protocol.encode(protocol.End())[:2]
_LEAD_OFF, _MISSING = "!", "nan"
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)
_SEPARATORS = re.compile(r"[,;\s]+")


def _words(value: object) -> list[str] | None:
    """One token for each sample, or None if the value holds anything but samples."""
    if isinstance(value, list):
        words = [_MISSING if sample is None else str(sample) for sample in value]
    else:
        words = [word for word in _SEPARATORS.split(str(value)) if word]
    understood = all(word in (_LEAD_OFF, _MISSING) or _NUMBER.fullmatch(word) for word in words)
    return words if understood else None


def _words_of_object(fields: dict[str, object]) -> list[str] | None:
    by_key = {key.lower(): value for key, value in fields.items()}
    for key in SIGNAL_KEYS:
        if key in by_key:
            return [_MISSING] if by_key[key] is None else _words(by_key[key])
    arrays = [value for value in fields.values() if isinstance(value, list)]
    candidates = [words for words in map(_words, arrays or fields.values()) if words]
    return candidates[0] if len(candidates) == 1 else None


def _samples(payload: bytes) -> list[str] | None:
    try:
        text = payload.decode().strip("\0 \t\r\n")
        value = json.loads(text) if text.startswith(("[", "{")) else text
        return _words_of_object(value) if isinstance(value, dict) else _words(value)
    except (ValueError, RecursionError):
        return None


class Payloads:
    def __init__(self) -> None:
        self._is_protocol = False
        self._heading = _HEADING

    def restart(self) -> None:
        """After a reconnection, the link starts a new decoder."""
        self._heading = _HEADING

    def convert(self, payload: bytes) -> bytes | None:
        """None if it is not understood."""
        if len(payload) > MAX_PAYLOAD_BYTES:
            return None
        # A message of the protocol may be split between payloads, so all that follow the first are passed on.
        if self._is_protocol or payload.startswith(_PROTOCOL_START):
            self._is_protocol = True
            return payload
        words = _samples(payload)
        if words is None:
            return None
        heading, self._heading = self._heading, b""
        return heading + "".join(f"{word}\n" for word in words).encode()
