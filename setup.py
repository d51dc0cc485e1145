"""Builds the C core as a plain shared library, for ctypes. All else is in pyproject.toml."""

from glob import glob

from setuptools import Extension, setup

core = Extension(
    "ecg_edge._libcore",
    sources=["edge/ecg_edge/_core/binding.c", *sorted(glob("edge/core/*.c"))],
    depends=sorted(glob("edge/core/*.h")),
    include_dirs=["edge/core"],
    libraries=["m"],
    # No fused multiply-add, so that every processor rounds alike. The other flags only let
    # the compiler inline and vectorise; they change no result.
    extra_compile_args=[
        *("-std=c99", "-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"),
        *("-flto", "-fno-semantic-interposition"),
    ],
    extra_link_args=["-flto"],
    py_limited_api=True,
)

setup(ext_modules=[core], options={"bdist_wheel": {"py_limited_api": "cp310"}})
