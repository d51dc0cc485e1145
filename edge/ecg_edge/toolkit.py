"""What the project's other packages may use of ecg_edge, besides its public names and `boards`.

It is no part of the public interface, and may change in any release.
"""

from ecg_edge._core.front_end import FIRST_FEATURES, FRONT_ENDS, WAVE_CHANNELS, WAVE_POINTS, WAVE_VALUES, FrontEnd
from ecg_edge._core.library import (
    CORE_LIBRARY,
    FEATURES,
    KINDS,
    MAX_RATE_HZ,
    MIN_RATE_HZ,
    SETTINGS,
    STREAM_OUTPUTS,
    VERDICTS,
)
from ecg_edge._core.pipeline import Core, check_rate, describe_beats
from ecg_edge._core.replay import TIMED, UNREADABLE, UNTIMED, Stored, replay
from ecg_edge._core.stream_net import DELAY_STEPS, ODDS_UNIT, STEP_S, STEP_VALUES, stream_input, stream_outputs
from ecg_edge._core.structs import Floats, Items, StreamNet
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
from ecg_edge._items import AAMI_CLASSES, NORMAL, QUALITY_KINDS, RUN_KINDS, Item, aami_class
from ecg_edge._model.checksum import BLANK, sealed
from ecg_edge._model.damage import reading
from ecg_edge._model.file import SHIPPED, SHIPPED_FOLDER, Model, load_model, parse_model, read_metadata
from ecg_edge._model.graph import Tensor, read_graph
from ecg_edge._model.metadata import FORMAT_VERSION, METADATA_NAME, front_end_entry, in_current_format
from ecg_edge._monitor.gating import gated_beats
from ecg_edge._monitor.monitor import carry_on, feed, summary_of, watch_screen
from ecg_edge._signal.blocks import Block, Bridge, Doubles, Outage, runs
from ecg_edge._signal.excerpts import cut, denoise
from ecg_edge._summary.beats import Beats
from ecg_edge._summary.screen import LOOK, REACH, SCREEN_FILE, SIGNS, Impression, Looks, Screen, is_unreadable, look_at
from ecg_edge._summary.spans import Span, covered_s, length_of, merged, of_kind, outside, overlaps_s, span_of
from ecg_edge._summary.stored import summarise
from ecg_edge._summary.stretches import Stretch
from ecg_edge._summary.summary import Summary
from ecg_edge._summary.wording import TOLD_SHARE, counted, duration, recorded_s

__all__ = [
    "AAMI_CLASSES", "BLANK", "CORE_LIBRARY", "DELAY_STEPS", "ENGINES", "FEATURES", "FIRST_FEATURES", "FORMAT_VERSION",
    "FRONT_ENDS", "KINDS", "LOOK", "MAX_RATE_HZ", "METADATA_NAME", "MIN_RATE_HZ", "NORMAL", "ODDS_UNIT",
    "QUALITY_KINDS", "REACH", "RUN_KINDS", "SCREEN_FILE", "SETTINGS", "SHIPPED", "SHIPPED_FOLDER", "SIGNS", "STEP_S",
    "STEP_VALUES", "STREAM_OUTPUTS", "STREAM_SUBGRAPH", "TIMED", "TOLD_SHARE", "UNREADABLE", "UNTIMED", "VERDICTS",
    "WAVE_CHANNELS", "WAVE_POINTS", "WAVE_VALUES", "Beats", "Block", "Bridge", "Core", "Doubles", "Floats", "FrontEnd",
    "Impression", "Int8Engine", "Item", "Items", "LiteRTEngine", "Looks", "Model", "NativeEngine", "Outage", "Program",
    "Screen", "Span", "Step", "Stored", "StreamNet", "StreamProgram", "Stretch", "Summary", "Tensor", "aami_class",
    "carry_on", "check_rate", "compile_model", "counted", "covered_s", "cut", "denoise", "describe_beats", "duration",
    "feed", "front_end_entry", "gated_beats", "in_current_format", "is_unreadable", "length_of", "load_model",
    "look_at", "merged", "native_kernels", "of_kind", "open_engine", "outside", "overlaps_s", "parse_model",
    "read_graph", "read_metadata", "reading", "recorded_s", "replay", "runs", "sealed", "span_of", "stream_input",
    "stream_net", "stream_net_in", "stream_outputs", "stream_program", "summarise", "summary_of", "watch_screen",
]  # fmt: skip
