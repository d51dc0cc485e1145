"""Fits and cross-validates the core's VF detector: python -m ecg_train.fitting.flutter FILE.c"""

import json
import sys
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from ecg_edge.toolkit import KINDS, Core, Floats
from ecg_train.data.augmentation.augment import Doubles, augment, noise_sources
from ecg_train.data.databases import Databases
from ecg_train.data.records import Record, read_record
from ecg_train.data.splits import DS1, NOISE, SVDB, VFDB
from ecg_train.scoring.episodes import Span, Tally, overlap, rhythm_spans, vf_spans, vf_tallies

# These must match ecg_flutter.h.
_STEP_S, _WINDOW_S, _UNITS = 0.64, 3.84, 12
_FOLDS = 5
# Subtracted from the output bias, because false alarms cost more than the class balance implies.
_CAUTION = 1.0
# Rows of features, and whether each is VF.
Steps = tuple[Floats, NDArray[np.bool_]]


def _steps(signal: NDArray[np.floating], rate: float, vf: Sequence[Span] = (), unclear: Sequence[Span] = ()) -> Steps:
    """The features and label of each window that is over 80% VF or free of it, and that the core does not rule out."""
    core, rows, labels = Core(rate), [], []
    state, samples = core.flutter, np.ascontiguousarray(signal, np.float32)
    ends = (np.arange(0.1, len(signal) / rate, _STEP_S) * rate).astype(int)
    for start, end in zip([0, *ends], ends, strict=False):
        list(core.push(samples[start:end]))
        if state.features[0]:
            window = (end / rate - _WINDOW_S, end / rate)
            share = overlap(window, vf) / _WINDOW_S
            if share > 0.8 or not (share or overlap(window, unclear)):
                rows.append(state.features[:])
                labels.append(share > 0)
    return np.array(rows, np.float32).reshape(-1, len(state.features)), np.array(labels, bool)


def _joined(parts: Sequence[Steps]) -> Steps:
    return np.concatenate([rows for rows, _ in parts]), np.concatenate([labels for _, labels in parts])


def _record_steps(record: Record) -> Steps:
    """Fast VT and flutter differ only by convention, so VT windows are not used as negatives."""
    spans = vf_spans(record), rhythm_spans(record, "VT")
    return _joined([_steps(lead, record.rate, *spans) for lead in record.leads[:2]])


def _other_steps(databases: Databases, noise: Sequence[Doubles]) -> Iterator[Steps]:
    """Hard negatives: ECGs, both clean and with noise of up to several times their size, and noise alone."""
    random = np.random.default_rng(0)
    for path in databases.fetch(DS1 + SVDB[::3]):
        record = read_record(path)
        yield _record_steps(record)
        if not record.flutter:
            for lead, gain in enumerate((1, 5)):
                noisy = augment(record, lead, [gain * source for source in noise], random)
                yield _steps(noisy.leads[0], noisy.rate)
    for source in noise:
        yield _steps(source, random.uniform(330, 440))
    for power in (0, 1, 2):
        spectrum = np.fft.rfft(random.normal(size=60_000))
        yield _steps(np.fft.irfft(spectrum / np.arange(1, len(spectrum) + 1) ** (power / 2)), 200)


def _fit(parts: Sequence[Steps]) -> Floats:
    network = MLPClassifier((_UNITS,), alpha=0.01, batch_size=512, learning_rate_init=5e-3, max_iter=25, random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        network.fit(*_joined(parts))
    units = np.column_stack([network.coefs_[0].T, network.intercepts_[0], network.coefs_[1]])
    return np.append(units, network.intercepts_[1] - _CAUTION).astype(np.float32)


def _score(record: Record, weights: Floats) -> dict[str, Tally]:
    """The whole signal path, on the first lead, with these weights."""
    core = Core(record.rate)
    core.flutter.weights = weights.ctypes.data
    items = [batch.copy() for batch, _ in core.push(record.leads[0])]
    found = np.concatenate(items + [batch.copy() for batch, _ in core.finish()])
    found = found[found["kind"] == KINDS.index("vf")]
    spans = [(start / record.rate, end / record.rate) for start, end in found[found["end"] >= 0][["start", "end"]]]
    return vf_tallies(record, spans, (found["known_at"][found["end"] < 0] / record.rate).tolist())


def fit_flutter(databases: Databases) -> tuple[Floats, dict[str, Any]]:
    """Weights fitted to all records, and figures from cross-validation over the vfdb records."""
    noise = noise_sources([read_record(path, annotated=False) for path in databases.fetch(NOISE)])
    records = [read_record(path) for path in databases.fetch(VFDB)]
    own, others = [_record_steps(record) for record in records], list(_other_steps(databases, noise))
    scores = []
    for fold in range(_FOLDS):
        weights = _fit([steps for k, steps in enumerate(own) if k % _FOLDS != fold] + others)
        scores += [_score(record, weights) for record in records[fold::_FOLDS]]
    figures = {name: sum((s[name] for s in scores), Tally()).figures() for name in scores[0]}
    return _fit(own + others), figures


def as_c(weights: Floats) -> str:
    numbers = textwrap.fill(", ".join(f"{x:.4f}f" for x in weights), 96)
    return (
        "/* Written by `python -m ecg_train.fitting.flutter`, from vfdb, DS1, svdb and recorded noise. */\n"
        '#include "ecg_flutter.h"\n\n'
        f"const float ecg_flutter_weights[ECG_FLUTTER_WEIGHTS] = {{\n{textwrap.indent(numbers, '    ')}\n}};\n"
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    fitted, cross_validated = fit_flutter(Databases.at())
    Path(sys.argv[1]).write_text(as_c(fitted))
    print(json.dumps(cross_validated, indent=1))
