"""Read edges from a solved volume. A step is as strong on any axis, whatever the spacing."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._edges.clear_steps import edge_band, with_clear_steps
from skpolyedge._edges.thresholds import PROBABILITY_LEVELS, grade
from skpolyedge._input.options import EdgeOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.basis import Basis
from skpolyedge._model.fit import Fit
from skpolyedge._model.guessed import guessed
from skpolyedge._model.spacing import slice_axis
from skpolyedge._simd.threads import Threads
from skpolyedge._volumes.filters import averaging, blur, truncated
from skpolyedge._volumes.grid import Grid, squared_norm
from skpolyedge._volumes.slabs import with_thin_objects
from skpolyedge._volumes.surfaces import maxima

# The taps that bring jumps to the voxels, as in an image: across the jumps' faces, and along them.
_TAPS = {
    "parameters": (np.array([1, 3, 3, 1, 0]) / 8, np.array([1, 4, 6, 4, 1])),
    "synthesis": (np.array([1, 1, 0]) / 2, np.array([1, 2, 1])),  # Sobel's.
}
# Without the network, the threshold joins a multiple of the noise and a share of the range.
_NOISE_MULTIPLES = {"parameters": 0.18, "synthesis": 0.3}
_CONTRAST_SHARE = 0.025
_LOW_SHARE = 0.45  # Of that threshold, for hysteresis.
_BAND_BLUR = 0.7  # The probability is flat near 1, and a blur gives its band a crest.
# With slices this far apart, most objects are only a few deep.
_FAR_APART = 1 / 5
_ROUNDING = 1e-6  # Of the contrast.
_SLOPE_BLUR = 0.5  # The gradient is 0 on the very crest of a roof.
_GRADIENT = EdgeOptions("synthesis", thin=False)


def strength(options: EdgeOptions, fit: Fit, threads: Threads) -> Floats:
    """The strength ``(slice, row, column)``, in the volume's units for each voxel."""
    dtype = fit.denoised.dtype
    if fit.probability is None or options.mode == "synthesis":
        sizes = _strength(options, fit, threads)
    else:  # As in an image: the gradient nearby, which a crease has too.
        image = fit.at_its_scale(fit.denoised)
        slopes = _strength(_GRADIENT, replace(fit, denoised=image), threads)
        sizes = np.sqrt(blur(slopes**2, _SLOPE_BLUR * _grid(fit).axis_weights, threads))
        noise = np.sqrt(np.mean(np.square(fit.noise_level() / fit.noise.scale), -1))
        image = ((image - fit.noise.offset) / fit.noise.scale).astype(np.float32)
        band, sizes = with_clear_steps(fit.probability, sizes, image, noise)
        sizes *= probability(options, replace(fit, probability=band), threads)
    return sizes.astype(dtype) * dtype.type(fit.noise.scale.mean())


def probability(options: EdgeOptions, fit: Fit, threads: Threads) -> Floats:
    """The network's, or else a score that is a half at the automatic threshold."""
    if fit.probability is None:
        squares = _strength(options, fit, threads) ** 2
        return squares / (squares + _threshold(options, fit) ** 2)
    fit = replace(fit, probability=(band := edge_band(fit)))
    return band * (~fit.holes & _surfaces(fit, threads) if options.thin else ~fit.holes)


def _surfaces(fit: Fit, threads: Threads) -> NDArray[np.bool_]:
    assert fit.probability is not None
    weights = _grid(fit).axis_weights
    band = blur(fit.probability.astype(np.float32), _BAND_BLUR * weights, threads)
    surfaces = maxima(band, threads, fit.spacing)
    if (axis := slice_axis(fit.spacing, fit.scale)) is None:
        return surfaces
    image = (fit.at_its_scale(fit.denoised) - fit.noise.offset) / fit.noise.scale
    arrays = np.moveaxis(surfaces, axis, 0), np.moveaxis(image.astype(np.float32), axis, 0)
    are_far_apart = 0 < fit.scale * weights[axis] < _FAR_APART
    return np.moveaxis(with_thin_objects(*arrays, are_far_apart=are_far_apart), 0, axis)


def grades(options: EdgeOptions, fit: Fit, threads: Threads) -> NDArray[np.uint8]:
    """The grade of each voxel against the automatic threshold."""
    if fit.probability is not None and options.mode == "parameters":
        return grade(probability(options, fit, threads), *PROBABILITY_LEVELS)
    sizes, high = _strength(options, fit, threads), _threshold(options, fit)
    return grade(sizes if options.thin else _half_width(sizes), _LOW_SHARE * high, high)


def _strength(options: EdgeOptions, fit: Fit, threads: Threads) -> Floats:
    """The norm of the jumps, in units of the noise: of all the maps, or of ŷ alone."""
    grid, basis, maps = _grid(fit), fit.basis, fit.maps
    if options.mode == "synthesis":
        basis, maps = Basis("local", 0, ndim=3), fit.denoised[None]
    rows = (-1, *maps.shape[3:])
    planes = fit.planes(maps.reshape(len(maps), *rows), fit.noise.scale, np.float32, threads)
    guess = guessed(fit.observed)
    observed = planes.constant(1.0) if guess is None else planes.holding(~guess.reshape(rows))

    squares, (across, along) = np.zeros(grid.shape, np.float32), _TAPS[options.mode]
    for difference in basis.differences:
        tables = [
            truncated(_narrowed(across, weight), size, size - 1)
            if is_across
            else averaging(_narrowed(along, weight), size)
            for size, weight, is_across in zip(
                grid.shape, grid.axis_weights, difference.offset, strict=True
            )
        ]
        jumps = grid.correlate(grid.jumps(planes, difference, len(maps)), tables)
        squares += grid.view(squared_norm(jumps, observed, count=len(maps)))[0, ..., 0]

    sizes = np.sqrt(squares, out=squares)
    # A threshold that is a fraction of the strongest edge would enlarge rounding errors.
    kept = ~fit.holes & (sizes > _ROUNDING * np.min(fit.noise.spread / fit.noise.scale))
    return sizes * (kept & maxima(sizes, threads, fit.spacing) if options.thin else kept)


def _grid(fit: Fit) -> Grid:
    return Grid(fit.denoised.shape[:-1], fit.spacing)


def _narrowed(taps: NDArray[Any], factor: float) -> Floats:
    """Bell-shaped taps with the same peak and `factor` times the width, for a coarser axis."""
    return taps.max() * (taps / taps.max()) ** (1 / max(factor, 0.25) ** 2)


def _threshold(options: EdgeOptions, fit: Fit) -> Floats:
    """In units of the noise, for each voxel or for all."""
    noise = _NOISE_MULTIPLES[options.mode] * fit.noise_level()
    levels = np.hypot(noise, _CONTRAST_SHARE * fit.noise.spread) / fit.noise.scale
    return np.sqrt(np.mean(levels**2, axis=-1)) * levels.shape[-1] ** 0.25


def _half_width(sizes: Floats) -> Floats:
    """`sizes` where they are over half of the largest beside, so strong edges are no thicker."""
    peak = sizes.copy()
    for axis, way in product(range(3), (1, -1)):
        target, source = (np.moveaxis(array, axis, 0)[::way] for array in (peak, sizes))
        np.maximum(target[1:], source[:-1], out=target[1:])
    return sizes * (sizes > 0.55 * peak)
