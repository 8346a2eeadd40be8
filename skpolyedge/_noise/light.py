"""Give back the light that denoising loses when the noise is skewed.

Rare photons and speckle have a long bright tail, which a robust fit clips. The residual then has a
mean. It is averaged over a wide area and handed back, most of all where the noise is strongest.
"""

import math

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Solution
from skpolyedge._model.noise import Noise, PositionMap
from skpolyedge._simd.scalar import kernel

_CELL = 8  # Tiles start at multiples of it.
_BLUR = 1.5  # In cells. Its reach lies within a tile's halo.
_ROUNDING = 1e-6  # Of float32, on patches whose spread is 1.


def is_skewed(patches: Floats) -> bool:
    """Whether pixels lie below the mean of their neighbours more often than above, or less."""
    some = patches[:: 1 + len(patches) // 24]
    around = some[:, :-2, 1:-1] + some[:, 2:, 1:-1] + some[:, 1:-1, :-2] + some[:, 1:-1, 2:]
    rises = 4 * some[:, 1:-1, 1:-1] - around
    above, below = np.count_nonzero(rises > _ROUNDING), np.count_nonzero(rises < -_ROUNDING)
    return bool(abs(above - below) > 0.02 * (above + below) + 3 * (above + below) ** 0.5)


def keep_light(solution: Solution, noise: Noise) -> Solution:
    """The solution with the local mean of the data. Its arrays are changed in place."""
    denoised = solution.denoised
    if not (noise.is_skewed or noise.grows):
        return solution
    variance = np.square(noise.relative(denoised))
    shape = denoised.shape[:-1]
    cells = [math.ceil(size / _CELL) for size in shape]
    residuals, variances = np.zeros((2, *cells, denoised.shape[-1]))
    _add_cells(*map(_as_volume, (solution.observed, denoised, variance, residuals, variances)))
    # Dividing before the blur, and not after, keeps the sum exactly.
    shares = _blurred(residuals / np.maximum(_blurred(variances), 1e-9))
    places = tuple(
        ((np.arange(size) + 0.5) / _CELL - 0.5).clip(0, count - 1)
        for size, count in zip(shape, cells, strict=True)
    )
    unit = float(noise.scale.max())  # So that float32 holds the correction in any units.
    variance *= PositionMap(shares, unit, places)()
    denoised += np.multiply(variance, unit, dtype=denoised.dtype)
    if solution.maps is not None:
        solution.maps[0] = denoised
    return solution


def _as_volume(array: Floats) -> Floats:
    return array if array.ndim == 4 else array[None]


@kernel
def _add_cells(
    observed: Floats, denoised: Floats, variance: Floats, residuals: Floats, variances: Floats
) -> None:
    """Sum the residual and the variance over the known pixels of each cell."""
    depth, height, width, channels = observed.shape
    for z in range(depth):
        for i in range(height):
            for c in range(channels):
                for start in range(0, width, _CELL):
                    residual, weight = 0.0, 0.0
                    for j in range(start, min(start + _CELL, width)):
                        if not math.isnan(observed[z, i, j, c]):
                            residual += observed[z, i, j, c] - denoised[z, i, j, c]
                            weight += variance[z, i, j, c]
                    residuals[z // _CELL, i // _CELL, start // _CELL, c] += residual
                    variances[z // _CELL, i // _CELL, start // _CELL, c] += weight


def _blurred(cells: Floats) -> Floats:
    return scipy.ndimage.gaussian_filter(cells, (_BLUR,) * (cells.ndim - 1) + (0,), truncate=2)
