"""Builds the C core as a plain shared library, for ctypes. All else is in pyproject.toml."""

import os
import sys
from glob import glob

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# scripts/build_wheels.py sets this, and adds a library of its own for each platform.
WITHOUT_CORE = "ECG_EDGE_WITHOUT_CORE"
WINDOWS_EXPORTS = "edge/ecg_edge/_core/exports.def"
# No fused multiply-add, so that every processor rounds alike. The other flags only let
# the compiler inline and vectorise; they change no result.
GNU_FLAGS = ["-std=c99", "-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-flto"]
# MSVC knows `restrict` only as C11. From Visual Studio 2022, /fp:precise fuses nothing.
MSVC_FLAGS = ["/std:c11", "/O2", "/fp:precise", "/utf-8"]


class BuildCore(build_ext):
    def get_export_symbols(self, ext: Extension) -> list[str]:
        """The library is never imported, so it has no PyInit function to export."""
        return []

    def build_extension(self, ext: Extension) -> None:
        if self.compiler.compiler_type == "msvc":
            ext.extra_compile_args = MSVC_FLAGS
            ext.extra_link_args = [f"/DEF:{WINDOWS_EXPORTS}"]
        else:
            ext.extra_compile_args = GNU_FLAGS + ["-fno-semantic-interposition"] * (sys.platform == "linux")
            ext.extra_link_args = ["-flto"]
            ext.libraries = ["m"]
        super().build_extension(ext)


core = Extension(
    "ecg_edge._libcore",
    sources=sorted(glob("edge/ecg_edge/_core/*.c") + glob("edge/core/**/*.c", recursive=True)),
    depends=sorted(glob("edge/ecg_edge/_core/*.h") + glob("edge/core/**/*.h", recursive=True)),
    include_dirs=sorted(glob("edge/core/*/")),
    py_limited_api=True,
)

setup(
    ext_modules=[] if os.environ.get(WITHOUT_CORE) else [core],
    cmdclass={"build_ext": BuildCore},
    options={"bdist_wheel": {"py_limited_api": "cp310"}},
)
