"""Least-squares polynomials of regions, and what merging two regions adds to their misfit.

A region is its normal equations in monomials about an anchor of its own, which keeps them well
conditioned anywhere in a large image.
"""

from inspect import unwrap
from itertools import product
from math import comb, prod
from typing import NamedTuple, Self

import numpy as np

from skpolyedge._model import least_squares
from skpolyedge._model.arrays import Floats
from skpolyedge._segments.forest import Array, Labels
from skpolyedge._simd.jit import kernel

add_row, factorise = (kernel(unwrap(f)) for f in (least_squares.add_row, least_squares.factorise))


class Polynomials(NamedTuple):
    powers: Array  # (term, axis), the lowest orders first.
    binomials: Array  # (term, term): the factors with which a shift spreads one over the other.
    anchors: Floats  # (region, axis)
    normals: Floats  # (region, term, term + channel), the upper triangle.

    @classmethod
    def fit(cls, labels: Labels, values: Floats, weights: Floats, degree: int) -> Self:
        every = product(range(degree + 1), repeat=labels.ndim)
        powers = sorted((power for power in every if sum(power) <= degree), key=sum)
        binomials = [[prod(map(comb, one, other)) for other in powers] for one in powers]
        count, channels = int(labels.max()) + 1, values.shape[-1]
        fits = cls(
            np.array(powers),
            np.array(binomials),
            np.full((count, labels.ndim), -1.0),
            np.zeros((count, len(powers), len(powers) + channels)),
        )
        pixels = labels.ravel(), values.reshape(-1, channels), weights.ravel()
        _accumulate(np.array(labels.shape), *pixels, fits.powers, fits.anchors, fits.normals)
        return fits


@kernel
def _accumulate(
    shape: Array,
    labels: Array,
    values: Array,
    weights: Array,
    powers: Array,
    anchors: Array,
    normals: Array,
) -> None:
    """Add every pixel to its region's normal equations. The first is the region's anchor."""
    terms, ndim = powers.shape
    row, place = np.empty(normals.shape[2]), np.zeros(ndim)
    for pixel in range(len(labels)):
        region = labels[pixel]
        if anchors[region, 0] < 0:
            for axis in range(ndim):
                anchors[region, axis] = place[axis]
        if weights[pixel] > 0:
            for term in range(terms):
                row[term] = 1.0
                for axis in range(ndim):
                    for _ in range(powers[term, axis]):
                        row[term] *= place[axis] - anchors[region, axis]
            for channel in range(values.shape[1]):
                row[terms + channel] = values[pixel, channel]
            add_row(normals[region], row, weights[pixel])
        for axis in range(ndim - 1, -1, -1):
            place[axis] += 1
            if place[axis] < shape[axis]:
                break
            place[axis] = 0


@kernel
def unite(fits: tuple[Array, ...], large: int, small: int, union: Array, scratch: Array) -> None:
    """Write the normal equations of both regions, about the anchor of `large`, to `union`."""
    powers, binomials, anchors, normals = fits
    terms, width = union.shape
    shift, half = scratch[0], scratch[1]
    for i in range(terms):
        for j in range(i + 1):
            shift[i, j] = binomials[i, j]
            for axis in range(powers.shape[1]):
                for _ in range(powers[i, axis] - powers[j, axis]):
                    shift[i, j] *= anchors[small, axis] - anchors[large, axis]
    for i in range(terms):
        for j in range(width):
            half[i, j] = 0.0
            for k in range(i + 1):
                half[i, j] += shift[i, k] * normals[small, min(k, j), max(k, j)]
        for j in range(i, width):
            union[i, j] = normals[large, i, j] + (half[i, j] if j >= terms else 0.0)
        for j in range(i, terms):
            for k in range(j + 1):
                union[i, j] += half[i, k] * shift[j, k]


@kernel
def explained(normal: Array, factor: Array) -> float:
    """The sum of squares that the polynomials account for."""
    terms, width = normal.shape
    for i in range(terms):
        for j in range(i, width):
            factor[i, j] = normal[i, j]
    factorise(factor)
    total = 0.0
    for i in range(terms):
        for j in range(terms, width):
            total += factor[i, j] ** 2
    return total
