"""JSON and JSON Lines. They need only the plain install.

A run of objects is streamed with the standard decoder. Streaming parsers such as ijson refuse NaN, which Python writes
for a missing sample, and cannot go on past a damaged line.
"""

import codecs
import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from ecg_edge import InputError
from ecg_host.ledger import Account
from ecg_host.readers.formats.records import Record, read_records
from ecg_host.readers.formats.trees import LEAST_SAMPLES, read_tree
from ecg_host.readers.recording import Options, Recording
from ecg_host.readers.text.lines import MAX_LINE_CHARACTERS, encoding_of
from ecg_host.timing.dates import CLOCK

# Any other document is read whole. An object or a list takes as much memory as this many numbers.
MAX_JSON_BYTES, MAX_JSON_VALUES, _VALUES_A_CONTAINER = 200_000_000, 25_000_000, 6
_GLANCE_CHARACTERS = 200_000
_COMMENTS = re.compile(rb"\A(?:(?://|#|```).*\n)+")
_OBJECT = re.compile(r'\s*(\[\s*)*\{\s*"')
_ONE_LIST = re.compile(r'\s*\[(?:[-+\d\s.,eE\[\]]|null|NaN|"[^"\n]*")*(?:"[^"\n]*|nu?l?|Na?)?$')
_LIST_A_LINE = re.compile(r"\]\s*\n\s*\[")
_NOT_BETWEEN_OBJECTS = re.compile(r"[^\s,\[\]\0\x1e]")
_SEAM, _SEAM_WITHIN = re.compile(r"\}\s*,?\s*\{"), 20_000
_NEXT_OBJECT = re.compile(r"\n(?=[^{\n]{0,80}\{)")
# What a logger puts before each object: the time that it arrived, or its MQTT topic.
_PREFIX = re.compile(r'([^{}"\n]{1,80})(?=\{)')
_OBJECT_LINE = re.compile(r'[^{}"\n]{0,80}\{\s*".*\}\s*')


def _has_object_lines(text: str) -> bool:
    lines = text[:65536].splitlines()
    return 2 * sum(map(bool, map(_OBJECT_LINE.fullmatch, lines))) > max(len(lines), 2)


def looks_like_json(start: bytes) -> bool:
    text = _COMMENTS.sub(b"", start[:65536]).decode(encoding_of(start), "replace")
    return bool(
        _OBJECT.match(text) or (_ONE_LIST.match(text) and not _LIST_A_LINE.search(text)) or _has_object_lines(text)
    )


def _with_prefix(value: dict[str, Any], prefix: str) -> dict[str, Any]:
    clock = CLOCK.search(prefix)
    return {"arrival time": clock[0], **value} if clock else {"topic": prefix.strip(" :>-"), **value}


def _at_once(text: str) -> tuple[list[Record], int]:
    """The objects up to the last seam between two, and where that is; or none, if the text is irregular in any way."""
    start, seams = text.find("{"), list(_SEAM.finditer(text, max(0, len(text) - _SEAM_WITHIN)))
    if not seams or _NOT_BETWEEN_OBJECTS.search(text, 0, start):
        return [], 0
    end = seams[-1].start() + 1
    try:
        objects = json.loads("[" + text[start:end].replace("}\r\n{", "},{").replace("}\n{", "},{") + "]")
    except (ValueError, RecursionError):
        return [], 0
    return (objects, end) if set(map(type, objects)) == {dict} else ([], 0)


def _one_by_one(text: str, at: int, is_last: bool, account: Account) -> tuple[list[Record], int]:
    """The whole objects from `at` on, and where they end. After damage it goes on at the next line that has one."""
    objects, decode = list[Record](), json.JSONDecoder().raw_decode
    while following := _NOT_BETWEEN_OBJECTS.search(text, at):
        at = following.start()
        prefix = None if text[at] == "{" else _PREFIX.match(text, at)
        try:
            value, at = decode(text, prefix.end() if prefix else at)
        except (ValueError, RecursionError) as error:
            # The error is in the last line if the object is only incomplete so far.
            if not is_last and text.find("\n", getattr(error, "pos", at)) < 0:
                return objects, at
            line = _NEXT_OBJECT.search(text, at)
            value, at = None, line.end() if line else len(text)
        account.found += 1
        if isinstance(value, dict):
            objects.append(_with_prefix(value, prefix[0]) if prefix else value)
            account.kept += 1
        else:
            account.skip("they are damaged, cut short, or not objects")
            if account.found > LEAST_SAMPLES + 2 * account.kept:
                raise InputError("most of it is not sound JSON")
    return objects, len(text)


def _objects(chunks: Iterable[bytes], encoding: str, account: Account) -> Iterator[list[Record]]:
    """The objects in JSON Lines, or in one list: a batch for each chunk."""
    decoder, text = codecs.getincrementaldecoder(encoding)("replace"), ""
    for chunk in chain(chunks, [None]):
        text += decoder.decode(chunk or b"")
        regular, at = _at_once(text)
        account.found += len(regular)
        account.kept += len(regular)
        others, at = _one_by_one(text, at, chunk is None, account)
        if regular or others:
            yield regular + others
        text = text[at:]
        if len(text) > MAX_LINE_CHARACTERS:
            raise InputError(f"it has a damaged object, or one of over {MAX_LINE_CHARACTERS:,} characters")


def _is_run_of_objects(start: bytes) -> bool:
    """A list of only a few objects is more likely one of signals than of samples."""
    text = start.decode(encoding_of(start), "replace").lstrip()
    if not text.startswith(("{", "[")) or (text.startswith("[") and not _OBJECT.match(text)):
        return _has_object_lines(text)
    if text.startswith("{"):
        try:
            return text[json.JSONDecoder().raw_decode(text)[1] :].lstrip(", \t\r\n").startswith("{")
        except (ValueError, RecursionError):
            return bool(re.match(r"\{.*\S[ \t]*[\r\n]+\{", text))  # the first line is damaged
    if not re.match(r"\[\s*\{", text):
        return False
    return len(_one_by_one(text[:_GLANCE_CHARACTERS], 0, False, Account("objects"))[0]) >= LEAST_SAMPLES


def _whole(chunks: Iterable[bytes], encoding: str) -> Any:
    data, values = bytearray(), 0
    for chunk in chunks:
        data += chunk
        values += chunk.count(b",") + chunk.count(b":") + _VALUES_A_CONTAINER * (chunk.count(b"{") + chunk.count(b"["))
        if len(data) > MAX_JSON_BYTES or values > MAX_JSON_VALUES:
            raise InputError(
                f"it is over the limit for one JSON document: {MAX_JSON_BYTES // 10**6} MB, or {MAX_JSON_VALUES:,} "
                f"values, of which an object or a list counts as {_VALUES_A_CONTAINER}. Use JSON Lines or CSV."
            )
    try:
        return json.loads(data.decode(encoding, "replace"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not sound JSON ({error})") from None


def read_json(start: bytes, rest: Iterable[bytes], options: Options) -> Recording:
    start = _COMMENTS.sub(b"", start)
    chunks, encoding = chain([start], rest), encoding_of(start)
    if not _is_run_of_objects(start):
        return read_tree("JSON", _whole(chunks, encoding), options)
    kind = "JSON" if start[: start.find(b"{")].rstrip(b" \t\r\n\0").endswith(b"[") else "JSON Lines"
    return read_records(kind, _objects(chunks, encoding, options.ledger.open("JSON values")), [], options)
