"""Regions and the borders between them, at some stage of merging."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._segments.barriers import barriers
from skpolyedge._segments.basins import basins, heights_of
from skpolyedge._segments.borders import Borders
from skpolyedge._segments.groups import Array, Labels, trees
from skpolyedge._segments.moments import KNOWN, Moments
from skpolyedge._segments.pixels import Pixels

_HOLE_SLOPE = 0.05  # A hole drains to its rim.


@dataclass(frozen=True)
class Graph:
    """A region adjacency graph."""

    numbers: Labels  # The region of each part from which merging began.
    borders: Borders
    sizes: Floats  # The pixels of each region, holes aside.
    #: Where scoring is slow, a border is scored again only once it and its regions have grown: by
    #: this factor, and again by it for each unit of its log odds.
    slack: ClassVar[float] = 0.0

    @classmethod
    def of_parts(cls, borders: Borders, sizes: Array, *rest: Any) -> Self:
        return cls(np.arange(len(sizes), dtype=np.int32), borders, sizes.astype(float), *rest)

    @property
    def precedence(self) -> Floats:
        """A region joins only one that has more of this."""
        return self.sizes

    def merged(self, parents: Array) -> tuple[Self, Array]:
        """Each region joined to its parent. Also gives an old border for each new one."""
        numbers, roots = trees(parents)
        borders, origins = self.borders.renumbered(numbers)
        return replace(self._pooled(numbers, roots), borders=borders), origins

    def _pooled(self, numbers: Labels, roots: Array) -> Self:
        sizes = np.bincount(numbers, self.sizes).astype(float, copy=False)
        return replace(self, numbers=numbers[self.numbers], sizes=sizes)


@dataclass(frozen=True)
class ImageGraph(Graph):
    """With what the data say of each region."""

    moments: Moments
    framed: Floats  # The length of each region's border with the frame.
    spread: float  # This and `units` are as in `Pixels`.
    units: Floats
    slack = 1.15

    @classmethod
    def of_basins(cls, pixels: Pixels) -> tuple[Labels, Self]:
        """Also gives the basin of each pixel."""
        heights = heights_of(pixels.probability, pixels.units)
        if pixels.depth is not None:
            heights += _HOLE_SLOPE * pixels.depth
        labels, lowest = basins(heights, barriers(pixels) if heights.ndim == 3 else None)
        count, areas = len(lowest), pixels.bins / pixels.bins.prod()
        ends = (labels.take([0, -1], axis).ravel() for axis in range(labels.ndim))
        framed = areas @ np.array([np.bincount(end, minlength=count) for end in ends])
        moments = Moments.of(labels, lowest, pixels)
        rest = moments, framed, pixels.spread, pixels.units
        return labels, cls.of_parts(Borders.between(labels, pixels), moments.total(KNOWN), *rest)

    def _pooled(self, numbers: Labels, roots: Array) -> Self:
        movers = np.flatnonzero(roots[numbers] != np.arange(len(numbers)))
        moments = self.moments.united(roots, movers, numbers[movers])
        framed = np.bincount(numbers, self.framed).astype(float, copy=False)
        return replace(super()._pooled(numbers, roots), moments=moments, framed=framed)
