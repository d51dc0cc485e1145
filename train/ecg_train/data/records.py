"""Annotated WFDB records, and the classes of their beats."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

from ecg_edge import InputError

CLASSES = "NSVFQ"


def _by_symbol(groups: dict[str, str]) -> dict[str, str]:
    return {symbol: label for label, symbols in groups.items() for symbol in symbols}


# The papers put the escape beats e and j in N. WFDB's bxb puts them in S.
CLASS_MAPS = {
    "papers": _by_symbol({"N": "NLRBej", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ?"}),
    "bxb": _by_symbol({"N": "NLRB", "S": "AaJSnej", "V": "VEr", "F": "F", "Q": "/fQ?"}),
}
AAMI = CLASS_MAPS["papers"]
Indices = NDArray[np.int64]
Spans = list[tuple[int, int]]
_NO_NOTES = wfdb.Annotation("", "", np.zeros(0, int), symbol=[], subtype=np.zeros(0, int), aux_note=[])
# These bits of a noise mark's subtype say that both signals are unreadable.
_UNREADABLE = 0x30
_NOT_ECG = re.compile(r"resp|abp|\bbp\b|art|pleth|ppg|eeg|emg|eog|spo2|co2|pap|cvp|lead_off", re.IGNORECASE)


@dataclass(frozen=True)
class Record:
    """`leads` has one row for each ECG lead, with MLII first where there is one.

    `beats` and `symbols` are the reference beats. `rhythms` has the spans of each annotated
    rhythm, such as "AFIB", and `flutter` those between the marks [ and ]. `shutdowns` are where the signal
    is marked as becoming unreadable.
    """

    name: str
    rate: float
    leads: NDArray[np.float32]
    beats: Indices
    symbols: NDArray[np.str_]
    rhythms: dict[str, Spans]
    flutter: Spans
    shutdowns: Sequence[int] = ()


def annotator(path: Path) -> str:
    """A review stands in for a model's labels, but never for a database's. Fantasia keeps its beats in .ecg files."""
    if path.with_suffix(".review").exists():
        header = path.with_suffix(".hea").read_text(errors="replace")
        if "model-labelled" in header or not path.with_suffix(".atr").exists():
            return "review"
    return "ecg" if path.parent.name == "fantasia" and not path.with_suffix(".atr").exists() else "atr"


def read_record(path: Path, annotated: bool = True) -> Record:
    try:
        record = wfdb.rdrecord(str(path), return_res=32)
        notes = wfdb.rdann(str(path), annotator(path)) if annotated else _NO_NOTES
    except FileNotFoundError as error:
        raise InputError(f"{error.filename} is missing: a record needs .hea, .dat and .atr") from None
    except Exception as error:  # wfdb raises plain Exception for a malformed file
        raise InputError(f"cannot read the WFDB record {path}: {error}") from None
    names = [name or "" for name in record.sig_name]
    order = [i for i, name in enumerate(names) if not _NOT_ECG.search(name)] or [0]
    order.sort(key=lambda i: names[i] != "MLII")
    samples, symbols = notes.sample.astype(np.int64), np.array(notes.symbol, str)
    is_beat = np.isin(symbols, list(AAMI))

    changes = [
        (int(sample), note.strip("(\0 "))
        for sample, symbol, note in zip(samples, symbols, notes.aux_note, strict=True)
        # In vfdb, the previous rhythm continues through a stretch that is marked as noise.
        if symbol == "+" and note.startswith("(") and not note.startswith("(NOISE")
    ]
    rhythms: dict[str, Spans] = {}
    for (start, rhythm), (end, _) in zip(changes, [*changes[1:], (record.sig_len, "")], strict=False):
        rhythms.setdefault(rhythm, []).append((start, end))
    ends = [*samples[symbols == "]"].tolist(), record.sig_len]
    flutter = [(s, min(e for e in ends if e >= s)) for s in samples[symbols == "["].tolist()]
    return Record(
        f"{path.parent.name}/{path.name}",
        float(record.fs),
        np.ascontiguousarray(record.p_signal.T[order]),
        samples[is_beat],
        symbols[is_beat],
        rhythms,
        flutter,
        samples[(symbols == "~") & (notes.subtype.astype(int) & _UNREADABLE == _UNREADABLE)].tolist(),
    )


def files_of(paths: Iterable[Path]) -> Iterator[Path]:
    """All that `read_record` reads of these records."""
    for path in paths:
        header = path.with_suffix(".hea")
        lines = [line.split() for line in header.read_text(errors="replace").splitlines()]
        signals = sorted({words[0] for words in lines if words and not words[0].startswith("#")})
        named = (header, path.with_suffix(f".{annotator(path)}"), *(path.parent / name for name in signals))
        yield from filter(Path.is_file, named)


def find_records(folder: Path) -> list[Path]:
    """The annotated records in a folder."""
    headers = sorted(p.with_suffix("") for p in folder.glob("*.hea"))
    found = [path for path in headers if path.with_suffix(f".{annotator(path)}").exists()]
    if not found:
        raise InputError(f"{folder} holds no annotated WFDB record (.hea, .dat and .atr files)")
    return found


def inside(samples: Indices, spans: Spans) -> NDArray[np.bool_]:
    found = np.zeros(len(samples), bool)
    for start, end in spans:
        found |= (samples >= start) & (samples <= end)
    return found
