"""What the fitted model is told of a border.

Nothing here changes with the data's units, offset or polarity. Wherever a pair of numbers stands
for the two regions, the smaller region comes first.
"""

from typing import Any

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._segments import columns
from skpolyedge._segments.borders import FAINTEST, REACHES
from skpolyedge._segments.graph import ImageGraph
from skpolyedge._segments.groups import Array
from skpolyedge._segments.moments import AREA, BASINS, PROBABILITY, SCATTER, WEIGHT, Moments

_TINY = 1e-3


def features(graph: ImageGraph, which: Array) -> Floats:
    """``(feature, border)``, for the borders `which`."""
    pairs = graph.borders.pairs.take(which, 1)
    is_turned = np.greater(*graph.sizes[pairs])
    pairs = np.where(is_turned, pairs[::-1], pairs)
    sums = graph.borders.sums.take(which, 0).T.astype(np.float32, "C")
    signed = graph.borders.signed.take(which, 0).T.astype(np.float32, "C")
    signed *= 1 - 2 * is_turned.astype(np.float32)
    union, ndim = graph.moments.united(pairs[1], pairs[0], np.arange(len(which))), len(graph.units)
    setting: list[Any] = [
        ndim - 2,
        graph.moments.channels > 1,
        np.log(graph.spread + _TINY),
        np.log(graph.units.max()),
        np.log(np.maximum(graph.units.min() / graph.units.max(), 0.05)) * (ndim == 3),
    ]
    rows = [
        *_edge(graph, pairs, sums),
        *_shape(graph, pairs, sums, signed[:ndim], union),
        *_contrast(graph, pairs, sums, signed[ndim:]),
        *_misfit(graph.moments, pairs, union),
    ]
    result = np.empty((len(setting) + len(rows), len(which)), np.float32)
    for line, values in zip(result, setting + rows, strict=True):
        line[:] = values
    return result


def _edge(graph: ImageGraph, pairs: Array, sums: Floats) -> list[Floats]:
    """The probability along the border, round the rest of each region, and inside it."""
    means = sums[: columns.LEVELS] / (sums[columns.KNOWN] + _TINY)
    kinds = [columns.KNOWN, columns.PROBABILITY, columns.ON_EDGE]
    known, *rest = (_around(graph, graph.borders.sums[:, c])[pairs] - sums[c] for c in kinds)
    inside = graph.moments.total(PROBABILITY) / graph.moments.total(AREA)
    return [
        *(sums[[columns.COARSE, columns.KNOWN]] / sums[columns.LENGTH]),
        *means[columns.PROBABILITY : columns.ON_EDGE + 1],
        *np.log(means[[columns.PROBABILITY, columns.NEAR_RISE, columns.FAR_RISE]] + FAINTEST),
        np.log1p(np.maximum(sums[columns.KNOWN] - sums[columns.ON_EDGE], 0)),
        *np.concatenate(rest / (np.abs(known) + 0.1)),
        *np.log(inside + FAINTEST)[pairs],
    ]


def _shape(
    graph: ImageGraph, pairs: Array, sums: Floats, normal: Floats, union: Moments
) -> list[Floats]:
    """Sizes, and whether the two regions are rounder apart or together, as at a waist."""
    ndim, length, bins = len(normal), sums[columns.LENGTH], np.maximum(graph.units, 1)
    areas = graph.moments.total(AREA)
    centres, spreads = graph.moments.shapes()
    outlines = _around(graph, graph.borders.sums[:, columns.LENGTH]) + graph.framed
    apart = np.subtract(*centres.take(pairs, 1).swapaxes(0, 1))
    distance = np.sqrt(_dot(apart, apart) * ndim) + _TINY
    way = apart / distance
    # Along the line between the centroids, and across it.
    along = np.einsum("in,ijsn,jn->sn", way, spreads.take(pairs, 2), way) + _TINY
    across = np.maximum(np.trace(spreads)[pairs] - along, _TINY)
    section = np.sqrt(_dot(normal, normal) * ndim)
    log_areas, unit = np.log(areas / bins.prod()), bins.max()
    return [
        np.log(length),
        section / length,
        np.log1p(section),
        np.log(distance / unit),
        *log_areas[pairs],
        *(length / outlines[pairs]),
        *(graph.framed / outlines)[pairs],
        *(np.log(outlines) - log_areas * (1 - 1 / ndim))[pairs],
        *np.log(along / unit**2),
        *np.log(across / unit**2),
        *_hollowness(areas, spreads)[pairs],
        _hollowness(union.total(AREA), union.shapes()[1]),
        *np.log(_around(graph, np.ones(len(graph.borders.sums)))[pairs]),
    ]


