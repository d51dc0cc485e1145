"""Writes out a TFLite model that was built or changed as objects of its schema."""

from typing import Any

import flatbuffers


def pack(model: Any) -> bytes:
    builder = flatbuffers.Builder(0)
    builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
    return bytes(builder.Output())
