"""From bytes to lines of text, however the file was saved."""

import codecs
import re
from collections.abc import Iterable, Iterator

from ecg_edge import InputError
from ecg_host.ledger import ROUTINE, Account

MAX_LINE_CHARACTERS = 4_000_000
# This many lines in a row with no sample are no accident. Blank ones are passed on as BLANK, and fewer are skipped.
OUTAGE_LINES, BLANK = 8, '""'
_BLANK_RUN = re.compile(f"\n{{{OUTAGE_LINES + 1},}}")
# A terminal's codes for colour and the cursor.
_ESCAPE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Normalises non-ASCII signs and digits, and removes thousands separators and invisible characters.
_PLAIN = str.maketrans(
    {"−": "-", "\u2013": "-", "\u066b": ".", "\uff0c": ",", "\uff0e": ".", "\uff0d": "-", "\u3000": " "}
    | {chr(zero + digit): str(digit) for zero in (0x660, 0x6F0, 0x966, 0xFF10) for digit in range(10)}
    | dict.fromkeys("\u066c\u202f\u200e\u200f\u061c\ufeff\u200b\u2019", "")
    | {"\xa0": " "}
)

# Lines, and whether the last of them has no line end.
Batch = tuple[list[str], bool]


def encoding_of(start: bytes) -> str:
    """Numbers are the same in every code page, so a wrong guess can spoil only a column's name."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    sample = start[:4096]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if sample[offset::2].count(0) > 0.4 * len(sample) > 10 * sample[1 - offset :: 2].count(0):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def looks_like_text(start: bytes) -> bool:
    """A serial log may begin with some junk."""
    text = _ESCAPE.sub("", start[:65536].decode(encoding_of(start), "replace").rstrip("\0"))
    controls = sum(c < " " and c not in "\t\r\n" for c in text)
    return controls <= 0.03 * len(text) + 1


def _split(text: str, account: Account) -> list[str]:
    if "\x1b" in text:
        text = _ESCAPE.sub("", text)
    if "\n" * (OUTAGE_LINES + 1) in text:
        text = _BLANK_RUN.sub(lambda run: "\n" + f"{BLANK}\n" * (len(run[0]) - 1), text)
    lines = text.removeprefix("\n").split("\n")
    filled = lines if all(lines) else list(filter(None, lines))
    account.found += len(lines)
    account.kept += len(filled)
    account.skip(ROUTINE, len(lines) - len(filled))
    return filled


def read_lines(chunks: Iterable[bytes], encoding: str, account: Account) -> Iterator[Batch]:
    """Batches of lines that are not empty."""
    decoder, rest = codecs.getincrementaldecoder(encoding)("replace"), ""
    after_return = False
    for chunk in chunks:
        text = decoder.decode(chunk)
        text, after_return = text.removeprefix("\n") if after_return else text, text.endswith("\r")
        if not text.isascii():
            text = text.translate(_PLAIN)
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        text = rest + text
        # The line ends after the last whole line are kept back, because they may begin a run of blank lines.
        end = len(text[: text.rfind("\n") + 1].rstrip("\n"))
        lines, rest = _split(text[:end], account), text[end:]
        if max(len(rest), len(lines[0]) if lines else 0) > MAX_LINE_CHARACTERS:
            raise InputError(
                f"it has a line, or a run of blank lines, of over {MAX_LINE_CHARACTERS:,} characters. "
                "Save it with one sample on each line."
            )
        yield lines, False
    if rest := rest.strip("\0\x1a \n"):
        yield _split(rest, account), True
