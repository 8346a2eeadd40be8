"""Muon (Jordan and others, 2024) for the inner layers, and Adam for the ends and the biases."""

import numpy as np

from skpolyedge._nn.layers import Singles

_MOMENTUM, _MEMORY = 0.9, 0.98
_ADAM_SIZE = 0.2  # The usual root mean square of Adam's step, which Muon's is made to match.
_QUINTIC = 3.4445, -4.775, 2.0315  # Jordan's, which raises small singular values the soonest.
_NUM_ROUNDS = 5
_ADAM_RATE = 2.5  # The new inputs and the new output start from nothing.


class Adam:
    """Changes `weight` in place."""

    def __init__(self, weight: Singles) -> None:
        self._weight, self._count = weight, 0
        self._mean, self._square = np.zeros_like(weight), np.zeros_like(weight)

    def step(self, gradient: Singles, rate: float) -> None:
        self._count += 1
        self._mean += (1 - _MOMENTUM) * (gradient - self._mean)
        self._square += (1 - _MEMORY) * (gradient * gradient - self._square)
        size = np.sqrt(self._square / (1 - _MEMORY**self._count)) + 1e-12
        self._weight -= _ADAM_RATE * rate / (1 - _MOMENTUM**self._count) * self._mean / size


class Muon:
    """Changes the matrix `weight` in place."""

    def __init__(self, weight: Singles) -> None:
        self._weight, self._sum = weight, np.zeros_like(weight)

    def step(self, gradient: Singles, rate: float) -> None:
        self._sum += gradient
        self._sum *= _MOMENTUM
        length = rate * _ADAM_SIZE * max(self._weight.shape) ** 0.5
        self._weight -= orthogonalised(self._sum + gradient, length)


def orthogonalised(matrix: Singles, length: float) -> Singles:
    """With its singular values brought near `length`, by Newton and Schulz's iteration."""
    if len(matrix) > matrix.shape[1]:
        return orthogonalised(matrix.T, length).T
    # The rounds act on the small Gram matrix, so that the wide one is multiplied only twice.
    gram, identity = matrix @ matrix.T, np.eye(len(matrix), dtype=matrix.dtype)
    norm = float(np.trace(gram)) + 1e-24
    gram, product = gram / norm, identity * (length / norm**0.5)
    for _ in range(_NUM_ROUNDS):
        factor = _QUINTIC[0] * identity + _QUINTIC[1] * gram + _QUINTIC[2] * (gram @ gram)
        product, gram = factor @ product, factor @ gram @ factor
    return product @ matrix
