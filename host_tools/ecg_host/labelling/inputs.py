"""Turns folders and zip archives into the recordings that they hold."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ecg_edge import InputError
from ecg_host.ledger import Ledger
from ecg_host.output.messages import say
from ecg_host.pipe import STANDARD_INPUT
from ecg_host.readers.formats.archives import members
from ecg_host.readers.formats.signatures import SUFFIXES

_NAMED = 5


def _parts_of_records(headers: Sequence[Path]) -> set[Path]:
    """The signal files and segments that WFDB headers name. They are not inputs of their own."""
    parts = set()
    for header in headers:
        with header.open(errors="replace") as file:
            lines = [line for line in file.read(1 << 20).splitlines() if re.match(r"\s*[^#\s]", line)]
        for name in (line.split()[0] for line in lines[1:]):
            parts |= {header.parent / name, header.parent / f"{name}.hea"}
    return parts


def _mention(container: object, others: Sequence[str]) -> None:
    if len(others) > _NAMED:
        kinds = Counter(Path(name).suffix.lower() or "with no extension" for name in others)
        others = [f"{count:,} {kind}" for kind, count in kinds.most_common()]
    if others:
        say(f"{container}: passed over as not ECG files, by their names: {', '.join(others)}.")


def _in_archive(name: str) -> list[str]:
    """The recordings in a zip. One that cannot be listed is returned as it is, so that its error is reported later."""
    if not name.lower().endswith(".zip"):
        return [name]
    ledger = Ledger()
    try:
        found = members(Path(name), ledger.open("archive members"))
    except (InputError, OSError):
        return [name]
    if len(found) < 2:
        return [name]
    for remark in ledger.close():
        say(f"{name}: {remark}.")
    return [f"{name}/{member}" for member in found]


def _in_folder(folder: Path) -> list[str]:
    found = (p for p in folder.rglob("*") if not any(part[0] == "." for part in p.relative_to(folder).parts))
    files = sorted(path for path in found if path.is_file())
    headers = [path for path in files if path.suffix == ".hea"]
    parts, records = _parts_of_records(headers), {header.with_suffix("") for header in headers}
    files = [path for path in files if path not in parts]
    wanted = [path for path in files if path.suffix.lower() in SUFFIXES]
    if not wanted:
        raise InputError(f"{folder} holds no file that ends in {', '.join(sorted(SUFFIXES))}")
    others = (path for path in files if path.suffix.lower() not in SUFFIXES and path.with_suffix("") not in records)
    _mention(folder, [str(path.relative_to(folder)) for path in others])
    return [source for path in wanted for source in _in_archive(str(path))]


def expand(inputs: Sequence[str]) -> list[str]:
    """Replace each folder with the ECG files under it, recursively, sorted by name."""
    sources = []
    for name in inputs:
        is_folder = name != STANDARD_INPUT and Path(name).is_dir() and not Path(f"{name}.hea").is_file()
        sources += _in_folder(Path(name)) if is_folder else _in_archive(name)
    return sources


def joined_name(sources: Sequence[str]) -> str:
    """What to call a recording in these parts."""
    return sources[0] if len(sources) == 1 else f"{sources[0]} and {len(sources) - 1} more"
