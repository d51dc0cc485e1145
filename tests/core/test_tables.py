import sys

from ecg_edge.toolkit import SETTINGS
from support import ROOT, run


def test_the_design_page_has_the_cores_tables():
    script = "from benchmarks.design import tables; print(*tables().values(), sep='\\n\\n')"
    tables = run(sys.executable, "-c", script, cwd=ROOT, text=True).strip().split("\n\n")
    page = (ROOT / "docs/design.md").read_text()
    assert tables[0].count("\n") == len(SETTINGS) + 1
    assert all(table in page for table in tables), "run: python -m benchmarks.design"
