"""The strength of a signal's edges in each mode, and the threshold that the noise calls for."""

import numpy as np
from numpy.typing import NDArray

from skpolyedge._edges.thresholds import grade
from skpolyedge._input.options import EdgeOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Fit
from skpolyedge._model.guessed import guessed
from skpolyedge._signals.pieces import change_point_strength, with_pieces
from skpolyedge._simd.threads import Threads

# A channel's unit joins a multiple of the noise and, for where the noise is slight, a share of the
# contrast. It is also the gradient's threshold, which must be above the response to ramps.
_FOR_PIECES, _FOR_GRADIENT = (0.18, 0.005), (1.0, 0.025)
_LOW_SHARE = 0.45  # Of the threshold, for hysteresis.
_ROUNDING = 1e-6  # Of the contrast.
# A sharp step is equally steep on both its sides. The later sample gets it, and by a margin.
_MARGIN = 0.01 / 0.88


def strength(options: EdgeOptions, fit: Fit, threads: Threads) -> Floats:
    """The strength ``(1, sample)``, in the signal's units."""
    sizes, unit, _ = _strength(options, fit)
    return (sizes * unit).astype(fit.denoised.dtype)[None]


def probability(options: EdgeOptions, fit: Fit, threads: Threads) -> Floats:
    """Of a change of piece; for the gradient, a score that is a half at the threshold."""
    if _reads_pieces(options, fit):
        return np.asarray(with_pieces(fit).probability, fit.denoised.dtype)
    sizes, _, high = _strength(options, fit)
    return (sizes**2 / (sizes**2 + high**2))[None]


def grades(options: EdgeOptions, fit: Fit, threads: Threads) -> NDArray[np.uint8]:
    """The grade of each sample against the automatic threshold."""
    if _reads_pieces(options, fit):
        return grade(probability(options, fit, threads), 0.5, 0.5)
    sizes, _, high = _strength(options, fit)
    if not options.thin:  # So that strong edges are no thicker than weak ones.
        sizes = np.where(sizes > 0.55 * np.maximum(*_neighbours(sizes)), sizes, 0)
    return grade(sizes, _LOW_SHARE * high, high)[None]


def _reads_pieces(options: EdgeOptions, fit: Fit) -> bool:
    return fit.basis.is_local and options.mode == "parameters"


def _strength(options: EdgeOptions, fit: Fit) -> tuple[Floats, float, Floats]:
    """The strength, its unit, and the automatic threshold in that unit."""
    reads_pieces = _reads_pieces(options, fit)
    multiple, share = _FOR_PIECES if reads_pieces else _FOR_GRADIENT
    levels = np.hypot(multiple * fit.noise.scale, share * fit.noise.spread)
    # The pieces weigh each channel by how much can be seen in it; the gradient takes them alike.
    units = levels if reads_pieces else np.full(len(levels), levels.mean())
    sizes = change_point_strength(fit, units) if reads_pieces else _gradient(options, fit, units)
    unit = float(units.mean())
    sizes[fit.holes[0] | (sizes < _ROUNDING * fit.noise.spread.min() / unit)] = 0
    levels = np.hypot(multiple * fit.noise_level()[0], share * fit.noise.spread)
    return sizes, unit, np.sqrt(np.mean((levels / units) ** 2, axis=-1)) * len(units) ** 0.25


def _gradient(options: EdgeOptions, fit: Fit, units: Floats) -> Floats:
    """Sobel's gradient, which in one dimension is the central difference."""
    maps = fit.denoised if options.mode == "synthesis" else fit.maps[:, 0] * fit.map_unit
    before, after = _neighbours(np.moveaxis(maps.astype(np.float64), 1, 0))
    slopes = (after - before) / (2 * units)
    if (guess := guessed(fit.observed)) is not None:
        slopes *= ~guess[0, :, None]
    sizes = np.sqrt(np.sum(slopes**2, axis=(1, 2)))
    if not options.thin:
        return sizes
    before, after = _neighbours(sizes)
    before[0], after[-1] = 0, 0
    is_peak = (sizes * (1 - _MARGIN) > after) & (sizes * (1 + _MARGIN) > before)
    return np.where(is_peak, sizes, 0)


def _neighbours(line: Floats) -> tuple[Floats, Floats]:
    """The samples before and after each, with the ends repeated."""
    return np.concatenate([line[:1], line[:-1]]), np.concatenate([line[1:], line[-1:]])
