"""Stored results, and the marked parts of the docs that are written from them."""

import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
DOCS, RESULTS = ROOT / "docs", ROOT / "benchmarks/results"


def load(name: str) -> dict[str, Any]:
    file = RESULTS / f"{name}.json"
    stored: dict[str, Any] = json.loads(file.read_text()) if file.exists() else {}
    return stored


def store(name: str, results: dict[str, Any]) -> dict[str, Any]:
    """Add to what is stored, one line for each key, and return the whole."""
    whole = json.loads(json.dumps(load(name) | results), parse_float=lambda text: float(f"{float(text):.6g}"))
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in whole.items())
    (RESULTS / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    return load(name)


def table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (heading, ["---"] * len(heading), *rows))


def fill(page: Path, **parts: str) -> None:
    """Replace what lies between <!-- name --> and <!-- end --> for each name."""
    text = page.read_text()
    for name, part in parts.items():
        found = re.search(rf"<!-- {name} -->\n(.*?)<!-- end -->", text, re.DOTALL)
        if not found:
            raise LookupError(f"{page} has no mark for {name}")
        text = f"{text[: found.start(1)]}{part}\n{text[found.end(1) :]}"
    page.write_text(text)
