"""Give a closed outline a region of its own, however low its border scored."""

import math

import numpy as np
import scipy

from skpolyedge._edges.centre_lines import centre_lines
from skpolyedge._edges.thresholds import PROBABILITY_LEVELS, grade, hysteresis
from skpolyedge._model.arrays import Floats
from skpolyedge._segments.graph import ImageGraph
from skpolyedge._segments.groups import Labels
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads


def with_islands(numbers: Labels, basins: ImageGraph, probability: Floats, doubt: float) -> Labels:
    """Each basin's region, after parting what thin edges enclose from the region all round it.

    What touches a second region is left, since it may be the inside of a wall. `doubt` raises
    the log odds that an edge needs.
    """
    centres = centre_lines(Planes.of(probability[..., None], np.float32, Threads()))
    levels = [p / (p + (1 - p) * math.exp(-doubt)) for p in PROBABILITY_LEVELS]
    edges = hysteresis(grade(probability * centres, *levels))
    enclosures, count = scipy.ndimage.label(~edges)
    pairs = basins.borders.pairs
    sides = enclosures[*basins.moments.anchors.T][pairs]
    is_inner = np.equal(*numbers[pairs])
    is_island = np.bincount(sides[:, ~is_inner].ravel(), minlength=count + 1) == 0
    is_island[0] = False  # The edges themselves.
    is_shore = np.not_equal(*sides) & is_island[sides].any(0)
    if not is_shore.any():
        return numbers
    links = pairs[:, is_inner & ~is_shore]
    joined = scipy.sparse.coo_array((np.ones(links.shape[1], bool), links), (len(numbers),) * 2)
    return scipy.sparse.csgraph.connected_components(joined, directed=False)[1]
