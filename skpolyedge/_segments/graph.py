"""The regions of one tile and the borders between them, at some stage of merging."""

from typing import NamedTuple, Self

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._segments.basins import basins
from skpolyedge._segments.borders import Borders
from skpolyedge._segments.groups import Array, Labels, trees
from skpolyedge._segments.moments import KNOWN, Moments
from skpolyedge._segments.terrain import Terrain


class Graph(NamedTuple):
    numbers: Labels  # The region of each basin.
    moments: Moments
    borders: Borders
    framed: Floats  # The length of each region's border with the frame.
    spread: float  # This and `units` are the terrain's.
    units: Floats

    @classmethod
    def of_basins(cls, terrain: Terrain) -> tuple[Labels, Self]:
        """Also gives the basin of each pixel."""
        labels, lowest = basins(terrain)
        count, areas = len(lowest), terrain.bins / terrain.bins.prod()
        ends = (labels.take([0, -1], axis).ravel() for axis in range(labels.ndim))
        framed = areas @ np.array([np.bincount(end, minlength=count) for end in ends])
        parts = Moments.of(labels, lowest, terrain), Borders.between(labels, terrain), framed
        return labels, cls(np.arange(count, dtype=np.int32), *parts, terrain.spread, terrain.units)

    @property
    def sizes(self) -> Floats:
        """The pixels of each region, holes aside."""
        return self.moments.total(KNOWN)

    def merged(self, parents: Array) -> tuple[Self, Array]:
        """Each region joined to its parent. Also gives an old border for each new one."""
        numbers, roots = trees(parents)
        borders, origins = self.borders.renumbered(numbers)
        movers = np.flatnonzero(parents != np.arange(len(parents)))
        moments = self.moments.united(roots, movers, numbers[movers])
        framed = np.bincount(numbers, self.framed).astype(float, copy=False)
        parts = numbers[self.numbers], moments, borders, framed
        return type(self)(*parts, self.spread, self.units), origins
