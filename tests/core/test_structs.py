import ctypes
import re

import pytest

from ecg_edge._core import structs
from support import CORE_INCLUDES, ROOT, need_programs, run

STRUCTS = {
    "ecg" + re.sub("([A-Z])", r"_\1", name).lower(): struct
    for name, struct in vars(structs).items()
    if isinstance(struct, type) and issubclass(struct, ctypes.Structure)
}


@pytest.mark.parametrize("name", STRUCTS)
def test_python_lays_a_struct_out_as_the_compiler_does(name, tmp_path):
    need_programs("cc")
    struct = STRUCTS[name]
    expected = {f"sizeof({name})": ctypes.sizeof(struct)}
    for member, _ in struct._fields_:
        expected[f"offsetof({name}, {member})"] = getattr(struct, member).offset
        expected[f"sizeof((({name} *)0)->{member})"] = getattr(struct, member).size
    prints = "".join(f'printf("%zu\\n", {expression});' for expression in expected)
    includes = '#include <stddef.h>\n#include <stdio.h>\n#include "ecg_pipeline.h"\n#include "replay.h"\n'
    (tmp_path / "layout.c").write_text(f"{includes}int main(void) {{ {prints} }}")
    run("cc", *CORE_INCLUDES, f"-I{ROOT}/edge/ecg_edge/_core", tmp_path / "layout.c", "-o", tmp_path / "layout")
    assert dict(zip(expected, map(int, run(tmp_path / "layout").split()), strict=True)) == expected
