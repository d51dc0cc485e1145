"""Fits models to examples, and keeps their runs."""

from ecg_train.fitting.network import CURVES, Values, as_inputs, fit_network, labels_of, oversample, predict

__all__ = ["CURVES", "Values", "as_inputs", "fit_network", "labels_of", "oversample", "predict"]
