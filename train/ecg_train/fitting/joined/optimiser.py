"""The stream network's optimiser: Muon (Jordan et al. 2024) for the hidden kernels, and Adam for the rest.

Muon makes every direction of a kernel's update equally long. That reaches a lower loss than Adam in as many steps.
Keras has it only in releases that are newer than the oldest that this project supports.
"""

from collections.abc import Sequence
from typing import Any

from ecg_train.fitting.layers import load_keras

_LEARNING_RATE, _WARM_UP_STEPS, _WEIGHT_DECAY = 0.01, 100, 0.03
_MOMENTUM = 0.95
# The RMS of a kernel's update, as a share of the learning rate.
_UPDATE_SIZE = 0.4
# The Newton-Schulz iteration, which takes every singular value to about 1.
_ITERATIONS, _COEFFICIENTS = 5, (3.4445, -4.775, 2.0315)


def _orthogonalised(matrix: Any) -> Any:
    ops = load_keras().ops
    linear, cubic, quintic = _COEFFICIENTS
    x = matrix / (ops.sqrt(ops.sum(matrix**2)) + 1e-9)
    for _ in range(_ITERATIONS):
        gram = ops.transpose(x) @ x
        x = linear * x + x @ (cubic * gram + quintic * gram @ gram)
    return x


class Optimiser:
    """The learning rate falls along a cosine, over `steps`. `variables` are what a checkpoint has to hold."""

    def __init__(self, kernels: Sequence[Any], others: Sequence[Any], steps: int) -> None:
        keras = load_keras()
        warm_up = min(_WARM_UP_STEPS, steps // 2)
        schedule = keras.optimizers.schedules.CosineDecay(
            0.0, steps - warm_up, warmup_target=_LEARNING_RATE, warmup_steps=warm_up
        )
        self._kernels, self._others = kernels, others
        self._adam = keras.optimizers.Adam(schedule, beta_2=0.99)
        self._adam.build(others)
        self._momenta = [keras.Variable("zeros", kernel.shape) for kernel in kernels]
        self.trained, self.variables = [*kernels, *others], [*self._momenta, *self._adam.variables]

    def apply(self, gradients: Sequence[Any]) -> None:
        """`gradients` are in the order of `trained`."""
        rate = self._adam.learning_rate
        for kernel, momentum, gradient in zip(self._kernels, self._momenta, gradients, strict=False):
            momentum.assign(_MOMENTUM * momentum + gradient)
            update = _UPDATE_SIZE * max(kernel.shape) ** 0.5 * _orthogonalised(gradient + _MOMENTUM * momentum)
            kernel.assign_sub(rate * (update + _WEIGHT_DECAY * kernel))
        self._adam.apply(gradients[len(self._kernels) :], self._others)
