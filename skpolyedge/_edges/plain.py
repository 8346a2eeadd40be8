"""Edges with nothing fitted: the strength in each mode, and the threshold that the noise sets."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from skpolyedge._edges.jumps import REACH, steps_and_creases
from skpolyedge._edges.suppression import half_width, size_or_maxima, sobel_tensor
from skpolyedge._edges.thinning import CREST, LINK, thinned
from skpolyedge._edges.thresholds import grade
from skpolyedge._input.options import EdgeOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Fit
from skpolyedge._model.guessed import guessed
from skpolyedge._simd.bands import in_bands
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads

# The automatic threshold has two parts. One is a multiple of the noise, above what noise alone
# leaves in a solution. The other is a share of the contrast, for where the noise is slight.
_LOCAL_MULTIPLES = {"parameters": 0.18, "synthesis": 0.3}
_PAPER_MULTIPLES = {"parameters": 0.33, "synthesis": 0.8}
_PHOTON_FACTOR = 2.0
_JUMP_SHARE, _SOBEL_SHARE = 0.01, 0.025  # Sobel's gradient also responds to ramps.
_LOW_SHARE = 0.45  # Of the threshold, for hysteresis.
_ROUNDING = 1e-6  # Of the contrast.


def strength(options: EdgeOptions, fit: Fit, threads: Threads) -> Floats:
    units = _channel_units(fit, options)
    sizes = _sizes(fit, options, _read(fit, options, units, threads), units)
    return sizes.astype(fit.denoised.dtype) * fit.denoised.dtype.type(units.mean())


def probability(options: EdgeOptions, fit: Fit, threads: Threads) -> Floats:
    """Only a score, which is a half at the automatic threshold."""
    units = _channel_units(fit, options)
    squares = _sizes(fit, options, _read(fit, options, units, threads), units) ** 2
    return squares / (squares + _threshold(fit, options, units) ** 2)


def grades(options: EdgeOptions, fit: Fit, threads: Threads) -> NDArray[np.uint8]:
    units = _channel_units(fit, options)
    planes, high = _read(fit, options, units, threads), _threshold(fit, options, units)
    sizes = _sizes(fit, options, planes if options.thin else half_width(planes), units)
    return grade(sizes, _LOW_SHARE * high, high)


def _reads_jumps(fit: Fit, options: EdgeOptions) -> bool:
    return fit.basis.is_local and options.mode == "parameters"


def _threshold(fit: Fit, options: EdgeOptions, units: Floats) -> Floats:
    levels = _channel_thresholds(fit, options, fit.noise_level()) / units
    return np.sqrt(np.mean(levels**2, axis=-1)) * levels.shape[-1] ** 0.25


def _channel_thresholds(fit: Fit, options: EdgeOptions, level: Floats) -> Floats:
    noise = fit.noise
    multiple = (_LOCAL_MULTIPLES if fit.basis.is_local else _PAPER_MULTIPLES)[options.mode]
    # What survives of blobs and of bursts of photons is taller than what survives of white noise.
    blobs = noise.effective / np.where(noise.sigma > 0, noise.sigma, 1)
    factor = np.maximum(blobs, _PHOTON_FACTOR if noise.grows else 1)
    share = _JUMP_SHARE if _reads_jumps(fit, options) else _SOBEL_SHARE
    return np.hypot(multiple * factor * level, share * noise.spread)


def _channel_units(fit: Fit, options: EdgeOptions) -> Floats:
    """The local basis weighs each channel by how much can be seen in it; Sobel takes them alike."""
    units = _channel_thresholds(fit, options, fit.noise.scale)
    return units if _reads_jumps(fit, options) else np.full(len(units), units.mean())


def _read(fit: Fit, options: EdgeOptions, units: Floats, threads: Threads) -> Planes:
    return (_jumps if _reads_jumps(fit, options) else _sobel)(fit, options, units, threads)


def _sobel(fit: Fit, options: EdgeOptions, units: Floats, threads: Threads) -> Planes:
    def passes(images: Planes, known: Planes) -> Planes:
        return size_or_maxima(sobel_tensor(images, known), options.thin)

    if options.mode == "synthesis":
        maps = fit.planes(fit.denoised[None], units, fit.denoised.dtype, threads)
    else:
        maps = fit.planes(fit.maps, units / fit.map_unit, fit.denoised.dtype, threads)
    known = maps.constant(1.0)
    if (guess := guessed(fit.observed)) is not None:
        known = maps.holding(np.repeat(~guess, len(maps.values), axis=2))
    return in_bands(passes, [maps.regrouped(1), known], 2)


def _jumps(fit: Fit, options: EdgeOptions, units: Floats, threads: Threads) -> Planes:
    maps, level = fit.planes(fit.maps, units, np.float32, threads), fit.noise_level() / units
    inputs = [maps, maps.constant(level[0, 0]) if fit.noise.is_even else maps.holding(level)]
    if (guess := guessed(fit.observed)) is not None:
        inputs.append(maps.holding(~guess))
    return in_bands(partial(steps_and_creases, fit.basis, options.thin), inputs, REACH)


def _sizes(fit: Fit, options: EdgeOptions, planes: Planes, units: Floats) -> Floats:
    """Zero the holes, and rounding errors, which a fraction of the strongest edge would enlarge."""
    signed = planes.field(0)[..., 0]
    sizes = abs(signed)
    sizes *= ~fit.holes & (sizes > _ROUNDING * fit.noise.spread.min() / units.mean())
    if options.thin:
        sizes *= thinned(np.where(signed < 0, np.uint8(LINK), np.uint8(CREST)) * (sizes > 0), sizes)
    return sizes
