"""Give back the light that denoising loses when the noise is skewed.

Rare photons and speckle have a long bright tail, which a robust fit clips. The residual then has a
mean. It is averaged over a wide area and handed back, most of all where the noise is strongest.
"""

from dataclasses import replace

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Solution
from skpolyedge._model.noise import Noise, PositionMap

_CELL = 8  # Tiles start at multiples of it.
_BLUR = 1.5  # In cells. Its reach lies within a tile's halo.


def keep_light(solution: Solution, noise: Noise) -> Solution:
    """The solution with the local mean of the data. Its arrays are changed in place."""
    denoised = solution.denoised
    if not (noise.is_skewed or noise.grows):
        return solution
    residual = np.subtract(solution.observed, denoised, dtype=np.float64)
    variance = noise.relative(denoised) ** 2
    known = variance
    if (missing := np.isnan(residual)).any():
        residual[missing], known = 0, variance * ~missing
    # Dividing before the blur, and not after, keeps the sum exactly.
    shares = _blurred(_cell_sums(residual) / np.maximum(_blurred(_cell_sums(known)), 1e-9))
    places = tuple(
        ((np.arange(size) + 0.5) / _CELL - 0.5).clip(0, count - 1)
        for size, count in zip(denoised.shape[:-1], shares.shape, strict=False)
    )
    variance *= PositionMap(shares, noise.scale, places)()
    denoised += variance * noise.scale
    if solution.maps is not None:
        solution.maps[0] = denoised
    return replace(solution, denoised=denoised)


def _cell_sums(values: Floats) -> Floats:
    for axis, size in enumerate(values.shape[:-1]):
        values = np.add.reduceat(values, np.arange(0, size, _CELL), axis)
    return values.astype(np.float64)


def _blurred(cells: Floats) -> Floats:
    return scipy.ndimage.gaussian_filter(cells, (_BLUR,) * (cells.ndim - 1) + (0,), truncate=2)
