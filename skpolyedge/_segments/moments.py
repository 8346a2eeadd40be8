"""Sums over each region from which its shape and its least-squares polynomials follow.

They are moments about an anchor inside the region, which keeps them well conditioned anywhere in
a large image.
"""

import math
from functools import cache
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._model.least_squares import factorise
from skpolyedge._segments.groups import Array, Labels
from skpolyedge._segments.pixels import Pixels
from skpolyedge._simd.scalar import kernel

DEGREE = 2
#: What is summed, and up to which power of the coordinates. The channels' data come last. SCATTER
#: is the misfit of a plane in each basin, which is noise and fine texture.
AREA, WEIGHT, KNOWN, PROBABILITY, SQUARES, BASINS, SCATTER, DATA = range(8)
_ORDERS = 2, 2 * DEGREE, 0, 0, 0, 0, 0
_LEAST_WEIGHT = 0.01  # So that a region which is all edge has a level too.


class _Table:
    """Which column holds which moment."""

    def __init__(self, ndim: int, channels: int) -> None:
        every = sorted(product(range(2 * DEGREE + 1), repeat=ndim), key=sum)
        orders = [*_ORDERS, *[DEGREE] * channels]
        keys = [(k, *p) for k, order in enumerate(orders) for p in every if sum(p) <= order]
        columns = {key: column for column, key in enumerate(keys)}
        self.keys = np.array(keys)  # The kind, and the power on each axis.
        self.totals = np.searchsorted(self.keys[:, 0], range(len(orders)))

        def at(kind: int, powers: Array) -> Array:
            return np.apply_along_axis(lambda power: columns[kind, *power], -1, powers)

        terms, axes = np.array([p for p in every if sum(p) <= DEGREE]), np.eye(ndim, dtype=int)
        data = [at(DATA + channel, terms) for channel in range(channels)]
        self.normal = np.column_stack([at(WEIGHT, terms + terms[:, None]), *data])
        self.first, self.second = at(AREA, axes), at(AREA, axes + axes[:, None])
        #: Horner's scheme for moving the anchor: an axis, a column, and that of a power lower.
        shifts = [
            (axis, column, columns[kind, *(power - axes[axis])])
            for axis, least in product(range(ndim), range(2 * DEGREE))
            for (kind, *power), column in reversed(columns.items())
            if power[axis] > least
        ]
        self.shifts = np.array(shifts)


_table = cache(_Table)


class Moments(NamedTuple):
    anchors: Array  # (region, axis)
    sums: Floats  # (region, moment)
    misfits: Floats  # (degree, region): the mean over channels of the sum of squares.
    channels: int

    @classmethod
    def of(cls, labels: Labels, anchors: Array, pixels: Pixels) -> Self:
        """`anchors` are flat indices."""
        channels, width = len(pixels.values), labels.shape[-1]
        table = _table(labels.ndim, channels)
        places = np.column_stack(np.unravel_index(anchors, labels.shape))
        rows = np.indices(labels.shape[:-1]).reshape(labels.ndim - 1, -1)
        maps = labels, pixels.probability, pixels.precision, pixels.holes
        by_rows = (
            *(m.reshape(-1, width) for m in maps),
            pixels.values.reshape(channels, -1, width),
        )
        sums = np.zeros((len(anchors), len(table.keys)))
        _add_pixels(by_rows, rows, table.keys, places, sums)
        moments = cls(places, sums, np.empty((DEGREE + 1, len(sums))), channels)
        moments._fit(np.arange(len(sums)))
        moments.total(BASINS)[:], moments.total(SCATTER)[:] = 1, moments.misfits[1]
        return moments

    @property
    def ndim(self) -> int:
        return self.anchors.shape[1]

    def total(self, kind: int) -> Floats:
        return self.sums[:, self._table.totals[kind]]

    def means(self) -> Floats:
        """Of the data, ``(channel, region)``."""
        return self.sums.T[self._table.totals[DATA:]] / (self.total(WEIGHT) + 1e-30)

    def shapes(self) -> tuple[Floats, Floats]:
        """The centroids ``(axis, region)`` and the covariances ``(axis, axis, region)``."""
        table, area = self._table, self.total(AREA).copy()
        centres, spreads = self.sums.T[table.first] / area, self.sums.T[table.second] / area
        spreads += np.eye(self.ndim)[..., None] / 12 - centres * centres[:, None]
        return self.anchors.T + centres, spreads

    def united(self, roots: Array, others: Array, places: Array) -> Self:
        """The regions `roots`, with each of `others` added at its place among them."""
        parts = self.anchors.take(roots, 0), self.sums.take(roots, 0), self.misfits.take(roots, 1)
        _add_regions(
            self[:2], others.astype(int), places.astype(int), self._table.shifts, parts[:2]
        )
        union = type(self)(*parts, self.channels)
        union._fit(np.flatnonzero(np.bincount(places)))
        return union

    def _fit(self, regions: Array) -> None:
        table = self._table
        counts = np.array([math.comb(self.ndim + d, d) for d in range(DEGREE + 1)])
        _fit(self.sums, regions, table.normal, table.totals[SQUARES], counts, self.misfits)

    @property
    def _table(self) -> _Table:
        return _table(self.ndim, self.channels)


