"""Part objects that touch, at the saddles between the peaks of their cores."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._segments.basins import basins_within
from skpolyedge._segments.borders import Borders
from skpolyedge._segments.graph import Graph
from skpolyedge._segments.groups import Array, Labels
from skpolyedge._segments.merging import merged
from skpolyedge._segments.scores import as_odds

# Borders keep only sums. The log of a sum of such steep exponentials is as good as a maximum.
_STEEPNESS = 500.0
# A cut needs this much of the dip in the core, times the rise in the probability of a border, times
# the root of its length. The core wavers along a thin object, so a short cut counts for still less.
_LEAST_CUT, _SHORT = 0.16, 8
_LEAST_PEAK, _OWN_PEAK = 0.7, 0.8  # Of an object alone, and of one that touches another.


@dataclass(frozen=True)
class _PeakGraph(Graph):
    peaks: Floats
    #: The probability of a border at each peak. All of a thin object is near its outline.
    floors: Floats

    @property
    def precedence(self) -> Floats:
        return self.peaks

    def _pooled(self, numbers: Labels, roots: Array) -> Self:
        pooled = super()._pooled(numbers, roots)
        return replace(pooled, peaks=self.peaks[roots], floors=self.floors[roots])


def around_peaks(
    core: Floats, border: Floats, inside: Array, min_size: float, unit: float
) -> Labels:
    """A label for each prominent peak of the core. What is not `inside`, or has no peak, is 0.

    `unit` is the number of pixels that the network saw as one.
    """
    labels, tops, places = basins_within(-core, inside)
    saddles = np.exp(_STEEPNESS * core.take(places).min(0).astype(float))
    borders = Borders.of_faces(labels.take(places), border.take(places).max(0), saddles)
    at_tops = (np.r_[0, each.take(tops)] for each in (core, border))
    graph = _PeakGraph.of_parts(borders, np.bincount(labels.ravel()), *at_tops)
    numbers = merged(graph, partial(_by_prominence, min_size, unit, core.ndim))
    has_peak = np.bincount(numbers, graph.peaks >= _LEAST_PEAK) > 0
    return (numbers * has_peak[numbers]).take(labels)


def _by_prominence(
    min_size: float, unit: float, ndim: int, graph: _PeakGraph, which: Array
) -> Floats:
    (count, total, saddles), pairs = graph.borders.sums[which].T, graph.borders.pairs[:, which]
    lower = graph.peaks[pairs].min(0)
    dips = lower - np.log(saddles) / _STEEPNESS
    rises = np.maximum(total / count - graph.floors[pairs].min(0), 0)
    lengths = count ** (1 / (ndim - 1)) / unit
    cuts = dips * rises * np.sqrt(lengths) * np.clip(lengths / _SHORT, 0.25, 1)
    return as_odds(cuts / _LEAST_CUT, (graph.sizes[pairs].min(0) < min_size) | (lower < _OWN_PEAK))
