"""The regions of one tile: cut along every ridge, then merge where no edge lies between."""

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Fit
from skpolyedge._segments import judges
from skpolyedge._segments.graph import Graph
from skpolyedge._segments.groups import Labels, in_order
from skpolyedge._segments.islands import with_islands
from skpolyedge._segments.merging import merged
from skpolyedge._segments.terrain import Terrain


def regions(probability: Floats, fit: Fit) -> Labels:
    """Connected regions, numbered from 0."""
    terrain = Terrain.of(probability, fit)
    labels, graph = Graph.of_basins(terrain)
    judge = judges.plain if fit.probability is None else judges.fitted
    doubt = 2 * np.log(fit.smoothing)  # The odds that a border needs are the square of it.
    numbers = merged(graph, lambda *borders: judge(*borders) - doubt)
    if judge is judges.fitted and labels.ndim == 2:
        numbers = with_islands(numbers, graph, np.where(fit.holes, 0, terrain.probability), doubt)
    return in_order(numbers.take(labels))
