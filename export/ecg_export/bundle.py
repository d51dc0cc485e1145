"""Writes the core and one model as a folder of C99 that needs nothing else."""

import os
from importlib.metadata import distribution, version
from pathlib import Path
from string import Template
from textwrap import fill, indent
from typing import Any

from numpy.typing import NDArray

from ecg_edge import InputError
from ecg_edge.toolkit import FRONT_ENDS, Model, Program, Step, StreamProgram, compile_model, load_model, stream_program

_HERE = Path(__file__).parent
# An installed package carries the sources of the core and the sketch. In a checkout they are where they are edited.
_CORE = _HERE / "core" if (_HERE / "core").is_dir() else _HERE.parents[1] / "edge/core"
_SKETCH = _HERE / "sketch" if (_HERE / "sketch").is_dir() else _HERE.parents[1] / "edge/sketches/ad8232"
_C_TYPES = {"int8": "int8_t", "int32": "int32_t", "float64": "double"}
# Each template, and where it goes. Arduino builds all of src/, and lists what is in examples/.
_TEMPLATES = {
    "ecg_private.h.in": "src/ecg_private.h",
    "label_stdin.c.in": "extras/label_stdin.c",
    "LabelBeats.ino.in": "examples/LabelBeats/LabelBeats.ino",
    "state.h.in": "examples/LabelBeats/state.h",
    "CMakeLists.txt.in": "CMakeLists.txt",
    "idf_component.yml.in": "idf_component.yml",
    "zephyr_module.yml.in": "zephyr/module.yml",
    "zephyr_Kconfig.in": "zephyr/Kconfig",
    "zephyr_CMakeLists.txt.in": "zephyr/CMakeLists.txt",
    "library.json.in": "library.json",
    "library.properties.in": "library.properties",
    "README.md.in": "README.md",
}


def _array(name: str, values: NDArray[Any]) -> str:
    numbers = (x.hex() if isinstance(x, float) else str(x) for x in values.tolist())
    body = indent(fill(", ".join(numbers), 96, break_on_hyphens=False), "    ")
    return f"static const {_C_TYPES[values.dtype.name]} {name}[] ALIGNED = {{\n{body}\n}};\n"


def _tensor(tensor: tuple[int, int, int, float]) -> str:
    return f"{{{tensor[0]}, {tensor[1]}, {tensor[2]}, {tensor[3].hex()}f}}"


def _arrays(step: Step, number: int) -> list[str]:
    return [_array(f"{name}_{number}", values) for name, values in step.arrays.items()]


def _layer(step: Step, number: int) -> str:
    members = {**step.fields, **{name: f"{name}_{number}" for name in step.arrays}}
    return "{" + ", ".join(f".{name} = {value}" for name, value in members.items()) + "}"


def _stream_source(stream: StreamProgram, first_number: int) -> str:
    numbered = list(enumerate(stream.layers, first_number))
    return _fill(
        "stream_net.c.in",
        arrays="\n".join(array for k, layer in numbered for array in _arrays(layer.step, k)),
        layers="\n".join(f"    {{{_layer(layer.step, k)}, {layer.taps}, {layer.dilation}}}," for k, layer in numbered),
        counts=f"{len(numbered)}, {stream.reach}",
    )


def _model_source(model: Model, program: Program) -> str:
    arrays = [array for k, step in enumerate(program.steps) for array in _arrays(step, k)]
    layers = [f"    {_layer(step, k)}," for k, step in enumerate(program.steps)]
    stream = stream_program(model)
    # In octal, so that no label can end the string or start a trigraph.
    labels = (
        "".join(c if c.isascii() and c.isalnum() else "".join(f"\\{b:03o}" for b in c.encode()) for c in label)
        for label in model.classes
    )
    return _fill(
        "ecg_model.c.in",
        arrays="\n".join(arrays),
        layers="\n".join(layers),
        counts=f"{len(layers)}, {len(program.inputs)}",
        inputs=", ".join(map(_tensor, program.inputs)),
        output=_tensor(program.output),
        labels=", ".join(f'"{label}"' for label in labels),
        stream=_stream_source(stream, len(layers)) if stream else "",
        start="ecg_pipeline_start" if stream else "ecg_legacy_start",
        networks="&model, &ecg_bundled_stream_net" if stream else "&model",
        roles=model.roles,
        features=f"(const uint8_t[]){{{', '.join(map(str, rows))}}}" if (rows := model.front_end.rows) else "0",
        revision=model.front_end.revision,
        feature_count=len(rows),
        settings=", ".join(f".{name} = {value!r}f" for name, value in model.settings.items()),
        front_end=f"ECG_FRONT_{model.front_end.name.upper()}",
    )


def _fill(template: str, **values: object) -> str:
    return Template((_HERE / "templates" / template).read_text(encoding="utf-8")).safe_substitute(values)


def _licence() -> str:
    """A wheel keeps the licence with its metadata, and a checkout at its root."""
    installed = distribution("ecg-edge").read_text("licenses/LICENSE")
    return installed or (_HERE.parents[1] / "LICENSE").read_text(encoding="utf-8")


def write_bundle(source: str | os.PathLike[str], folder: Path) -> None:
    model = load_model(source)
    if not model.is_tflite or model.front_end.name not in FRONT_ENDS:
        raise InputError(
            f"the C core lacks the front end of {model.name}. It has those of the recipes default and shoughi."
        )
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} is not empty. Remove it, or give a new folder.")
    program = compile_model(model)
    values = {"arena_size": program.arena_size, "classes": len(model.classes), "version": version("ecg-edge")}
    contents = {target: _fill(template, **values) for template, target in _TEMPLATES.items()}
    contents["src/ecg_model.c"] = _model_source(model, program)
    contents["examples/LabelBeats/sampler.h"] = (_SKETCH / "sampler.h").read_text(encoding="utf-8")
    contents["LICENSE"] = _licence()
    needs_legacy = not model.front_end.has_stream_net
    for file in _CORE.rglob("*.[ch]"):  # the bundle is flat, whatever folders the core has
        if needs_legacy or file.parent.name != "legacy":
            contents[f"src/{file.name}"] = file.read_text(encoding="utf-8")
    if not needs_legacy:
        contents["src/ecg_parts.h"] = contents["src/ecg_parts.h"].replace("ECG_HAS_LEGACY 1", "ECG_HAS_LEGACY 0")
    for name, text in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
