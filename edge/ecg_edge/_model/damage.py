"""Turns the errors that a damaged model file raises into one message."""

from collections.abc import Iterator
from contextlib import contextmanager
from struct import error as StructError

from ecg_edge._errors import InputError

MAX_MODEL_BYTES = 64 << 20


@contextmanager
def reading(name: str) -> Iterator[None]:
    """FlatBuffers checks no offsets, so damage shows up as one of these errors."""
    try:
        yield
    except InputError:
        raise
    except (StructError, ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as e:
        raise InputError(f"{name} is damaged ({e}). Copy or export it again.") from None


def bounded(count: int, what: str, limit: int = 2000) -> range:
    if count > limit:
        raise ValueError(f"{count} {what}, of at most {limit}")
    return range(count)
