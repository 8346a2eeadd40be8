"""Look again for edges in a very noisy image, with its pixels binned.

The fitted filter sees only so far. Binning 2 × 2 halves the noise and doubles its view, which
brings out the dim outlines of large objects.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Solution
from skpolyedge._model.noise import Growth, Noise, PositionMap

_NOISE_SPREAD = 6.2  # Of normal noise alone, in deviations.
# The noise's share of the spread at which the second look starts to count, and counts in full.
_NOISY = 0.48, 0.56
_COARSE_SHARE = 0.7
_LEAST_SIDE = 32

Restore = Callable[[Floats, Noise], Solution]


def with_binned_edges(solution: Solution, noise: Noise, restore: Restore) -> Floats:
    """The probability, raised toward that of the binned image wherever that is the higher."""
    fine, shape = solution.probability, solution.observed.shape[:-1]
    assert fine is not None
    share = np.interp(
        _NOISE_SPREAD * np.min(noise.sigma / noise.spread), _NOISY, (0, _COARSE_SHARE)
    )
    if not share or min(shape) < _LEAST_SIDE:
        return fine
    coarse = restore(*_binned(solution, noise)).probability
    assert coarse is not None
    places = tuple((np.arange(size) / 2 - 0.25).clip(0) for size in shape)
    enlarged = PositionMap(coarse[..., None], places=places)()[..., 0]
    # Its band is twice as wide, and would overstate the pixels beside each edge.
    enlarged *= (enlarged / (scipy.ndimage.maximum_filter(enlarged, 7) + 1e-30)) ** 2
    # A geometric mean, so that the coarse view cannot make an edge where the fine one has none.
    return np.maximum(fine, fine ** np.float32(1 - share) * enlarged ** np.float32(share))


def _binned(solution: Solution, noise: Noise) -> tuple[Floats, Noise]:
    """The mean of the known pixels in each square, and its noise."""
    is_known = ~np.isnan(solution.observed)
    counts = _sums(is_known.astype(np.float32))
    counts[counts == 0] = np.nan
    values = _sums(np.where(is_known, solution.observed - noise.offset, 0)) / counts + noise.offset
    position = None
    if not noise.is_even or (counts != 4).any():
        variances = _sums(noise.relative(solution.denoised) ** 2 * is_known)
        position = PositionMap(np.nan_to_num(2 * np.sqrt(variances) / counts, nan=1))

    sigma = np.minimum(noise.sigma, noise.effective / 2)
    lost = _NOISE_SPREAD**2 * ((noise.sigma / noise.spread) ** 2 - (sigma / noise.spread) ** 2)
    return values, replace(
        noise,
        spread=noise.spread * np.sqrt(np.maximum(1 - lost, 0.25)),
        sigma=sigma,
        effective=noise.effective / 2,
        growth=(Growth(),) * len(sigma),
        position=position,
    )


def _sums(image: Floats) -> Floats:
    """Over squares of 2 × 2; those at an odd end are smaller."""
    for axis in 0, 1:
        lines = np.moveaxis(image, axis, 0)
        sums = lines[::2].copy(order="K")
        sums[: len(lines) // 2] += lines[1::2]
        image = np.moveaxis(sums, 0, axis)
    return image
