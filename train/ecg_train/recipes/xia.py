"""Xia (2023): db5-denoised beats in five classes, with three plain CNNs and a ResNet.

The paper gives no filter counts. These are small, to suit an edge device.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from ecg_edge.toolkit import FrontEnd
from ecg_train.data.splits import MITDB
from ecg_train.fitting.layers import classifier, conv, dense, load_keras, pool, signal_input
from ecg_train.recipe import Recipe

FRONT_END = FrontEnd("excerpt", rate=360, length=300, before=99, wavelet="db5")
CLASSES = "NAVLR"


def plain(stages: Sequence[tuple[int, int]], depth: int, strides: Sequence[int]) -> Any:
    """Each stage is `depth` convolutions with the given (filters, width). There is a max pool between stages."""
    x = beat = signal_input(FRONT_END.size)
    for (filters, width), stride in zip(stages, [*strides, 0], strict=True):
        for _ in range(depth):
            x = conv(x, filters, width)
        if stride:
            x = pool(x, 3, stride)
    return classifier(beat, dense(x, 128), len(CLASSES))


def residual() -> Any:
    layers = load_keras().layers
    beat = signal_input(FRONT_END.size)
    x = pool(conv(beat, 8, 7, 2, normalise=True), 3, 2)
    for filters, stride in ((8, 1), (8, 1), (12, 2), (12, 1), (16, 2), (16, 1), (24, 2), (24, 1)):
        y = conv(x, filters, 3, stride, normalise=True, padding="same")
        y = conv(y, filters, 3, normalise=True, relu=False, padding="same")
        if stride > 1:
            x = conv(x, filters, 1, stride, relu=False, padding="same")
        x = layers.ReLU()(layers.Add()([x, y]))
    return classifier(beat, dense(x, 128), len(CLASSES))


_MODELS: Sequence[tuple[str, Callable[[], Any], float]] = (
    ("2 convolutions", partial(plain, [(8, 26), (16, 16)], 1, [4]), 99.42),
    ("4 convolutions", partial(plain, [(4, 26), (16, 16)], 2, [4]), 99.52),
    ("6 convolutions", partial(plain, [(4, 26), (8, 16), (16, 11)], 2, [3, 2]), 99.49),
    ("8 residual blocks", residual, 99.41),
)
RECIPES = [
    Recipe(
        name=f"xia-{number}",
        summary=f"300 db5-denoised samples, classes N A V L R, {what}",
        front_end=FRONT_END,
        classes=CLASSES,
        symbols={symbol: symbol for symbol in CLASSES},
        records=[name for name in MITDB if name not in ("mitdb/102", "mitdb/104")],
        build=build,
        epochs=30,
        learning_rate=3e-3,
        test_share=0.3,
        paper_accuracy=accuracy,
    )
    for number, (what, build, accuracy) in enumerate(_MODELS, 1)
]
