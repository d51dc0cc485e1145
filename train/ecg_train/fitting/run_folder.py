"""The files that a training run leaves behind."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecg_edge import InputError

RUN_FORMAT = 1


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @property
    def network(self) -> Path:
        return self.path / "model.keras"

    @property
    def stream(self) -> Path:
        """For a front end of revision 3: a file whose last subgraph is the stream network, which is int8 already."""
        return self.path / "stream.tflite"

    @property
    def classical(self) -> Path:
        """A tree or an SVM, ready for --model."""
        return self.path / "model.npz"

    @property
    def samples(self) -> Path:
        """Training examples to calibrate the int8 ranges on, and examples to check them on."""
        return self.path / "samples.npz"

    def write(self, name: str, content: dict[str, Any]) -> None:
        partial = self.path / f"{name}.tmp"
        partial.write_text(json.dumps(content, indent=1) + "\n")
        partial.replace(self.path / f"{name}.json")

    def read(self, name: str) -> dict[str, Any]:
        file = self.path / f"{name}.json"
        try:
            content: dict[str, Any] = json.loads(file.read_text())
            newer = content["format"] > RUN_FORMAT
        except OSError:
            raise InputError(
                f"{self.path} is not a finished training run: it has no {file.name}. "
                f"Run `ecg-edge train RECIPE -o {self.path}`, which also resumes."
            ) from None
        except (ValueError, LookupError, TypeError):
            raise InputError(f"{file} is damaged. Train again, in a new folder.") from None
        if newer:
            raise InputError(f"{file} has run format {content['format']}. Upgrade ecg-edge.")
        return content

    def claim(self, settings: dict[str, Any]) -> None:
        """Start a run here, or check that the one to be resumed has the same settings."""
        settings = json.loads(json.dumps({"format": RUN_FORMAT, **settings}))
        if (self.path / "settings.json").exists():
            before = self.read("settings")
            if changed := [key for key in settings if settings[key] != before.get(key)]:
                raise InputError(
                    f"{self.path} holds a run with other settings ({', '.join(changed)}). "
                    "Repeat them to resume it, or give another folder."
                )
        elif self.path.exists() and any(self.path.iterdir()):
            raise InputError(f"{self.path} is not empty. Give a new folder for the run.")
        else:
            self.path.mkdir(parents=True, exist_ok=True)
            self.write("settings", settings)
