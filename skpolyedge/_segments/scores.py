"""Whether a border parts two regions, as log odds: by the fitted model, or by a plain rule."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._segments import columns
from skpolyedge._segments.features import features
from skpolyedge._segments.graph import Graph, ImageGraph
from skpolyedge._segments.groups import Array
from skpolyedge._segments.moments import DEGREE, WEIGHT

#: examples/training/region_model.py writes it.
WEIGHTS = Path(__file__).with_name("weights.npz")
_SLIGHT = 0.02  # Of the contrast. Shading that slight parts nothing, however low the noise.
_SCRAP = 30  # In pixels. A region as small may have no longer border.
_SURENESS = 8  # So that strengths from 0 to 1 are spread over all the rounds of merging.
# Borders are scored in parts, to bound the memory. Each part reads the whole graph, so few do.
_PART, _MOST_PARTS = 2048, 6
_BATCH = 32  # BLAS would share a larger product among threads that the caller did not ask for.


def fitted(graph: ImageGraph, which: Array) -> Floats:
    parts = np.array_split(which, min(1 + len(which) // _PART, _MOST_PARTS))
    return np.concatenate([perceptron(_shipped_layers(), features(graph, part)) for part in parts])


def plain(graph: ImageGraph, which: Array) -> Floats:
    """A border stays if one quadratic for both sides would add more misfit than it is worth.

    That is Schwarz's price for a second quadratic, and one variance for each pixel of the border
    at which the edge score sees nothing. The variance is what the two fits leave.
    """
    moments, pairs = graph.moments, graph.borders.pairs.take(which, 1)
    apart = moments.misfits[-1, pairs].sum(0)
    added = moments.united(pairs[0], pairs[1], np.arange(len(which))).misfits[-1] - apart
    variance = np.maximum(apart / (moments.total(WEIGHT)[pairs].sum(0) + 1), 1)
    variance += (_SLIGHT * graph.spread) ** 2
    length, score = graph.borders.sums[which][:, [columns.KNOWN, columns.PROBABILITY]].T
    num_terms = math.comb(moments.ndim + DEGREE, DEGREE)
    price = num_terms / 2 * np.log(graph.sizes[pairs].sum(0) + 2) + length - score
    return 2 * np.log(np.maximum(added / (variance * price), 1e-9))


def without_corners(
    score: Callable[[ImageGraph, Array], Floats], graph: ImageGraph, which: Array
) -> Floats:
    """Where edges cross, opposite regions touch by a pixel or two. That is no way through."""
    length, total = graph.borders.sums[which[:, None], [columns.LENGTH, columns.PROBABILITY]].T
    sizes = graph.sizes[graph.borders.pairs[:, which]].min(0)
    is_corner = (length <= 2) & (2 * total > length) & (sizes > _SCRAP)
    return np.where(is_corner, np.inf, score(graph, which))


def by_mean(level: float, min_size: float, graph: Graph, which: Array) -> Floats:
    """For `Borders.of_faces`: a border stays if the mean along it reaches `level`."""
    (length, total), pairs = graph.borders.sums[which].T, graph.borders.pairs[:, which]
    return as_odds(total / (length * level), graph.sizes[pairs].min(0) < min_size)


def as_odds(strengths: Floats, is_small: Array) -> Floats:
    """A border of strength 1 just stays. A small region goes last, through its weakest border."""
    odds = _SURENESS * (strengths - 1)
    return np.where(is_small & (odds >= 0), -1 / (1 + np.abs(odds)), odds)


def perceptron(layers: Sequence[Floats], inputs: Floats) -> Floats:
    """Each layer is a matrix whose last row is the bias. Rectifiers lie between them."""
    width, count = inputs.shape
    values = np.zeros((-(-count // _BATCH), _BATCH, width), np.float32)
    values.reshape(-1, width)[:count] = inputs.T
    for layer in layers:
        values = values @ layer[:-1]
        values += layer[-1]
        if layer is not layers[-1]:
            np.maximum(values, 0, out=values)
    return values.ravel()[:count]


@cache
def _shipped_layers() -> list[Floats]:
    with np.load(WEIGHTS) as file:
        return list(file.values())
