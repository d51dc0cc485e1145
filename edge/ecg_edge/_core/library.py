"""Loads the C core, and reads the tables and constants that it defines."""

import ctypes
from collections.abc import Callable
from ctypes import POINTER, c_char_p, c_double, c_float, c_int, c_void_p
from importlib.util import find_spec
from itertools import count, takewhile
from pathlib import Path
from typing import NamedTuple


def _load() -> ctypes.CDLL:
    spec = find_spec("ecg_edge._libcore")
    if spec is None or spec.origin is None:
        raise ImportError("the C core is not built: install ecg-edge with pip, which compiles it")
    library = ctypes.CDLL(spec.origin)
    library.ecg_legacy_start.argtypes = (c_void_p, c_double, c_void_p, c_void_p)
    library.ecg_pipeline_start.argtypes = (c_void_p, c_double, c_void_p, c_void_p, c_void_p)
    library.ecg_pipeline_grade.argtypes = (c_void_p,)
    library.ecg_bind_stream_input.argtypes = (c_double, c_void_p, c_void_p, c_int)
    library.ecg_bind_scan.argtypes = (c_void_p, c_void_p, c_void_p, c_int, c_void_p)
    library.ecg_pipeline_set_thresholds.argtypes = (c_void_p, c_void_p)
    library.ecg_pipeline_label.argtypes = (c_void_p, c_void_p, c_void_p)
    library.ecg_pipeline_finish.argtypes = (c_void_p,)
    library.ecg_bind_read.argtypes = (c_void_p, c_void_p, c_void_p, c_void_p, c_int)
    library.ecg_bind_step.argtypes = (c_void_p, c_void_p, c_void_p, c_void_p)
    library.ecg_bind_time.argtypes = (c_void_p, c_void_p, c_void_p, c_int)
    library.ecg_pipeline_heart_rate.restype = c_float
    library.ecg_bind_leap.argtypes = (c_void_p, c_int, c_double)
    library.ecg_bind_replay.argtypes = (c_void_p, c_void_p, c_void_p, c_int)
    library.ecg_bind_summarise.argtypes = (c_void_p, c_void_p, c_void_p, c_void_p)
    library.ecg_bind_flutter.restype = c_void_p
    library.ecg_kernels_at.restype = POINTER(c_char_p)  # the name is its first member
    for table in (
        library.ecg_kind_name,
        library.ecg_verdict_name,
        library.ecg_finding_name,
        library.ecg_bind_feature,
        library.ecg_bind_setting,
        library.ecg_bind_stream_output,
    ):
        table.restype = c_char_p
    return library


lib = _load()
CORE_LIBRARY = Path(lib._name)


def constant(name: str) -> int:
    value = int(lib.ecg_bind_constant(f"ECG_{name}".encode()))
    if value < 0:
        raise ImportError(f"the C core has no ECG_{name}: build it again with pip")
    return value


def _rows(table: Callable[[int], bytes]) -> list[list[str]]:
    return [row.decode().split("\t") for row in takewhile(bool, map(table, count()))]


class Feature(NamedTuple):
    """A row of ECG_FEATURES in ecg_features.h."""

    name: str
    group: str
    encoding: str
    meaning: str


class Setting(NamedTuple):
    """A row of ECG_SETTINGS in ecg_model.h. `usual` is the default, for a model that omits the setting."""

    usual: float
    meaning: str


KINDS = tuple(name for (name,) in _rows(lib.ecg_kind_name))
BEAT = KINDS.index("beat")
VERDICTS = tuple(name for (name,) in _rows(lib.ecg_verdict_name))
FINDINGS = tuple(name for (name,) in _rows(lib.ecg_finding_name))
FEATURES = {row[0]: Feature(*row) for row in _rows(lib.ecg_bind_feature)}
SETTINGS = {name: Setting(float(usual.rstrip("f")), meaning) for name, usual, meaning in _rows(lib.ecg_bind_setting)}
STREAM_OUTPUTS = {row[0]: row[1] for row in _rows(lib.ecg_bind_stream_output)}
MIN_RATE_HZ, MAX_RATE_HZ = constant("MIN_RATE_HZ"), constant("MAX_RATE_HZ")