@kernel
def _add_pixels(
    pixels: tuple[Array, ...], rows: Array, keys: Array, anchors: Array, sums: Floats
) -> None:
    """Each run of a row is summed along itself first, which saves most of the work."""
    labels, probability, precision, holes, values = pixels
    last, width = len(rows), labels.shape[1]
    run, powers = np.zeros((DATA + len(values), 2 * DEGREE + 1)), np.zeros((2, 2 * DEGREE + 1))
    for row in range(len(labels)):
        for column in range(width):
            region, edge = labels[row, column], probability[row, column]
            known, x = 0.0 if holes[row, column] else 1.0, 1.0 * (column - anchors[region, last])
            # A pixel on an edge is a mixture of both sides, and neither should answer for it.
            weight = (
                known * precision[row, column] * max((1.0 - edge) * (1.0 - edge), _LEAST_WEIGHT)
            )
            _add_powers(run[AREA], 1.0, x, 2)
            _add_powers(run[WEIGHT], weight, x, 2 * DEGREE)
            run[KNOWN, 0] += known
            run[PROBABILITY, 0] += edge
            for channel in range(len(values)):
                value = values[channel, row, column]
                _add_powers(run[DATA + channel], weight * value, x, DEGREE)
                run[SQUARES, 0] += weight * value * value
            if column + 1 < width and labels[row, column + 1] == region:
                continue
            for axis in range(last):
                powers[axis, 0] = 1.0
                for k in range(2 * DEGREE):
                    powers[axis, k + 1] = powers[axis, k] * (
                        rows[axis, row] - anchors[region, axis]
                    )
            for moment in range(len(keys)):
                term = run[keys[moment, 0], keys[moment, 1 + last]] * powers[0, keys[moment, 1]]
                sums[region, moment] += term * powers[1, keys[moment, 2]] if last > 1 else term
            for kind in range(len(run)):
                for k in range(2 * DEGREE + 1):
                    run[kind, k] = 0.0


def _add_powers(sums: Floats, term: float, x: float, order: int) -> None:
    for power in range(order + 1):
        sums[power] += term
        term *= x


@kernel
def _add_regions(
    parts: tuple[Array, ...], others: Array, places: Array, shifts: Array, wholes: tuple[Array, ...]
) -> None:
    """Both tuples hold anchors and sums."""
    moved, offsets = np.zeros(parts[1].shape[1]), np.zeros(parts[0].shape[1])
    for k in range(len(others)):
        for axis in range(len(offsets)):
            offsets[axis] = parts[0][others[k], axis] - wholes[0][places[k], axis]
        for moment in range(len(moved)):
            moved[moment] = parts[1][others[k], moment]
        for step in range(len(shifts)):
            moved[shifts[step, 1]] += moved[shifts[step, 2]] * offsets[shifts[step, 0]]
        for moment in range(len(moved)):
            wholes[1][places[k], moment] += moved[moment]


@kernel
def _fit(
    sums: Floats, regions: Array, normal: Array, squares: int, counts: Array, misfits: Floats
) -> None:
    """`normal` has the columns of the normal equations, and `counts` the terms of each degree."""
    terms, width = normal.shape
    factor = np.zeros((terms, width))
    for region in regions:
        for i in range(terms):
            for j in range(i, width):
                factor[i, j] = sums[region, normal[i, j]]
        factorise(factor)
        left, degree = sums[region, squares], 0
        for i in range(terms):
            for j in range(terms, width):
                left -= factor[i, j] * factor[i, j]
            if i + 1 == counts[degree]:
                misfits[degree, region] = max(left, 0.0) / (width - terms)
                degree += 1
