"""Picks the engine for a model."""

from importlib.util import find_spec

from ecg_edge._engines.base import Engine
from ecg_edge._engines.classical import open_classical
from ecg_edge._engines.litert import LiteRTEngine
from ecg_edge._engines.native import NativeEngine
from ecg_edge._errors import InputError, UnsupportedModelError
from ecg_edge._model.file import Model

ENGINES = ("native", "litert")


def open_engine(model: Model, name: str | None = None) -> Engine:
    """With no `name`: native where it supports the model, else litert."""
    if name not in (None, *ENGINES):
        raise InputError(f"there is no engine {name!r}. Choose {' or '.join(ENGINES)}.")
    if not model.is_tflite:
        if name:
            raise InputError(f"{model.name} is not a neural network. Leave out --engine.")
        return open_classical(model)
    if name != "litert":
        try:
            return NativeEngine(model)
        except UnsupportedModelError as error:
            if name:
                raise
            if not any(map(find_spec, ("ai_edge_litert", "tflite_runtime"))):
                raise InputError(f"{error} That needs: pip install 'ecg-edge[litert]'") from None
    return LiteRTEngine(model)
