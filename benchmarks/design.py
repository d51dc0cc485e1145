"""python -m benchmarks.design: copies the core's tables into docs/design.md."""

from benchmarks.pages import DOCS, fill, table
from ecg_edge.toolkit import FEATURES, SETTINGS


def tables() -> dict[str, str]:
    features = [
        [f"`{name}`", feature.encoding.removeprefix("ECG_").replace("f", "").lower(), feature.meaning]
        for name, feature in FEATURES.items()
    ]
    settings = [[f"`{name}`", f"{setting.usual:g}", setting.meaning] for name, setting in SETTINGS.items()]
    return {
        "features": table(["Feature", "Encoding", "Measure"], features),
        "settings": table(["Setting", "If the file gives none", "Meaning"], settings),
    }


if __name__ == "__main__":
    fill(DOCS / "design.md", **tables())
