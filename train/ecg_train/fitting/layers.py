"""Building blocks that export to int8 without loss. Keras is imported only when one is used.

A signal is an image one row high: Conv2D exports as one operator, where Conv1D takes three.
Batch normalisation comes before the ReLU, so that it folds into the convolution.
"""

import logging
import os
from typing import Any

SCORES = "scores"


def load_keras() -> Any:
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    # oneDNN is tuned for wide layers, and trains these narrow ones up to 8 times slower.
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")
    os.environ["KERAS_BACKEND"] = "tensorflow"  # the converter needs it
    import keras

    # Each fold's new network causes retracing, which TensorFlow would warn about.
    logging.getLogger("tensorflow").setLevel(logging.ERROR)
    return keras


def signal_input(length: int, channels: int = 1) -> Any:
    return load_keras().Input((1, length, channels), name="signal")


def conv(
    x: Any, filters: int, width: int, stride: int = 1, *,
    normalise: bool = False, relu: bool = True, padding: str = "valid",
) -> Any:  # fmt: skip
    layers = load_keras().layers
    x = layers.Conv2D(filters, (1, width), strides=(1, stride), padding=padding)(x)
    if normalise:
        x = layers.BatchNormalization(momentum=0.9)(x)
    return layers.ReLU()(x) if relu else x


def pool(x: Any, width: int, stride: int | None = None) -> Any:
    return load_keras().layers.MaxPool2D((1, width), strides=(1, stride or width))(x)


def dense(x: Any, units: int) -> Any:
    layers = load_keras().layers
    return layers.Dense(units, activation="relu")(layers.Flatten()(x) if len(x.shape) > 2 else x)


def classifier(inputs: Any, x: Any, classes: int) -> Any:
    keras = load_keras()
    return keras.Model(inputs, keras.layers.Dense(classes, activation="softmax", name=SCORES)(x))
