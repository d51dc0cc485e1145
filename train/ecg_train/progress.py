"""Works through a list, with a progress bar."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from rich.console import Console
from rich.progress import track

T = TypeVar("T")
R = TypeVar("R")


def each(work: Callable[[T], R], items: Sequence[T], what: str) -> list[R]:
    console = Console(stderr=True)
    return [work(item) for item in track(items, what, console=console, transient=True, disable=not console.is_terminal)]
