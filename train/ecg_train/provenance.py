"""Digests of the code and data that a result comes from, so that a stale one is never taken for a fresh one."""

import ast
import functools
import hashlib
import json
import platform
import subprocess
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import ecg_edge
from ecg_edge.toolkit import CORE_LIBRARY

_PACKAGES = {"ecg_train": Path(__file__).parent, "ecg_edge": Path(ecg_edge.__file__).parent}
_DISTRIBUTIONS = (
    "ecg-edge", "numpy", "scipy", "scikit-learn", "imbalanced-learn", "PyWavelets", "wfdb", "keras", "tensorflow",
    "tensorflow-cpu",
)  # fmt: skip
# Enough that no two results in one cache share a name.
_DIGITS = 16


def digest(*parts: str | bytes | memoryview) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return hashed.hexdigest()[:_DIGITS]


def digest_of_files(files: Iterable[Path]) -> str:
    """Of their names and contents, wherever they lie."""
    return digest(*(digest(file.name, file.read_bytes()) for file in files))


def _source_of(module: str) -> Path | None:
    package, *inner = module.split(".")
    if package not in _PACKAGES:
        return None
    path = _PACKAGES[package].joinpath(*inner)
    return next((file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()), None)


def _imported_in(tree: ast.Module) -> Iterator[str]:
    """All that may be a module. The project has no relative imports."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))


def modules_used_by(modules: Iterable[str], unused: Collection[str] = ()) -> dict[str, str]:
    """The syntax tree of each, and of all of the project that they import, by name. Comments and layout are not in it.

    `unused` are modules that these import but do not call. They still count if another module imports them.
    """
    given = list(modules)
    trees: dict[str, str] = {}
    waiting = given.copy()
    while waiting:
        module = waiting.pop()
        if module not in trees and (source := _source_of(module)):
            tree = ast.parse(source.read_text(encoding="utf-8"))
            trees[module] = ast.dump(tree)
            waiting += (name for name in _imported_in(tree) if module not in given or name not in unused)
    return dict(sorted(trees.items()))


@functools.cache
def versions() -> dict[str, str]:
    """Of what training depends on, as far as it is installed."""
    installed = {"python": platform.python_version()}
    for name in _DISTRIBUTIONS:
        with suppress(metadata.PackageNotFoundError):
            installed[name] = metadata.version(name)
    return installed


def digest_of_code(*modules: str, unused: Collection[str] = ()) -> str:
    """Of all that these modules run: the project's Python, the compiled core, and the libraries."""
    return digest(repr(modules_used_by(modules, unused)), CORE_LIBRARY.read_bytes(), repr(versions()))


def _git(*arguments: str) -> str:
    command = ("git", "-C", str(_PACKAGES["ecg_train"]), *arguments)
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def commit() -> str | None:
    """Of the checkout that is running, with "+changes" if it has any, or of the one that pip installed from git."""
    try:
        _git("ls-files", "--error-unmatch", Path(__file__).name)  # an install may lie inside another repository
        return _git("rev-parse", "HEAD") + "+changes" * bool(_git("status", "--porcelain", "--untracked-files=no"))
    except (OSError, subprocess.CalledProcessError):
        source = json.loads(metadata.distribution("ecg-edge").read_text("direct_url.json") or "{}")
        installed: str | None = source.get("vcs_info", {}).get("commit_id")
        return installed


def origin(seed: int, data: str) -> dict[str, Any]:
    """What a model file says of how it was made. `data` is a digest of the records."""
    return {"seed": seed, "commit": commit(), "versions": versions(), "data": data}
