"""MATLAB's .mat files up to version 7, through SciPy."""

import math
from pathlib import Path

from scipy.io import loadmat, whosmat

from ecg_edge import InputError
from ecg_host.readers.formats.trees import read_tree
from ecg_host.readers.recording import Options, Recording

MAX_VALUES = 50_000_000


def read_matlab(path: Path, options: Options) -> Recording:
    try:
        if sum(math.prod(shape) for _, shape, _ in whosmat(path, appendmat=False)) > MAX_VALUES:
            raise InputError(f"it holds over {MAX_VALUES:,} values, which is the limit. Save the ECG alone.")
        variables = loadmat(path, appendmat=False, simplify_cells=True)
    except InputError:
        raise
    except NotImplementedError:
        raise InputError("it is a MATLAB 7.3 file. Save it again with the option -v7.") from None
    except Exception as error:  # SciPy raises many kinds of exception
        raise InputError(f"it is a damaged MATLAB file ({error})") from None
    return read_tree("MATLAB", {name: x for name, x in variables.items() if not name.startswith("__")}, options)
