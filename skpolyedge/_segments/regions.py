"""The regions of one tile: cut along every ridge, then merge where no edge lies between."""

from typing import NamedTuple

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Fit
from skpolyedge._segments.basins import basins
from skpolyedge._segments.borders import Borders
from skpolyedge._segments.forest import Array, Labels
from skpolyedge._segments.merging import merged_by_evidence, merged_if_alike
from skpolyedge._segments.polynomials import Polynomials


class Levels(NamedTuple):
    """Of the mean probability along a border. examples/training/region_levels.py fits them."""

    sure: float = 0.6  # Above it, a border stays even if one polynomial fits both sides.
    doubtful: float = 0.65  # Below it, a border between small regions goes even if none does.


FITTED = Levels()

# The squared misfit, in units of the noise, that is worth one region and one pixel of border. Small
# regions are joined by the denoised image, the surest first; noise would decide it otherwise.
_PRICES_WHEN_DENOISED, _PRICES = ((1.0, 0.03), (4.0, 0.1)), (28.0, 0.2)
# Between smooth regions of over this radius, a ridge of this mean height is an edge. Lower values
# find fainter steps, but cut a hazy ground in pieces.
_RADIUS, _FAINT = 9.5, 0.006
_CONFIRMED = 6.0  # The weight of that evidence against the probability's own.
_FLANK = 5  # In pixels. A border that only runs into another edge has no ridge within so far.
_LEAST_NOISE = 0.004  # Of the contrast: shading that slight does not part two regions.


def regions(probability: Floats, fit: Fit, levels: Levels = FITTED) -> Labels:
    """Connected regions, numbered from 0."""
    holes = fit.holes
    probability = _filled(probability.astype(np.float32, copy=False), holes)
    labels, borders = _smooth_regions(probability, holes, fit, levels.sure)
    sizes = np.bincount(labels.ravel())
    outlines = np.bincount(borders.pairs.ravel(), borders.lengths.repeat(2), len(sizes))
    radii = (labels.ndim * sizes / np.maximum(outlines, 1))[borders.pairs].min(1)
    # Texture and haze come as many small smooth regions. Large ones are surfaces, whose polynomials
    # have confirmed a border that the probability only hints at.
    rises = Borders.between(labels, probability, holes, _FLANK).evidence ** 2
    least = (_FAINT * fit.smoothing**2 * borders.lengths) ** 2
    belief = _beyond(radii, _RADIUS) * rises / np.maximum(rises + least, 1e-30)
    # Such a border counts as a sure one, and for more than the scraps with which it may be pooled.
    added = belief * _CONFIRMED * borders.lengths
    evidence = (borders.evidence + added) * _beyond(radii, 1)  # A thinner region is all edge.
    borders = Borders(borders.pairs, evidence, borders.lengths + added)
    odds = fit.smoothing * levels.doubtful / (1 - levels.doubtful)
    return merged_by_evidence(len(sizes), borders, odds / (1 + odds))[labels]


def _beyond(values: Floats, limit: float) -> Floats:
    """A soft step from 0 to 1."""
    return values**4 / (values**4 + limit**4)


def _smooth_regions(
    probability: Floats, holes: Array, fit: Fit, sure: float
) -> tuple[Labels, Borders]:
    """Regions that one polynomial each explains, and that hold no sure edge."""
    floor = _LEAST_NOISE * fit.noise.spread
    unit = np.hypot(fit.noise.scale, floor)
    denoised = ((fit.denoised - fit.noise.offset) / unit).astype(np.float32)
    observed = ((fit.observed - fit.noise.offset) / unit).astype(np.float32)
    np.copyto(observed, denoised, where=np.isnan(observed))
    variance = np.mean((np.hypot(fit.noise_level(), floor) / unit) ** 2, axis=-1)
    # A pixel on an edge is a mixture of both sides, and neither polynomial should answer for it.
    weights = (((probability < 0.5) & ~holes) / variance).astype(np.float32)
    # The solver follows a curved surface with planes; a region must take it whole.
    degree = 2 if fit.basis.degree == 1 else fit.basis.degree
    scale = fit.smoothing**2 * observed.shape[-1] ** 0.5

    labels = basins(probability, holes, denoised)
    borders = Borders.between(labels, probability, holes)
    for values, prices in (denoised, _PRICES_WHEN_DENOISED), (observed, (_PRICES,)):
        fits = Polynomials.fit(labels, values, weights, degree)
        numbers = merged_if_alike(fits, borders, sure, scale * np.array(prices))
        labels = numbers[labels]
        borders = Borders.pooled([borders._replace(pairs=numbers[borders.pairs])])
    return labels, borders


def _filled(probability: Floats, holes: Array) -> Floats:
    """A hole has no probability, and must not be a gap in an edge."""
    if not holes.any():
        return probability
    sums, counts = (
        scipy.ndimage.gaussian_filter(a, 1.0, output=np.float32) for a in (probability, ~holes)
    )
    return np.where(holes, sums / np.maximum(counts, 1e-3), probability)
