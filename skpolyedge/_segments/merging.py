"""Least-squares polynomials of regions, and what merging two regions adds to their misfit.

A region is its normal equations ``[gram | right-hand sides]`` in monomials about an anchor of its
own, which keeps them well conditioned anywhere in a large image.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._simd.jit import kernel

Array = NDArray[Any]

_RIDGE = 1e-9  # Relative to the diagonal: what a thin region cannot determine is left out.


@kernel
def accumulate(
    labels: Array, values: Array, weights: Array, powers: Array, anchors: Array, normals: Array
) -> None:
    """Add every pixel to its region's normal equations."""
    terms = len(powers)
    row = np.empty(normals.shape[2])
    for y in range(labels.shape[0]):
        for x in range(labels.shape[1]):
            region = labels[y, x]
            down, right = y - anchors[region, 0], x - anchors[region, 1]
            for i in range(terms):
                row[i] = down ** powers[i, 0] * right ** powers[i, 1]
            for channel in range(values.shape[2]):
                row[terms + channel] = values[y, x, channel]
            for i in range(terms):
                for j in range(len(row)):
                    normals[region, i, j] += weights[y, x] * row[i] * row[j]


@kernel
def merge_pairs(
    pairs: Array, limits: Array, regions: tuple[Array, Array, Array], basis: tuple[Array, Array]
) -> Array:
    """In turn, merge each pair whose union adds less to the misfit than its limit.

    `regions` is ``(parents, anchors, normals)``, a union-find forest that is updated in place.
    `basis` is the powers and their table of binomial factors. Returns what each union would add.
    """
    (parents, anchors, normals), (powers, binomials) = regions, basis
    terms, width = normals.shape[1:]
    shift, half = np.empty((terms, terms)), np.empty((terms, width))
    union, scratch = np.empty((1, terms, width)), np.empty((terms, width))
    costs = np.zeros(len(pairs))
    for pair in range(len(pairs)):
        large, small = _root(parents, pairs[pair, 0]), _root(parents, pairs[pair, 1])
        if large == small:
            continue
        if normals[large, 0, 0] < normals[small, 0, 0]:
            large, small = small, large
        down, right = anchors[small, 0] - anchors[large, 0], anchors[small, 1] - anchors[large, 1]
        for i in range(terms):
            for j in range(terms):
                shift[i, j] = binomials[i, j]
                if binomials[i, j]:
                    shift[i, j] *= down ** (powers[i, 0] - powers[j, 0])
                    shift[i, j] *= right ** (powers[i, 1] - powers[j, 1])
        for i in range(terms):
            for j in range(width):
                half[i, j] = 0.0
                for k in range(i + 1):
                    half[i, j] += shift[i, k] * normals[small, k, j]
            for j in range(width):
                union[0, i, j] = normals[large, i, j] + (half[i, j] if j >= terms else 0.0)
            for j in range(terms):
                for k in range(j + 1):
                    union[0, i, j] += half[i, k] * shift[j, k]

        apart = _explained(normals, large, scratch) + _explained(normals, small, scratch)
        costs[pair] = apart - _explained(union, np.int64(0), scratch)
        if costs[pair] < limits[pair]:
            parents[small] = large
            for i in range(terms):
                for j in range(width):
                    normals[large, i, j] = union[0, i, j]
    return costs


@kernel
def _root(parents: Array, region: int) -> int:
    while parents[region] != region:
        parents[region] = parents[parents[region]]
        region = parents[region]
    return region


@kernel
def _explained(normals: Array, region: int, factor: Array) -> float:
    """The sum of squares that the region's polynomials account for, by Cholesky's method."""
    terms, width = factor.shape
    total = 0.0
    for i in range(terms):
        for j in range(i, width):
            factor[i, j] = normals[region, i, j]
            for k in range(i):
                factor[i, j] -= factor[k, i] * factor[k, j]
        is_determined = factor[i, i] > _RIDGE * normals[region, i, i]
        scale = 1 / math.sqrt(factor[i, i]) if is_determined else 0.0
        for j in range(i, width):
            factor[i, j] *= scale
        for j in range(terms, width):
            total += factor[i, j] ** 2
    return total
