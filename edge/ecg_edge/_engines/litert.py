"""Runs an int8 network with LiteRT, or with the older tflite-runtime."""

from typing import Any

import numpy as np

from ecg_edge._engines.base import Int8Engine, Int8s
from ecg_edge._errors import InputError
from ecg_edge._model.damage import reading
from ecg_edge._model.file import Model


def _litert() -> Any:
    try:
        from ai_edge_litert import interpreter
    except ImportError:
        try:
            from tflite_runtime import interpreter
        except ImportError:
            raise InputError("the litert engine needs a TFLite runtime: pip install 'ecg-edge[litert]'") from None
    return interpreter


class LiteRTEngine(Int8Engine):
    """`reference` picks LiteRT's plain reference kernels instead of XNNPACK."""

    name = "litert"

    def __init__(self, model: Model, reference: bool = False) -> None:
        runtime = _litert()
        resolver = runtime.OpResolverType["BUILTIN_REF" if reference else "AUTO"]
        with reading(model.name):
            try:
                self._interpreter = runtime.Interpreter(
                    model_content=model.data, num_threads=1, experimental_op_resolver_type=resolver
                )
                self._interpreter.allocate_tensors()
            except RuntimeError as error:
                raise InputError(f"LiteRT cannot run {model.name}: {error}") from None
            self.inputs, self._parts, start = [], [], 0
            details = self._interpreter.get_input_details()
            for tensor in sorted(details, key=lambda tensor: -tensor["shape"].prod()):
                size = int(tensor["shape"].prod())
                self.inputs.append((size, tensor["quantization"][1], tensor["quantization"][0]))
                self._parts.append((tensor["index"], slice(start, start + size), tuple(tensor["shape"])))
                start += size
            (result,) = self._interpreter.get_output_details()
            self._result, self.output = result["index"], result["quantization"][::-1]
            self.outputs = model.outputs
            if start != model.front_end.size or result["shape"].prod() != self.outputs:
                raise ValueError("its inputs or outputs do not match its metadata")
            if any(tensor["dtype"] != np.int8 for tensor in (*details, result)):
                raise ValueError("its inputs or outputs are not int8")

    def invoke(self, row: Int8s) -> Int8s:
        interpreter = self._interpreter
        for index, part, shape in self._parts:
            interpreter.set_tensor(index, row[part].reshape(shape))
        interpreter.invoke()
        result: Int8s = interpreter.get_tensor(self._result)[0]
        return result