def _contrast(graph: ImageGraph, pairs: Array, sums: Floats, steps: Floats) -> list[Floats]:
    """Steps and seams across the border, beside how each region stands out from its others."""
    known, shape = sums[columns.KNOWN] + _TINY, (len(REACHES), graph.moments.channels, -1)
    steps, levels = steps.reshape(shape) / known, sums[columns.LEVELS :].reshape(shape) / known
    levels *= known / np.maximum(sums[columns.KNOWN], _TINY)  # Exact, or the offset would show.
    means, lengths = graph.moments.means(), graph.borders.sums[:, columns.LENGTH]
    small, large = means.take(pairs, 1).swapaxes(0, 1)
    gap = (large - small).astype(np.float32)
    rises = np.subtract(*means.take(graph.borders.pairs, 1).swapaxes(0, 1)) * lengths
    own = np.array([_around(graph, rise, -1) for rise in rises]).take(pairs, 1).swapaxes(0, 1)
    others = _around(graph, lengths)[pairs] - sums[columns.LENGTH]
    own += np.array([gap, -gap]) * sums[columns.LENGTH]
    reliefs = (own / (np.abs(others[:, None]) + 1)).astype(np.float32)
    # What is left of the step once the slope on both sides is allowed for.
    widths = 2 * np.array(REACHES) + 1
    sheer = steps[1] - (steps[2] - steps[1]) * float(widths[1] / (widths[2] - widths[1]))
    seams = levels[0] - levels[1], levels[0] - levels[2], levels[0] - (small + large) / 2
    vectors = np.array([gap, *steps, sheer, *seams, *reliefs, small, large], np.float32)
    sizes = np.sqrt(np.einsum("vcn,vcn->vn", vectors, vectors) / len(gap))
    ways = vectors / (sizes[:, None] + 0.1)
    relief = ways[8] + ways[9]
    return [
        *np.log(sizes + 0.1),
        *(_dot(ways[0], ways[k]) for k in (2, 4, 8, 9, 10, 11)),
        *(_dot(relief, ways[k]) for k in (5, 6, 7)),
        _dot(ways[8], ways[9]),
        _dot(ways[10], ways[7]),
        np.log(sums[columns.SQUARED_STEP] / known + 0.1),
        np.log((sums[columns.PRECISION] + _TINY) / known),
    ]


def _misfit(moments: Moments, pairs: Array, union: Moments) -> list[Floats]:
    """What one polynomial of each degree adds to the misfit of two, and how well each fits."""
    own, both = moments.misfits, union.misfits
    added = np.maximum(both - own.take(pairs[0], 1) - own.take(pairs[1], 1), 0)
    weights = moments.total(WEIGHT)
    textures = np.log(own[[0, -1]] / (weights + _TINY) + 0.1)
    return [
        *np.log1p(added),
        *np.concatenate(textures.take(pairs, 1)),
        *np.log1p(weights)[pairs],
        *np.log(moments.total(BASINS))[pairs],
        *np.log(_scatter(moments))[pairs],
        *_lack_of_fit(moments, own[-1])[pairs],
        _lack_of_fit(union, both[-1]),
    ]


def _scatter(moments: Moments) -> Floats:
    """The variance within basins. Where there are few pixels, it tends to that of the noise."""
    return (moments.total(SCATTER) + 1) / (moments.total(WEIGHT) + 1) + 0.01


def _lack_of_fit(moments: Moments, misfits: Floats) -> Floats:
    """The log of Fisher's F, of one polynomial against a plane in each basin. Haze raises it."""
    freedom = (moments.ndim + 1) * moments.total(BASINS)
    excess = np.maximum(misfits - moments.total(SCATTER), 0) / _scatter(moments)
    return np.log((excess + 5) / (freedom + 5))


def _around(graph: ImageGraph, values: Floats, sign: int = 1) -> Floats:
    """The sum over each region's borders. `sign` is for those of which it is the second."""
    first, second = (np.bincount(side, values, len(graph.framed)) for side in graph.borders.pairs)
    return first + float(sign) * second


def _hollowness(areas: Floats, spreads: Floats) -> Floats:
    """How much larger a region's ellipse of inertia is than the region, on a scale of logs."""
    if len(spreads) == 2:
        determinant, ball = spreads[0, 0] * spreads[1, 1] - spreads[0, 1] ** 2, 4 * np.pi
    else:
        determinant = np.sum(spreads[0] * np.cross(spreads[1], spreads[2], axis=0), 0)
        ball = 4 / 3 * np.pi * 5**1.5
    return np.log(np.maximum(ball * np.sqrt(np.abs(determinant)) / areas - 1, 0) + 0.003)


def _dot(one: Floats, other: Floats) -> Floats:
    """The mean product along the first axis."""
    return np.einsum("cn,cn->n", one, other) / len(one)
