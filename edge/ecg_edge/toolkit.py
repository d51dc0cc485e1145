"""What the project's other packages may use of ecg_edge, besides its public names and `boards`.

It is no part of the public interface, and may change in any release.
"""

from ecg_edge._core.front_end import FIRST_FEATURES, FRONT_ENDS, WAVE_CHANNELS, WAVE_POINTS, WAVE_VALUES, FrontEnd
from ecg_edge._core.library import FEATURES, KINDS, MAX_RATE_HZ, MIN_RATE_HZ, SETTINGS, STREAM_OUTPUTS
from ecg_edge._core.scan import DELAY_STEPS, ODDS_UNIT, STEP_S, STEP_VALUES, stream_input, stream_outputs
from ecg_edge._core.stream import Core, check_rate, describe_beats
from ecg_edge._core.structs import Floats, Items, ScanNet
from ecg_edge._engines.base import Int8Engine
from ecg_edge._engines.choice import ENGINES, open_engine
from ecg_edge._engines.litert import LiteRTEngine
from ecg_edge._engines.native import NativeEngine, native_kernels
from ecg_edge._engines.program import Program, Step, compile_model
from ecg_edge._engines.stream_program import (
    STREAM_SUBGRAPH,
    StreamProgram,
    stream_net,
    stream_net_in,
    stream_program,
)
from ecg_edge._items import QUALITY_KINDS, RUN_KINDS, Item
from ecg_edge._model.checksum import BLANK, sealed
from ecg_edge._model.damage import reading
from ecg_edge._model.file import SHIPPED, SHIPPED_FOLDER, Model, load_model, parse_model, read_metadata
from ecg_edge._model.graph import Tensor, read_graph
from ecg_edge._model.metadata import FORMAT_VERSION, METADATA_NAME, front_end_entry, in_current_format
from ecg_edge._monitor.monitor import feed
from ecg_edge._signal.blocks import Block, Bridge, Doubles, Outage, runs
from ecg_edge._signal.excerpts import cut, denoise

__all__ = [
    "BLANK", "DELAY_STEPS", "ENGINES", "FEATURES", "FIRST_FEATURES", "FORMAT_VERSION", "FRONT_ENDS", "KINDS",
    "MAX_RATE_HZ", "METADATA_NAME", "MIN_RATE_HZ", "ODDS_UNIT", "QUALITY_KINDS", "RUN_KINDS", "SETTINGS", "SHIPPED",
    "SHIPPED_FOLDER", "STEP_S", "STEP_VALUES", "STREAM_OUTPUTS", "STREAM_SUBGRAPH", "WAVE_CHANNELS", "WAVE_POINTS",
    "WAVE_VALUES", "Block", "Bridge", "Core", "Doubles", "Floats", "FrontEnd", "Int8Engine", "Item", "Items",
    "LiteRTEngine", "Model", "NativeEngine", "Outage", "Program", "ScanNet", "Step", "StreamProgram", "Tensor",
    "check_rate", "compile_model", "cut", "denoise", "describe_beats", "feed", "front_end_entry", "in_current_format",
    "load_model", "native_kernels", "open_engine", "parse_model", "read_graph", "read_metadata", "reading", "runs",
    "sealed", "stream_input", "stream_net", "stream_net_in", "stream_outputs", "stream_program",
]  # fmt: skip
