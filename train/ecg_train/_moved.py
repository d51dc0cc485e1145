"""Keeps the earlier names of this package's modules importable. Each is the same module as under its present name."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType

_PACKAGE = "ecg_train"
_FOLDERS = {
    "data": "context_examples databases examples records sampling splits targets wearers.catalogue wearers.labelling",
    "data.augmentation": "augment ectopy retiming wearers.exercise wearers.grafts",
    "fitting": "calibration classical fine_tuning flutter layers plots protocols run_folder training",
    "scoring": "ec57 episodes evaluation metrics",
}
MOVED = {
    f"{_PACKAGE}.{name}": f"{_PACKAGE}.{folder}.{name.removeprefix('wearers.')}"
    for folder, names in _FOLDERS.items()
    for name in names.split()
}
MOVED[f"{_PACKAGE}.wearers.scoring"] = f"{_PACKAGE}.scoring.recordings"


class MovedModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        is_folder = name == f"{_PACKAGE}.wearers"
        return ModuleSpec(name, self, is_package=is_folder) if is_folder or name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in MOVED:
            sys.modules[module.__name__] = import_module(MOVED[module.__name__])

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        return compile(f"import runpy; runpy.run_module({MOVED[name]!r}, run_name='__main__')", name, "exec")
