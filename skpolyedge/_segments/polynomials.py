"""The least-squares polynomial of each labelled region, and greedy merging by them."""

from math import comb
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._segments.merging import accumulate, merge_pairs

Labels = NDArray[np.int64]


class Polynomials:
    """Fits of total `degree` to `values` ``(row, column, channel)``; labels count from 0."""

    def __init__(self, labels: Labels, values: Floats, weights: Floats, degree: int) -> None:
        powers = [(k, order - k) for order in range(degree + 1) for k in range(order + 1)]
        self.labels, self.powers = labels, np.array(powers)
        self.binomials = np.array([[comb(k, i) * comb(m, j) for i, j in powers] for k, m in powers])
        sizes = np.maximum(np.bincount(labels.ravel()), 1)
        self.anchors = np.stack(
            [
                np.bincount(labels.ravel(), axis.ravel()) / sizes
                for axis in np.indices(labels.shape)
            ],
            1,
        )
        self.normals = np.zeros((len(sizes), len(powers), len(powers) + values.shape[2]))
        accumulate(labels, values, weights, self.powers, self.anchors, self.normals)

    def coefficients(self) -> Floats:
        """``(region, term, channel)``, damped so that a small region does not swing wildly."""
        terms = len(self.powers)
        gram = self.normals[..., :terms]
        damping = 1e-9 * gram + np.diag(np.r_[1e-12, np.ones(terms - 1)])
        return np.linalg.solve(gram + damping * np.eye(terms), self.normals[..., terms:])

    def evaluate(self, coefficients: Floats, regions: Labels, pixels: NDArray[Any]) -> Floats:
        """``(pixel, channel)``: the polynomial of `regions[i]` at `pixels[i]`, a row and column."""
        offsets = pixels - self.anchors[regions]
        monomials = offsets[:, :1] ** self.powers[:, 0] * offsets[:, 1:] ** self.powers[:, 1]
        return np.einsum("pt,ptc->pc", monomials, coefficients[regions])

    def merged(self, price: float, border_price: float) -> Labels:
        """Merge neighbours until each union would add more misfit than the region and border cost.

        The allowance is raised by degrees, so that the surest merges come first.
        """
        count = len(self.anchors)
        parents = np.arange(count)
        regions, basis = (parents, self.anchors, self.normals), (self.powers, self.binomials)
        pairs, lengths = _borders(_touching(self.labels), 1.0, count)
        allowance = 0.03
        while len(pairs):
            limits = price + border_price * lengths
            ratios = merge_pairs(pairs, np.full(len(pairs), -np.inf), regions, basis) / limits
            if ratios.min() >= 1:
                break
            allowance = min(1.0, 1.3 * max(allowance, ratios.min()))
            order = np.argsort(ratios, kind="stable")[: np.count_nonzero(ratios < allowance)]
            costs = merge_pairs(pairs[order], allowance * limits[order], regions, basis)
            if allowance == 1 and not (costs < limits[order]).any():
                break
            while (parents[parents] != parents).any():
                parents[:] = parents[parents]
            pairs, lengths = _borders(parents[pairs], lengths, count)
        return np.unique(parents, return_inverse=True)[1][self.labels]

    def closest_neighbours(self) -> Labels:
        """``(region, 2)``: those that share its longest borders, or itself for want of one."""
        count = len(self.anchors)
        pairs, lengths = _borders(_touching(self.labels), 1.0, count)
        pairs, lengths = np.concatenate([pairs, pairs[:, ::-1]]), np.tile(lengths, 2)
        regions, others = pairs[np.lexsort([-lengths, pairs[:, 0]])].T
        ranks = np.arange(len(regions)) - np.searchsorted(regions, regions)
        neighbours = np.repeat(np.arange(count)[:, None], 2, axis=1)
        neighbours[regions[ranks < 2], ranks[ranks < 2]] = others[ranks < 2]
        return neighbours


def _touching(labels: Labels) -> Labels:
    sides = (labels[1:], labels[:-1]), (labels[:, 1:], labels[:, :-1])
    return np.concatenate([np.stack([a[a != b], b[a != b]], 1) for a, b in sides])


def _borders(pairs: Labels, lengths: Floats | float, count: int) -> tuple[Labels, Floats]:
    """Each pair of different regions once, with the sum of its lengths."""
    differ = pairs[:, 0] != pairs[:, 1]
    keys = np.minimum(*pairs[differ].T) * count + np.maximum(*pairs[differ].T)
    keys, which = np.unique(keys, return_inverse=True)
    totals = np.bincount(which, np.broadcast_to(lengths, len(pairs))[differ])
    return np.stack(np.divmod(keys, count), 1), totals.astype(float)
