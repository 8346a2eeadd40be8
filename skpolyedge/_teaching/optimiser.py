"""Muon (Jordan and others, 2024) for the inner layers, and Adam for the ends and the biases."""

import numpy as np

from skpolyedge._refine.layers import Singles
from skpolyedge._teaching.weights import Weights

_MOMENTUM, _MEMORY = 0.9, 0.98
_ADAM_SIZE = 0.2  # The usual root mean square of Adam's step, which Muon's is made to match.
_QUINTIC = 3.4445, -4.775, 2.0315  # Jordan's, which raises small singular values the soonest.
_NUM_ROUNDS = 5
_ADAM_RATE = 1.0


class Optimiser:
    """Changes `weights` in place."""

    def __init__(self, weights: Weights) -> None:
        self._weights, self._count = weights, 0
        self._means = {name: np.zeros_like(value) for name, value in weights.items()}
        self._squares = {
            name: np.zeros_like(value)
            for name, value in weights.items()
            if value.ndim == 1 or name.startswith(("entrance", "exit"))
        }

    def step(self, gradients: Weights, rate: float) -> None:
        self._count += 1
        for name, weight in self._weights.items():
            gradient, mean = gradients[name], self._means[name]
            mean += (1 - _MOMENTUM) * (gradient - mean)
            if name in self._squares:
                square = self._squares[name]
                square += (1 - _MEMORY) * (gradient * gradient - square)
                size = np.sqrt(square / (1 - _MEMORY**self._count)) + 1e-12
                weight -= _ADAM_RATE * rate / (1 - _MOMENTUM**self._count) * mean / size
            else:
                ahead = gradient + _MOMENTUM * (mean - gradient)
                weight -= rate * _ADAM_SIZE * max(weight.shape) ** 0.5 * orthogonalised(ahead)


def orthogonalised(matrix: Singles) -> Singles:
    """With its singular values brought near 1, by Newton and Schulz's iteration."""
    if len(matrix) > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    matrix = matrix / np.float32(np.linalg.norm(matrix) + 1e-20)
    # The rounds act on the small Gram matrix, so that the wide one is multiplied only twice.
    gram, identity = matrix @ matrix.T, np.eye(len(matrix), dtype=matrix.dtype)
    product = identity
    for _ in range(_NUM_ROUNDS):
        factor = _QUINTIC[0] * identity + _QUINTIC[1] * gram + _QUINTIC[2] * (gram @ gram)
        product, gram = factor @ product, factor @ gram @ factor
    return product @ matrix
