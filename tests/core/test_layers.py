"""The core's folders are layers, and a file includes only its own and those below it."""

import re
from importlib.metadata import version

from support import ROOT

CORE = ROOT / "edge/core"
LEVELS = {"dsp": 0, "nn": 1, "beats": 2, "rhythm": 3, "summary": 4, "pipeline": 5, "legacy": 5, "include": 6}
# `export --c` writes this one for each model.
GENERATED = {"ecg_private.h": "pipeline"}


def test_no_include_goes_upward():
    files = [*CORE.rglob("*.[ch]")]
    folders = {file.name: str(file.parent.relative_to(CORE)) for file in files} | GENERATED
    assert set(folders.values()) <= set(LEVELS)
    includes = [(file.name, name) for file in files for name in re.findall(r'#\s*include "(.+?)"', file.read_text())]
    assert len(includes) > len(files)
    assert [(file, name) for file, name in includes if LEVELS[folders[name]] > LEVELS[folders[file]]] == []


def test_the_one_public_header_has_the_packages_version():
    (header,) = (CORE / "include").iterdir()
    macros = dict(re.findall(r"#define ECG_EDGE_VERSION(\w*) (.+)", header.read_text()))
    assert macros.pop("") == f'"{version("ecg-edge")}"'
    assert ".".join(macros[part] for part in ("_MAJOR", "_MINOR", "_PATCH")) == version("ecg-edge")
