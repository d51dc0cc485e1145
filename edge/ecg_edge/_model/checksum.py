"""The checksum of a .tflite model."""

import re
import zlib
from typing import Any

import numpy as np
import tflite

from ecg_edge._model.damage import bounded
from ecg_edge._model.graph import read_graph

# The last entry of the metadata. Its digits are zeros while the checksum is worked out.
BLANK = "00000000"
_ENTRY = re.compile(rb'"file_crc32":"([0-9a-f]{8})"}')
# TFLite works a bias's scale out in single precision.
_SCALE_TOLERANCE = 1e-6


def _with_digits(data: bytes, digits: str) -> bytes:
    entry = _ENTRY.search(data)
    if not entry:
        raise ValueError("it has no checksum")
    return data[: entry.start(1)] + digits.encode() + data[entry.end(1) :]


def sealed(data: bytes) -> bytes:
    """The file, with the CRC-32 of all its bytes written into its metadata."""
    return _with_digits(data, f"{zlib.crc32(_with_digits(data, BLANK)):08x}")


def _weights_checksum(data: bytes) -> int:
    root = tflite.Model.GetRootAs(data)
    graph, checksum = root.Subgraphs(0), 0
    for index in bounded(graph.TensorsLength(), "tensors"):
        buffer = root.Buffers(graph.Tensors(index).Buffer())
        if buffer.DataLength():
            checksum = zlib.crc32(buffer.DataAsNumpy(), checksum)
    return checksum


def _scales_agree(data: bytes) -> bool:
    """An integrity check: a bias's scale must be the product of the input's and the weights' scales."""
    for operator in read_graph(data).operators:
        source, weights, bias = [*operator.inputs, None, None][:3]
        if operator.name in ("CONV_2D", "FULLY_CONNECTED") and source and weights and bias and len(bias.scales):
            product = source.scales * weights.scales
            if not np.allclose(bias.scales, product, rtol=_SCALE_TOLERANCE, atol=0):
                return False
    return True


def verify(data: bytes, metadata: dict[str, Any]) -> None:
    """Format 1 has a checksum of its weights alone, so its scales are checked against each other."""
    if metadata["format"] != 1:
        if sealed(data) != data:
            raise ValueError("it does not match its checksum")
    elif metadata["crc32"] != _weights_checksum(data):
        raise ValueError("its weights do not match their checksum")
    elif not _scales_agree(data):
        raise ValueError("its scales do not agree with each other")
