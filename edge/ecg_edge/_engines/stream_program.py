"""Turns a model's stream network into the tables that the core runs. It checks nothing, so all is checked here.

In the file it is an ordinary graph: a chain of unpadded convolutions over a window of steps.
"""

from dataclasses import dataclass
from functools import lru_cache

import tflite

from ecg_edge._core import structs
from ecg_edge._core.library import STREAM_OUTPUTS, constant
from ecg_edge._core.stream_net import ODDS_UNIT, STEP_VALUES
from ecg_edge._engines.program import Step, dense_step, kernel_of
from ecg_edge._errors import UnsupportedModelError
from ecg_edge._model.damage import reading
from ecg_edge._model.file import KEPT_MODELS, Model
from ecg_edge._model.graph import Graph, Operator, Tensor, read_graph

# The per-beat network is the file's first subgraph.
STREAM_SUBGRAPH = 1
# The core copies rows four bytes at a time.
_ROW_MULTIPLE = 4


@dataclass(frozen=True)
class StreamLayer:
    step: Step
    taps: int
    dilation: int

    @property
    def kept_rows(self) -> int:
        return (self.taps - 1) * self.dilation

    @property
    def kept_bytes(self) -> int:
        return self.kept_rows * self.step.fields["depth"] // self.taps


class StreamProgram:
    """`net` is what the core takes. It keeps this object's arrays alive."""

    def __init__(self, layers: list[StreamLayer]) -> None:
        self.layers = layers
        self.reach = 1 + sum(layer.kept_rows for layer in layers)
        tables = [structs.StreamLayer(layer.step.for_core(), layer.taps, layer.dilation) for layer in layers]
        self.net = structs.StreamNet((structs.StreamLayer * len(tables))(*tables), len(tables), self.reach)
        self.net.owner = layers


def _expect(condition: object, what: str) -> None:
    if not condition:
        raise ValueError(f"its stream network has {what}")


def _layer(operator: Operator, source: Tensor) -> StreamLayer:
    _expect(operator.name == "CONV_2D" and operator.inputs[0] is source, "more than a chain of convolutions")
    options, (channels, height, taps, width) = operator.options, kernel_of(operator).shape
    _expect((height, options.StrideW(), options.Padding()) == (1, 1, tflite.Padding.VALID), "a stride or padding")
    _expect(width == source.shape[-1] and channels == operator.output.shape[-1], "a bad shape")
    _expect(width % _ROW_MULTIPLE == 0, f"a row that is no multiple of {_ROW_MULTIPLE} long")
    _expect(max(channels, taps * width) <= constant("STREAM_NET_MAX_DEPTH"), "too wide a layer")
    _expect(options.DilationWFactor() >= 1, "a bad dilation")
    step = dense_step(operator, source, {"positions": 1, "stride": 0, "depth": taps * width})
    return StreamLayer(step, taps, options.DilationWFactor())


def compile_stream_graph(graph: Graph) -> StreamProgram:
    (source,) = graph.inputs
    _expect(source.shape[-1] == STEP_VALUES and source.zero_points.tolist() == [0], "a bad input")
    layers = []
    for operator in graph.operators:
        layers.append(_layer(operator, source))
        source = operator.output
    is_log_odds = (source.scales.tolist(), source.zero_points.tolist()) == ([ODDS_UNIT], [0])
    _expect(source is graph.output and source.shape[-1] == len(STREAM_OUTPUTS) and is_log_odds, "a bad output")
    _expect(len(layers) <= constant("STREAM_NET_MAX_LAYERS"), "too many layers")
    _expect(sum(layer.kept_bytes for layer in layers) <= constant("STREAM_NET_HISTORY_BYTES"), "too long a history")
    program = StreamProgram(layers)
    _expect(program.reach <= constant("STREAM_NET_MAX_REACH"), "too long a reach")
    return program


@lru_cache(maxsize=KEPT_MODELS)
def stream_program(model: Model) -> StreamProgram | None:
    """None for a model with no stream network."""
    if not model.front_end.has_stream_net:
        return None
    with reading(model.name):
        try:
            return compile_stream_graph(read_graph(model.data, STREAM_SUBGRAPH))
        except UnsupportedModelError as error:
            raise ValueError(f"its stream network has {error}") from None


def stream_net_in(data: bytes) -> structs.StreamNet:
    """The last subgraph of a .tflite file, which need not be a whole model."""
    with reading("the stream network"):
        return compile_stream_graph(read_graph(data, -1)).net


def stream_net(model: Model) -> structs.StreamNet | None:
    program = stream_program(model)
    return program.net if program else None
