"""JSON and JSON Lines. They need only the plain install."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

from ecg_edge import InputError
from ecg_host.readers.formats.trees import read_records, read_tree
from ecg_host.readers.recording import Options, Recording
from ecg_host.readers.text.lines import encoding_of, read_lines

MAX_JSON_BYTES = 200_000_000
_OBJECT = re.compile(r'\s*(\[\s*)*\{\s*"')
_ONE_LIST = re.compile(r"\s*\[[-+\d\s.,eE\[\]nul]*$")
_LIST_A_LINE = re.compile(r"\]\s*\n\s*\[")
_JSON_LINES = re.compile(r"\s*\{.*\}[ \t]*[\r\n]+\s*\{")


def _text(start: bytes) -> str:
    return start[:65536].decode(encoding_of(start), "replace")


def looks_like_json(start: bytes) -> bool:
    text = _text(start)
    return bool(_OBJECT.match(text) or (_ONE_LIST.match(text) and not _LIST_A_LINE.search(text)))


def _objects(chunks: Iterable[bytes], encoding: str, options: Options) -> Iterator[Mapping[str, Any]]:
    unreadable = 0
    for lines, _ in read_lines(chunks, encoding):
        for line in filter(str.strip, lines):
            try:
                value = json.loads(line)
            except (ValueError, RecursionError):
                value = None
            if isinstance(value, dict):
                yield value
            else:
                unreadable += 1
    if unreadable:
        options.warn(f"lines that are not JSON objects were passed over: {unreadable:,}")


def read_json(start: bytes, rest: Iterable[bytes], options: Options) -> Recording:
    encoding = encoding_of(start)
    if _JSON_LINES.match(_text(start)):
        objects = _objects(chain([start], rest), encoding, options)
        if (first := next(objects, None)) is None:
            raise InputError("none of its lines is a JSON object")
        return read_records("JSON Lines", chain([first], objects), None, options)
    data = bytearray(start)
    for chunk in rest:
        data += chunk
        if len(data) > MAX_JSON_BYTES:
            raise InputError(f"it is over the limit of {MAX_JSON_BYTES // 10**6} MB for JSON. Use JSON Lines or CSV.")
    try:
        tree = json.loads(data.decode(encoding, "replace"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not sound JSON ({error})") from None
    return read_tree("JSON", tree, options)
