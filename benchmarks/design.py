"""python -m benchmarks.design: copies the core's table of settings into docs/design.md."""

from benchmarks.pages import DOCS, fill, table
from ecg_edge.toolkit import SETTINGS


def tables() -> dict[str, str]:
    settings = [[f"`{name}`", f"{setting.usual:g}", setting.meaning] for name, setting in SETTINGS.items()]
    return {"settings": table(["Setting", "If the file gives none", "Meaning"], settings)}


if __name__ == "__main__":
    fill(DOCS / "design.md", **tables())
