"""The strength of edges in each mode, and the threshold that the noise calls for."""

import numpy as np
from numpy.typing import NDArray

from skpolyedge._edges.local import steps_and_creases
from skpolyedge._edges.ridges import half_width, size_or_ridges, sobel_tensor
from skpolyedge._edges.thresholds import grade
from skpolyedge._fit import Fit, Floats
from skpolyedge._kernels.planes import Planes
from skpolyedge._kernels.threads import Threads
from skpolyedge._options import EdgeOptions
from skpolyedge._segments import change_point_strength

# The automatic threshold has two parts. One is a multiple of the noise, above what noise alone
# leaves in the solution. The other is a share of the image's contrast, for when there is no noise.
K = dict(local=0.14, paper=0.35, signal=1.0, contrast=0.012, low=0.45, most=0.025, detail=0.8, corr=1.0, photon=2.0)


def strength(options: EdgeOptions, fit: Fit, threads: Threads) -> Floats:
    """The strength ``(row, column)``, in the image's units for each pixel."""
    planes, unit = _strength(fit, options, threads)
    return _outside_holes(planes, fit).astype(fit.denoised.dtype) * fit.denoised.dtype.type(unit)


def grades(options: EdgeOptions, fit: Fit, threads: Threads) -> NDArray[np.uint8]:
    """The grade of each pixel against the automatic threshold."""
    planes, unit = _strength(fit, options, threads)
    levels = _thresholds(fit, options, fit.noise_level()) / _channel_units(fit, options)
    high = np.sqrt(np.mean(levels**2, axis=-1)) * levels.shape[-1] ** 0.25
    sizes = _outside_holes(planes if options.thin else half_width(planes), fit)
    return grade(sizes, K["low"] * high, high)


def _reads_jumps(fit: Fit, options: EdgeOptions) -> bool:
    return fit.basis.is_local and options.mode == "parameters"


def _thresholds(fit: Fit, options: EdgeOptions, noise: Floats) -> Floats:
    multiple = K["local"] if fit.basis.is_local else K["paper"]
    if fit.basis.is_signal and not _reads_jumps(fit, options):
        multiple = K["signal"]
    # What survives of blobs and of bursts of photons is taller than what survives of white noise.
    blobs = np.divide(fit.noise.effective, fit.noise.sigma, np.ones(noise.shape[-1]), where=fit.noise.sigma > 0)
    multiple *= np.maximum(blobs ** K["corr"], 1 if fit.noise.is_even else K["photon"])
    shares = np.clip(K["detail"] * fit.noise.detail / fit.noise.spread, K["contrast"], K["most"])
    return np.hypot(multiple * noise, shares * fit.noise.spread)


def _channel_units(fit: Fit, options: EdgeOptions) -> Floats:
    """The local basis weighs each channel by how much can be seen in it; Sobel takes them alike."""
    units = _thresholds(fit, options, fit.noise.scale)
    return units if _reads_jumps(fit, options) else np.full(len(units), units.mean())


def _strength(fit: Fit, options: EdgeOptions, threads: Threads) -> tuple[Planes, float]:
    units = _channel_units(fit, options)
    if not _reads_jumps(fit, options):
        if options.mode == "synthesis":
            maps = fit.planes(fit.denoised[None], units, fit.denoised.dtype, threads)
        else:
            maps = fit.planes(fit.maps, units / fit.map_unit, fit.denoised.dtype, threads)
        planes = size_or_ridges(sobel_tensor(maps.regrouped(1)), options.thin)
    elif fit.basis.is_signal:
        line = change_point_strength(fit, units)
        planes = fit.planes(np.zeros((1, 1, len(line), 1)), 1.0, np.float32, threads)
        planes = planes.holding(line[None, :, None])
    else:
        maps = fit.planes(fit.maps, units, np.float32, threads)
        level = fit.noise_level() / units
        noise = maps.constant(level[0, 0]) if fit.noise.is_even else maps.holding(level)
        planes = steps_and_creases(maps, noise, fit.basis, options.thin)
    return planes, float(units.mean())


def _outside_holes(planes: Planes, fit: Fit) -> Floats:
    sizes = planes.field(0)[..., 0]
    np.copyto(sizes, 0, where=fit.holes)
    return sizes
