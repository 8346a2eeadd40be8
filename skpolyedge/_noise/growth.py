"""How the noise changes with brightness."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import Growth
from skpolyedge._noise.bands import Bands

_NUM_BINS = 10
_FEWEST_BLOCKS = 6
_RATIOS = np.geomspace(1 / 4, 32, 50)  # Of the noise in the brightest bin to that in the darkest.
_LEAST_GAIN = 0.3  # In misfit, over even noise.
_SLOPE_ERROR = 0.9  # Twice the deviation of the log of upper over high power, in one block.
_LEAST_RATIO = 1.25  # Texture alone makes white noise look this uneven.


def fit_growth(bands: Bands) -> Growth:
    """The growth, with a mean square of 1 over the image; none unless the evidence is clear."""
    centres, log_levels, counts, trust = _bins(bands)
    if len(centres) < 2 or centres[-1] <= centres[0]:
        return Growth()
    position = (centres - centres[0]) / (centres[-1] - centres[0])

    def misfit(ratios: Floats, exponent: float) -> Floats:
        shapes = exponent * np.log1p((ratios[:, None] ** (1 / exponent) - 1) * position)
        above = log_levels - shapes
        errors = above[:, None, :] - above[:, :, None]  # With the curve through each bin in turn.
        errors = errors / (0.06 + 0.25 / np.sqrt(counts))
        # Edges and texture only ever add power, so a bin above the curve says less against it.
        costs = np.log1p(errors**2) * np.where(errors > 0, 1, 2)
        return (costs * trust).sum(-1).min(-1) / trust.sum()

    even = misfit(np.ones(1), 1.0)[0]
    if even < _LEAST_GAIN:
        return Growth()
    photon, proportional = misfit(_RATIOS, 0.5), misfit(_RATIOS, 1.0) + 0.2
    exponent, costs = (0.5, photon) if photon.min() <= proportional.min() else (1.0, proportional)
    ratio = float(_RATIOS[costs.argmin()])
    if 1 / _LEAST_RATIO < ratio < _LEAST_RATIO or costs.min() > even - _LEAST_GAIN:
        return Growth()

    darkest, span = float(centres[0]), float(centres[-1] - centres[0])
    rate = (ratio ** (1 / exponent) - 1) / span
    # Photon noise is known to go on growing above the brightest bin; other laws are not.
    reach = 20 if rate > 0 and exponent == 0.5 else 1
    line = 1 + rate * np.clip(bands.brightness[bands.usable] - darkest, 0, reach * span)
    unit = float(np.mean(line ** (2 * exponent), dtype=np.float64)) ** (0.5 / exponent)
    growth = Growth(1 - rate * darkest, rate, exponent, darkest, darkest + reach * span)
    return replace(growth, base=growth.base / unit, rate=growth.rate / unit)


def _bins(bands: Bands) -> tuple[Floats, Floats, Floats, Floats]:
    """For ranges of brightness: its mean, the log of the noise, the blocks used and their worth."""
    brightness = bands.brightness[bands.usable].astype(np.float64)
    order = np.argsort(brightness)
    brightness, chosen = brightness[order], np.flatnonzero(bands.usable)[order]
    middle, upper, high = (band.ravel()[chosen] for band in bands.powers)
    fine = 0.35 * upper + 0.65 * high  # By their numbers of coefficients.
    if np.sort(middle)[len(order) // 5] > 9 * np.sort(fine)[len(order) // 5]:
        fine = upper = high = middle  # Noise this smooth leaves the fine band to the scene.

    # Halfway between equal counts and equal widths, so that sparse bright objects have their bins.
    place = np.linspace(0, 1, len(order)) + (brightness - brightness[0]) / (np.ptp(brightness) or 1)
    seams = np.searchsorted(place, np.linspace(0, 2, _NUM_BINS + 1)[1:-1])
    rows, summed = [], np.stack([brightness, middle, upper, high], 1)
    for start, stop in pairwise([0, *seams, len(order)]):
        if stop - start >= _FEWEST_BLOCKS:
            # Choosing on one band and measuring on another adds no bias.
            count = (stop - start) // 2
            quiet = start + np.argpartition(middle[start:stop], count)[:count]
            level = np.sort(fine[quiet])[count // 2]
            rows.append((level, count, *summed[quiet].sum(0)))
    if not rows:
        return (np.empty(0),) * 4
    levels, counts, sums, middles, uppers, highs = np.transpose(rows) + 1e-14
    # If the noise is white anywhere, fine bands that are far from level hold strokes.
    slopes, errors = np.log(uppers / highs), _SLOPE_ERROR / np.sqrt(counts)
    is_noise = (slopes - errors < _SLOPE_ERROR / 2) | (np.min(slopes + errors) > _SLOPE_ERROR / 2)
    centres, structure = (sums / counts)[is_noise], (middles / counts / levels)[is_noise]
    levels, counts = levels[is_noise], counts[is_noise]
    purity = np.minimum(1.3 * structure.min() / (structure + 1e-14), 1) + 1e-6
    return centres, np.log(levels) / 2, counts, counts**0.25 * purity**2
