"""The stream network as it is trained, and how that folds into the plain chain of convolutions that the core runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecg_edge.toolkit import STEP_VALUES
from ecg_train.data.scenes.steps import OUTPUTS
from ecg_train.fitting.layers import load_keras

# The value of one unit of the int8 input.
INPUT_SCALE = 1 / 32
# The first layer has filters of 200 ms, and applies them twice in each step.
_FIRST_STEPS, _FIRST_TAPS, _FIRST_FILTERS = 3, 20, 24
_FIRST_OFFSETS = (0, STEP_VALUES // 2)
_SECOND_STEPS, _CHANNELS = 2, 32
# Each later layer has three taps, and adds one of them to its output. Those skips together delay the signal by about as
# much as the outputs look ahead, so the moment in question reaches the last layer unchanged.
# Each is given as its dilation and its skipped tap.
_TAPS, _RESIDUAL = 3, ((1, 2), (2, 1), (4, 1), (8, 2), (8, 2))
REACH = _FIRST_STEPS + _SECOND_STEPS - 1 + sum((_TAPS - 1) * dilation for dilation, _ in _RESIDUAL)
# Most outputs are seldom 1.
_FIRST_ODDS = -3.0


@dataclass(frozen=True)
class Convolution:
    """`kernel` is by tap, oldest first, then by input channel and by output channel. All but the last have a ReLU."""

    kernel: NDArray[np.floating]
    bias: NDArray[np.floating]
    dilation: int = 1


def taps_of(rows: Any, taps: int, dilation: int = 1) -> list[Any]:
    """For each tap, the rows that it reads. Steps are the first axis."""
    length = rows.shape[0] - (taps - 1) * dilation
    return [rows[tap * dilation : tap * dilation + length] for tap in range(taps)]


class _Normalised:
    """A dense layer and its batch normalisation."""

    def __init__(self, inputs: int, units: int, gain: float = 1) -> None:
        keras = load_keras()
        self.dense = keras.layers.Dense(units, use_bias=False)
        self.norm = keras.layers.BatchNormalization(momentum=0.98, gamma_initializer=keras.initializers.Constant(gain))
        self.dense.build((None, inputs))
        self.norm.build((None, units))

    def __call__(self, x: Any, training: bool) -> Any:
        ops = load_keras().ops
        flat = self.norm(self.dense(ops.reshape(x, (-1, x.shape[-1]))), training=training)
        return ops.reshape(flat, (*x.shape[:-1], -1))

    def folded(self) -> tuple[NDArray[np.floating], NDArray[np.floating]]:
        gamma, beta, mean, variance = self.norm.get_weights()
        gain = gamma / np.sqrt(variance + self.norm.epsilon)
        return self.dense.get_weights()[0] * gain, beta - mean * gain


class StreamNetwork:
    def __init__(self) -> None:
        keras = load_keras()
        self._first = _Normalised(_FIRST_TAPS, _FIRST_FILTERS)
        self._second = _Normalised(_SECOND_STEPS * len(_FIRST_OFFSETS) * _FIRST_FILTERS, _CHANNELS)
        self._residual = [_Normalised(_TAPS * _CHANNELS, _CHANNELS, 0.5) for _ in _RESIDUAL]
        self._last = keras.layers.Dense(len(OUTPUTS), bias_initializer=keras.initializers.Constant(_FIRST_ODDS))
        self._last.build((None, _CHANNELS))
        blocks = [self._first, self._second, *self._residual]
        layers = [*(layer for block in blocks for layer in (block.dense, block.norm)), self._last]
        self.weights = [weight for layer in layers for weight in layer.weights]
        self.hidden_kernels = [block.dense.kernel for block in blocks]
        self.other_trainable = [
            weight for layer in (*(block.norm for block in blocks), self._last) for weight in layer.trainable_weights
        ]

    def __call__(self, inputs: Any, training: bool = False) -> Any:
        """Log odds for all but the first REACH - 1 steps. Both are by step, then by window."""
        ops = load_keras().ops
        samples = ops.concatenate(taps_of(inputs * INPUT_SCALE, _FIRST_STEPS), -1)
        halves = ops.stack([samples[..., offset : offset + _FIRST_TAPS] for offset in _FIRST_OFFSETS], 2)
        x = ops.reshape(ops.relu(self._first(halves, training)), (*samples.shape[:2], -1))
        x = ops.relu(self._second(ops.concatenate(taps_of(x, _SECOND_STEPS), -1), training))
        for layer, (dilation, skipped) in zip(self._residual, _RESIDUAL, strict=True):
            taps = taps_of(x, _TAPS, dilation)
            x = ops.relu(layer(ops.concatenate(taps, -1), training) + taps[skipped])
        return ops.reshape(self._last(ops.reshape(x, (-1, _CHANNELS))), (*x.shape[:2], -1))

    def folded(self) -> list[Convolution]:
        """Normalisations and skips become part of the kernels."""
        filters, bias = self._first.folded()
        spare = _FIRST_STEPS * STEP_VALUES - _FIRST_TAPS
        first = np.hstack([np.pad(filters, ((offset, spare - offset), (0, 0))) for offset in _FIRST_OFFSETS])
        chain = [Convolution(first.reshape(_FIRST_STEPS, STEP_VALUES, -1), np.tile(bias, len(_FIRST_OFFSETS)))]
        kernel, bias = self._second.folded()
        chain.append(Convolution(kernel.reshape(_SECOND_STEPS, -1, _CHANNELS), bias))
        for layer, (dilation, skipped) in zip(self._residual, _RESIDUAL, strict=True):
            kernel, bias = layer.folded()
            kernel = kernel.reshape(_TAPS, _CHANNELS, _CHANNELS)
            kernel[skipped] += np.eye(_CHANNELS)
            chain.append(Convolution(kernel, bias, dilation))
        kernel, bias = self._last.get_weights()
        return [*chain, Convolution(kernel[None], bias)]
