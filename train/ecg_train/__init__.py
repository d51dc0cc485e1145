"""Data, fitting, scoring and recipes."""

import sys

from ecg_train._moved import MovedModules

sys.meta_path.insert(0, MovedModules())
