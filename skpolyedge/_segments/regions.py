"""Closed regions: cut along every crest, then merge where no edge lies between."""

from functools import partial

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Fit
from skpolyedge._segments import scores
from skpolyedge._segments.basins import basins_within, heights_of
from skpolyedge._segments.borders import Borders
from skpolyedge._segments.graph import Graph, ImageGraph
from skpolyedge._segments.groups import Array, Labels, in_order
from skpolyedge._segments.islands import with_islands
from skpolyedge._segments.merging import merged
from skpolyedge._segments.pixels import Pixels


def regions(probability: Floats, fit: Fit) -> Labels:
    """The connected regions of a solved tile, numbered from 0."""
    pixels = Pixels.of(probability, fit)
    labels, graph = ImageGraph.of_basins(pixels)
    score = scores.plain if fit.probability is None else scores.fitted
    doubt = 2 * np.log(fit.smoothing)  # The odds that a border needs are the square of it.
    numbers = merged(graph, lambda *of: scores.without_corners(score, *of) - doubt)
    if score is scores.fitted and labels.ndim == 2:
        numbers = with_islands(numbers, graph, np.where(fit.holes, 0, pixels.probability), doubt)
    return in_order(numbers.take(labels))


def enclosed(
    border: Floats,
    is_known: Array,
    min_size: float,
    units: Floats | None = None,
    level: float = 0.45,
) -> Labels:
    """The regions whose borders have a mean probability of `level`, from that map alone.

    They count from 1, with 0 where not `is_known`. One under `min_size` joins a neighbour, if it
    has any. `units` has the pixels in a unit of length, along each axis.
    """
    heights = heights_of(border * is_known, np.ones(border.ndim) if units is None else units)
    labels, _, places = basins_within(heights, is_known)
    borders = Borders.of_faces(labels.take(places), border.take(places).max(0))
    graph = Graph.of_parts(borders, np.bincount(labels.ravel()))
    return merged(graph, partial(scores.by_mean, level, min_size)).take(labels)
