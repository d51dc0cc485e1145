"""Makes an int8 model for one wearer, and checks that it still tells VT and pauses."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ecg_edge import InputError, Monitor
from ecg_edge.toolkit import Model, read_metadata
from ecg_export.quantise import quantise
from ecg_train.data.wearer import Wearer, beats_of_vt, dangers, own_examples, rehearsal
from ecg_train.fitting.adapting import fit_to_wearer
from ecg_train.fitting.fine_tuning import recipe_of, restore
from ecg_train.provenance import digest, origin
from ecg_train.recipe import find_recipe
from ecg_train.scoring.ec57 import Matrix
from ecg_train.scoring.wearer import MakeMonitor, dangers_told, reviewed_matrix

LEAST_BEATS = 30
# If the fitted weights lose a danger, the model moves only part of the way to them.
_SHARES = (1, 0.75, 0.5, 0.25, 0.1)
_CALIBRATION_ROWS = 1000


@dataclass(frozen=True)
class Adapted:
    """`share` is how far it moved to the fitted weights. `kept` counts the dangers that it was checked on."""

    data: bytes
    share: float
    kept: Counter[str]


@contextmanager
def monitors_of(data: bytes) -> Iterator[MakeMonitor]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.tflite").write_bytes(data)
        yield partial(Monitor, model=Path(folder, "model.tflite"))


def _with_reviewed_runs(wearer: Wearer) -> Wearer:
    """A run of V beats that nobody has looked at may be the very error that is to be unlearned."""
    symbols = np.where(wearer.reviewed, wearer.record.symbols, "N")
    return replace(wearer, record=replace(wearer.record, symbols=symbols))


def adapt(base: Model, wearer: Wearer, seed: int = 0) -> Adapted:
    """Train on all that is reviewed. No episode that `base` tells, simulated or the wearer's own, may be lost."""
    if not base.front_end.extra_outputs:
        raise InputError(f"{base.name} cannot be adapted. Start from the model default, or from one adapted from it.")
    random = np.random.default_rng(seed)
    network = restore(recipe_of(find_recipe("default"), base), base)
    own, kinds = own_examples(wearer, base)
    if len(own) < LEAST_BEATS:
        raise InputError(f"there are {len(own)} reviewed beats to train on, and it takes {LEAST_BEATS}. Review more.")
    hearts = wearer.hearts(random)
    rehearsed, before = rehearsal(hearts, base, random), network.get_weights()
    fit_to_wearer(network, own, kinds, rehearsed, random, beats_of_vt(hearts, base, np.random.default_rng([seed, 1])))
    after = network.get_weights()

    metadata = {key: value for key, value in read_metadata(base.name, base.data).items() if key != "file_crc32"}
    metadata["training_records"] = sorted({*base.training_records, wearer.record.name})
    metadata["origin"] = origin(seed, digest(base.data, own.tobytes(), kinds.tobytes()))
    calibration = np.concatenate([random.permutation(values)[:_CALIBRATION_ROWS] for values in (own, rehearsed)])
    checks = [_with_reviewed_runs(wearer).record, *dangers(hearts, random)]
    with monitors_of(base.data) as make_monitor:
        told = dangers_told(checks, make_monitor)
    for share in _SHARES:
        network.set_weights([old + share * (new - old) for old, new in zip(before, after, strict=True)])
        data = quantise(network, calibration, metadata, base.data if base.front_end.has_stream_net else None)
        with monitors_of(data) as make_monitor:
            lost = told - dangers_told(checks, make_monitor)
        if not lost:
            return Adapted(data, share, Counter(danger for danger, _, _ in told))
    kinds_lost = " and ".join(sorted({{"vt": "VT", "pause": "pauses"}[danger] for danger, _, _ in lost}))
    raise InputError(
        f"a model for these labels would miss {kinds_lost} that {Path(base.name).name} tells, so none was written. "
        "Check that no V beats are labelled as something else, and no P waves or artefacts as beats."
    )


def compare(base: Model, adapted: Adapted, wearer: Wearer, start: int) -> list[Matrix]:
    """The counts of each model, on the reviewed beats from that sample on."""
    matrices = []
    for data in (base.data, adapted.data):
        with monitors_of(data) as make_monitor:
            matrices.append(reviewed_matrix(wearer, make_monitor, start))
    return matrices
