"""What the project's other packages may use of ecg_edge, besides its public names and `boards`.

It is no part of the public interface, and may change in any release.
"""

from ecg_edge._core.derive import KNOWN, UNKNOWN, WORKED_OUT, derive
from ecg_edge._core.front_end import FIRST_FEATURES, FRONT_ENDS, WAVE_CHANNELS, WAVE_POINTS, WAVE_VALUES, FrontEnd
from ecg_edge._core.library import FEATURES, KINDS, MAX_RATE_HZ, MIN_RATE_HZ, SETTINGS, STREAM_OUTPUTS
from ecg_edge._core.pipeline import Core, check_rate, describe_beats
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
from ecg_edge._items import QUALITY_KINDS, RUN_KINDS, Item
from ecg_edge._model.checksum import BLANK, sealed
from ecg_edge._model.damage import reading
from ecg_edge._model.file import SHIPPED, SHIPPED_FOLDER, Model, load_model, parse_model, read_metadata
from ecg_edge._model.graph import Tensor, read_graph
from ecg_edge._model.metadata import FORMAT_VERSION, METADATA_NAME, front_end_entry, in_current_format
from ecg_edge._monitor.gating import gated_beats
from ecg_edge._monitor.monitor import feed
from ecg_edge._monitor.thresholds import for_core
from ecg_edge._signal.blocks import Block, Bridge, Doubles, Outage, runs
from ecg_edge._signal.excerpts import cut, denoise
from ecg_edge._summary.beats import AAMI_CLASSES, NORMAL, Beats, aami_class
from ecg_edge._summary.findings import counted, duration, length_of, of_kind, shows
from ecg_edge._summary.screen import REACH, SCREEN_FILE, SIGNS, Look, Screen, chances_of, look_at
from ecg_edge._summary.stretches import Stretch, Stretches
from ecg_edge._summary.summary import Screening, Summary, summarise
from ecg_edge._summary.tally import Tally, covered_s, merged
from ecg_edge._summary.variability import Span, nn_intervals, span_of, spoils_intervals
from ecg_edge._summary.verdict import VERDICTS

__all__ = [
    "AAMI_CLASSES",
    "BLANK",
    "DELAY_STEPS",
    "ENGINES",
    "FEATURES",
    "FIRST_FEATURES",
    "FORMAT_VERSION",
    "FRONT_ENDS",
    "KINDS",
    "KNOWN",
    "MAX_RATE_HZ",
    "METADATA_NAME",
    "MIN_RATE_HZ",
    "NORMAL",
    "ODDS_UNIT",
    "QUALITY_KINDS",
    "REACH",
    "RUN_KINDS",
    "SCREEN_FILE",
    "SETTINGS",
    "SHIPPED",
    "SHIPPED_FOLDER",
    "SIGNS",
    "STEP_S",
    "STEP_VALUES",
    "STREAM_OUTPUTS",
    "STREAM_SUBGRAPH",
    "UNKNOWN",
    "VERDICTS",
    "WAVE_CHANNELS",
    "WAVE_POINTS",
    "WAVE_VALUES",
    "WORKED_OUT",
    "Beats",
    "Block",
    "Bridge",
    "Core",
    "Doubles",
    "Floats",
    "FrontEnd",
    "Int8Engine",
    "Item",
    "Items",
    "LiteRTEngine",
    "Look",
    "Model",
    "NativeEngine",
    "Outage",
    "Program",
    "Screen",
    "Screening",
    "Span",
    "Step",
    "StreamNet",
    "StreamProgram",
    "Stretch",
    "Stretches",
    "Summary",
    "Tally",
    "Tensor",
    "aami_class",
    "chances_of",
    "check_rate",
    "compile_model",
    "counted",
    "covered_s",
    "cut",
    "denoise",
    "derive",
    "describe_beats",
    "duration",
    "feed",
    "for_core",
    "front_end_entry",
    "gated_beats",
    "in_current_format",
    "length_of",
    "load_model",
    "look_at",
    "merged",
    "native_kernels",
    "nn_intervals",
    "of_kind",
    "open_engine",
    "parse_model",
    "read_graph",
    "read_metadata",
    "reading",
    "runs",
    "sealed",
    "shows",
    "span_of",
    "spoils_intervals",
    "stream_input",
    "stream_net",
    "stream_net_in",
    "stream_outputs",
    "stream_program",
    "summarise",
]  # fmt: skip
