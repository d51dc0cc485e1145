"""The core's structs, for ctypes. A test checks each size and offset against the compiler's."""

import ctypes
import struct
from ctypes import POINTER, c_char_p, c_double, c_float, c_int16, c_int32, c_int64, c_uint32, c_void_p
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecg_edge._core.library import SETTINGS, constant


def _members(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class Layer(ctypes.Structure):
    _fields_ = (
        *_members(c_int32, "op input output positions stride depth channels zero_point low high pool rectified"),
        *_members(c_void_p, "weights table scales"),
    )


class Tensor(ctypes.Structure):
    _fields_ = (*_members(c_int32, "offset size zero_point"), ("scale", c_float))


class Net(ctypes.Structure):
    _fields_ = (
        ("layers", POINTER(Layer)),
        *_members(c_int32, "layer_count input_count arena_size"),
        ("inputs", Tensor * constant("MAX_INPUTS")),
        ("output", Tensor),
    )


class StreamLayer(ctypes.Structure):
    _fields_ = (("dense", Layer), *_members(c_int32, "taps dilation"))


class StreamNet(ctypes.Structure):
    _fields_ = (("layers", POINTER(StreamLayer)), *_members(c_int32, "layer_count reach"))


class Settings(ctypes.Structure):
    _fields_ = tuple((name, c_float) for name in SETTINGS)


class Model(ctypes.Structure):
    _fields_ = (
        ("net", POINTER(Net)),
        *_members(c_char_p, "roles features"),
        *_members(c_int32, "front_end classes feature_count"),
        ("settings", Settings),
        ("revision", c_int32),
    )


class Thresholds(ctypes.Structure):
    _fields_ = (
        *_members(c_float, "pause_s bradycardia_bpm tachycardia_bpm sustained_s af_s"),
        *_members(c_int32, "run_beats pattern_beats"),
    )


class Flutter(ctypes.Structure):
    _fields_ = (
        ("weights", c_void_p),
        ("features", c_float * constant("FLUTTER_FEATURES")),
        *_members(c_float, "odds evidence"),
        ("active", c_int32),
    )


class Input(ctypes.Structure):
    _fields_ = (("samples", c_void_p), *_members(c_int32, "count reason"))


class Item(ctypes.Structure):
    _fields_ = (
        *_members(c_int64, "start end known_at"),
        *_members(c_int16, "kind uncertain standing label"),
        *_members(c_float, "confidence fibrillation"),
        ("previous", c_int64),
        *_members(c_int32, "interval doubtful"),
        *_members(c_float, "af_odds af_evidence"),
        ("beats", c_int32),
        *_members(c_float, "bpm offset"),
        ("gated", c_int32),
    )


class Episodes(ctypes.Structure):
    _fields_ = (*_members(c_int32, "count sure"), *_members(c_float, "total_s longest_s"))


class Summary(ctypes.Structure):
    _fields_ = (
        ("duration", c_double),
        ("usable", c_float),
        *_members(c_int32, "beats N S V F Q"),
        *_members(c_float, "mean_bpm sdnn_ms rmssd_ms"),
        ("verdict", c_int32),
        *_members(c_uint32, "findings mentions"),
        *_members(c_int32, "reading hrv"),
        *_members(c_float, "unread_s unrecorded_s"),
        *_members(c_int32, "intervals nn_intervals dropped_beats"),
        ("kinds", c_uint32),
        *_members(Episodes, "vf vt pauses af slow fast"),
        ("vt_beats", c_int32),
        *_members(c_float, "vt_bpm silent_s"),
    )


class SecondOpinion(ctypes.Structure):
    _fields_ = (("unreadable_s", c_float), ("findings", c_uint32))


class BindLabels(ctypes.Structure):
    _fields_ = (
        *_members(c_void_p, "samples roles intervals confidences offsets edges edge_rows"),
        *_members(c_int64, "beats edge_count length"),
        ("thresholds", POINTER(Thresholds)),
        ("rate_hz", c_float),
    )


ITEM = np.dtype(Item)
Items = NDArray[np.void]
Floats = NDArray[np.float32]


def item_reader(*names: str) -> struct.Struct:
    """Reads those members of an item, in the item's own order, several times faster than NumPy does."""
    codes = ""
    for name, kind, *_ in Item._fields_:
        codes += np.dtype(kind).char if name in names else f"{ctypes.sizeof(kind)}x"
    return struct.Struct(f"{codes}{ITEM.itemsize - struct.calcsize(codes)}x")
