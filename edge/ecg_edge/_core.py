"""The ctypes binding to the C core. The structs here mirror those in edge/core."""

import ctypes
from collections.abc import Iterator
from ctypes import POINTER, byref, c_char_p, c_double, c_float, c_int, c_int32, c_void_p
from functools import partial
from importlib.util import find_spec

import numpy as np
from numpy.typing import NDArray

from ecg_edge._errors import InputError

MIN_RATE_HZ, MAX_RATE_HZ = 50, 2000
BEAT = 0
KINDS = ("beat", "gap", "lead_off", "noise", "vf", "pause")
FRONT_ENDS = {"window": 1, "context": 2}
ITEM = np.dtype(
    [
        *(("start", "i8"), ("end", "i8"), ("known_at", "i8")),
        *(("kind", "i2"), ("uncertain", "i2"), ("standing", "i2"), ("label", "i2")),
        *(("confidence", "f4"), ("fibrillation", "f4")),
    ]
)
Items = NDArray[np.void]
Floats = NDArray[np.float32]

_BATCH = 256


class Layer(ctypes.Structure):
    _fields_ = (
        *((name, c_int32) for name in ("op", "input", "output", "positions", "stride", "depth")),
        *((name, c_int32) for name in ("channels", "zero_point", "low", "high", "pool", "rectified")),
        *((name, c_void_p) for name in ("weights", "table", "scales")),
    )


class Tensor(ctypes.Structure):
    _fields_ = (("offset", c_int32), ("size", c_int32), ("zero_point", c_int32), ("scale", c_float))


class Net(ctypes.Structure):
    _fields_ = (
        ("layers", POINTER(Layer)),
        *((name, c_int32) for name in ("layer_count", "input_count", "arena_size")),
        ("inputs", Tensor * 2),
        ("output", Tensor),
    )


class Flutter(ctypes.Structure):
    _fields_ = (("weights", c_void_p), ("features", c_float * 16))


class _Input(ctypes.Structure):
    _fields_ = (("samples", c_void_p), ("count", c_int32), ("reason", c_int32))


def _load() -> ctypes.CDLL:
    spec = find_spec("ecg_edge._libcore")
    if spec is None or spec.origin is None:
        raise ImportError("the C core is not built: install ecg-edge with pip, which compiles it")
    library = ctypes.CDLL(spec.origin)
    library.ecg_monitor_init.argtypes = (c_void_p, c_double, c_int, c_void_p, c_void_p)
    library.ecg_monitor_finish.argtypes = (c_void_p,)
    library.ecg_bind_read.argtypes = (c_void_p, c_void_p, c_void_p, c_void_p, c_int)
    library.ecg_monitor_screen.argtypes = (c_void_p, c_void_p)
    library.ecg_bind_time.argtypes = (c_void_p, c_void_p, c_void_p, c_int)
    library.ecg_bind_flutter.restype = POINTER(Flutter)
    library.ecg_kernels_at.restype = POINTER(c_char_p)  # the name is its first member
    return library


lib = _load()


def check_rate(rate: float) -> None:
    if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
        raise InputError(f"a sample rate of {rate:g} Hz is outside the supported {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz")


def front_end_size(front_end: str) -> int:
    return int(lib.ecg_front_end_size(FRONT_ENDS.get(front_end, 0)))


class Core:
    """One stream through the core.

    With `net`, beats come out labelled. Without, each comes with its front end's values.
    The arrays that it yields are overwritten by the next batch.
    """

    def __init__(self, rate: float, front_end: str = "", net: Net | None = None) -> None:
        check_rate(rate)
        self._net = net
        self._state = (c_double * (lib.ecg_bind_monitor_size() // 8 + 1))()
        self._arena = ctypes.create_string_buffer(net.arena_size if net else 1)
        self._items = np.zeros(_BATCH, ITEM)
        self._values = np.zeros((_BATCH, 0 if net else front_end_size(front_end)), np.float32)
        self._outputs = (self._items.ctypes.data, self._values.ctypes.data if self._values.size else None)
        code = FRONT_ENDS.get(front_end, 0)
        if lib.ecg_monitor_init(self._state, rate, code, byref(net) if net else None, self._arena):
            raise InputError(f"the model's inputs do not fit its front end, {front_end!r}")

    @property
    def flutter(self) -> Flutter:
        """The VF detector's state, for fitting and cross-validating its weights."""
        state: Flutter = lib.ecg_bind_flutter(self._state).contents
        return state

    def push(self, samples: Floats) -> Iterator[tuple[Items, Floats]]:
        """`samples` is contiguous, and shorter than 2**31."""
        yield from self._read(_Input(samples.ctypes.data, len(samples), 0))

    def screen(self, items: Items) -> Items:
        """What the core would have kept of these, had it labelled them itself."""
        addresses = range(items.ctypes.data, items.ctypes.data + items.nbytes, items.itemsize)
        return items[[bool(lib.ecg_monitor_screen(self._state, address)) for address in addresses]]

    def time_stages(self, samples: Floats) -> NDArray[np.float64]:
        """A row for each beat: the seconds taken to find it, and to make its front end's values."""
        times, block = (np.zeros((len(samples) // 10 + 1, 2)), _Input(samples.ctypes.data, len(samples), 0))
        return times[: lib.ecg_bind_time(self._state, byref(block), times.ctypes.data, len(times))]

    def skip(self, count: int, kind: str) -> Iterator[tuple[Items, Floats]]:
        return self._read(_Input(None, count, KINDS.index(kind)))

    def finish(self) -> Iterator[tuple[Items, Floats]]:
        lib.ecg_monitor_finish(self._state)
        return self._read(_Input())

    def _read(self, block: _Input) -> Iterator[tuple[Items, Floats]]:
        count = _BATCH
        while count == _BATCH:
            count = lib.ecg_bind_read(self._state, byref(block), *self._outputs, _BATCH)
            if count:
                yield self._items[:count], self._values[:count]


def describe_beats(signal: NDArray[np.floating], rate: float, front_end: str) -> tuple[Items, Floats]:
    """Every beat of a whole signal, with the values that a model would be given for it."""
    core = Core(rate, front_end)
    beats, rows = [np.zeros(0, ITEM)], [np.zeros((0, front_end_size(front_end)), np.float32)]
    for step in (partial(core.push, np.ascontiguousarray(signal, np.float32)), partial(core.finish)):
        for items, values in step():
            beats.append(items[items["kind"] == BEAT])
            rows.append(values[items["kind"] == BEAT])
    return np.concatenate(beats), np.concatenate(rows)
