"""The strength of edges in each mode, and the threshold that the noise calls for."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from skpolyedge._edges.local import REACH, steps_and_creases
from skpolyedge._edges.ridges import half_width, size_or_ridges, sobel_tensor
from skpolyedge._edges.thresholds import grade
from skpolyedge._input.options import EdgeOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Fit
from skpolyedge._model.guessed import guessed
from skpolyedge._simd.bands import in_bands
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads

# The automatic threshold has two parts. One is a multiple of the noise, above what noise alone
# leaves in a solution.
_LOCAL_MULTIPLES = {"parameters": 0.18, "synthesis": 0.3}
_PAPER_MULTIPLES = {"parameters": 0.33, "synthesis": 0.8}
_SIGNAL_MULTIPLE = 1.0
_PHOTON_FACTOR = 2.0
# The other follows the image, for where the noise is slight: a share of its fine detail, kept
# between two shares of its contrast.
_DETAIL_SHARE, _CONTRAST_SHARES = 0.8, (0.005, 0.025)
_LOW_SHARE = 0.45  # Of the threshold, for hysteresis.
_ROUNDING = 1e-6  # Of the contrast.


def strength(options: EdgeOptions, fit: Fit, threads: Threads) -> Floats:
    """The strength ``(row, column)``, in the image's units for each pixel."""
    planes, unit = _strength(fit, options, threads)
    return _cleared(planes, fit, unit).astype(fit.denoised.dtype) * fit.denoised.dtype.type(unit)


def grades(options: EdgeOptions, fit: Fit, threads: Threads) -> NDArray[np.uint8]:
    """The grade of each pixel against the automatic threshold."""
    planes, unit = _strength(fit, options, threads)
    levels = _thresholds(fit, options, fit.noise_level()) / _channel_units(fit, options)
    high = np.sqrt(np.mean(levels**2, axis=-1)) * levels.shape[-1] ** 0.25
    sizes = _cleared(planes if options.thin else half_width(planes), fit, unit)
    return grade(sizes, _LOW_SHARE * high, high)


def probability(options: EdgeOptions, fit: Fit, threads: Threads) -> Floats:
    """From 0 to 1; a half at the automatic threshold."""
    planes, unit = _strength(fit, options, threads)
    levels = _thresholds(fit, options, fit.noise_level()) / _channel_units(fit, options)
    high = np.mean(levels**2, axis=-1) * levels.shape[-1] ** 0.5
    squares = _cleared(planes, fit, unit) ** 2
    return squares / (squares + high)


def _reads_jumps(fit: Fit, options: EdgeOptions) -> bool:
    return fit.basis.is_local and options.mode == "parameters"


def _thresholds(fit: Fit, options: EdgeOptions, level: Floats) -> Floats:
    noise = fit.noise
    multiple = (_LOCAL_MULTIPLES if fit.basis.is_local else _PAPER_MULTIPLES)[options.mode]
    if fit.basis.is_signal and not _reads_jumps(fit, options):
        multiple = _SIGNAL_MULTIPLE
    # What survives of blobs and of bursts of photons is taller than what survives of white noise.
    blobs = noise.effective / np.where(noise.sigma > 0, noise.sigma, 1)
    factor = np.maximum(blobs, 1 if noise.is_even else _PHOTON_FACTOR)
    share = np.clip(_DETAIL_SHARE * noise.detail / noise.spread, *_CONTRAST_SHARES)
    if not _reads_jumps(fit, options):  # Sobel also responds to ramps, in the image or in its maps.
        share = np.full_like(share, _CONTRAST_SHARES[1])
    return np.hypot(multiple * factor * level, share * noise.spread)


def _channel_units(fit: Fit, options: EdgeOptions) -> Floats:
    """The local basis weighs each channel by how much can be seen in it; Sobel takes them alike."""
    units = _thresholds(fit, options, fit.noise.scale)
    return units if _reads_jumps(fit, options) else np.full(len(units), units.mean())


def _strength(fit: Fit, options: EdgeOptions, threads: Threads) -> tuple[Planes, float]:
    """The strength, and its unit."""
    units = _channel_units(fit, options)
    read = _sobel if not _reads_jumps(fit, options) else _changes if fit.basis.is_signal else _jumps
    return read(fit, options, units, threads), float(units.mean())


def _sobel(fit: Fit, options: EdgeOptions, units: Floats, threads: Threads) -> Planes:
    def passes(images: Planes, trust: Planes) -> Planes:
        return size_or_ridges(sobel_tensor(images, trust), options.thin)

    if options.mode == "synthesis":
        maps = fit.planes(fit.denoised[None], units, fit.denoised.dtype, threads)
    else:
        maps = fit.planes(fit.maps, units / fit.map_unit, fit.denoised.dtype, threads)
    trust = maps.constant(1.0)
    if (guess := guessed(fit.observed)) is not None:
        trust = maps.holding(np.repeat(~guess, len(maps.values), axis=2))
    return in_bands(passes, [maps.regrouped(1), trust], 2)


def _jumps(fit: Fit, options: EdgeOptions, units: Floats, threads: Threads) -> Planes:
    maps, level = fit.planes(fit.maps, units, np.float32, threads), fit.noise_level() / units
    inputs = [maps, maps.constant(level[0, 0]) if fit.noise.is_even else maps.holding(level)]
    if (guess := guessed(fit.observed)) is not None:
        inputs.append(maps.holding(~guess))
    return in_bands(partial(steps_and_creases, fit.basis, options.thin), inputs, REACH)


def _changes(fit: Fit, options: EdgeOptions, units: Floats, threads: Threads) -> Planes:
    from skpolyedge._signals.pieces import change_point_strength

    line = change_point_strength(fit, units)
    return Planes.of(line[None, :, None], np.float32, threads)


def _cleared(planes: Planes, fit: Fit, unit: float) -> Floats:
    """Zero the holes, and rounding errors, which a fraction of the strongest edge would enlarge."""
    sizes = planes.field(0)[..., 0]
    np.copyto(sizes, 0, where=fit.holes | (sizes < _ROUNDING * fit.noise.spread.min() / unit))
    return sizes
