"""Small least-squares problems inside kernels, as normal equations ``[gram | right sides]``."""

import math

from skpolyedge._model.arrays import Floats
from skpolyedge._simd.scalar import kernel

_LEAST_PIVOT = 1e-9  # Relative to the diagonal: what the data cannot determine is left out.


@kernel
def add_row(normal: Floats, row: Floats, weight: float) -> None:
    """Add one observation, its terms and then its values, to the upper triangle."""
    for i in range(normal.shape[0]):
        scaled = weight * row[i]
        for j in range(i, normal.shape[1]):
            normal[i, j] += scaled * row[j]


@kernel
def factorise(normal: Floats) -> None:
    """Cholesky's method, in place on the upper triangle.

    The right sides become the coefficients of the terms made orthonormal in their order. Each has
    unit variance, and its square is what that term takes off the squared misfit.
    """
    terms, width = normal.shape
    for i in range(terms):
        diagonal = normal[i, i]
        for k in range(i):
            for j in range(i, width):
                normal[i, j] -= normal[k, i] * normal[k, j]
        scale = 1 / math.sqrt(normal[i, i]) if normal[i, i] > _LEAST_PIVOT * diagonal else 0.0
        for j in range(i, width):
            normal[i, j] *= scale


@kernel
def back_substitute(factor: Floats, coefficients: Floats) -> None:
    """Solve for as many leading terms as there are `coefficients`, given one right side."""
    for i in range(len(coefficients) - 1, -1, -1):
        rest = factor[i, -1]
        for j in range(i + 1, len(coefficients)):
            rest -= factor[i, j] * coefficients[j]
        coefficients[i] = rest / factor[i, i] if factor[i, i] else 0.0


@kernel
def variance_of(factor: Floats, row: Floats) -> float:
    """The variance of the fit at `row`, which holds the leading terms and is overwritten."""
    total = 0.0
    for i in range(len(row)):
        for k in range(i):
            row[i] -= factor[k, i] * row[k]
        row[i] = row[i] / factor[i, i] if factor[i, i] else 0.0
        total += row[i] ** 2
    return total
