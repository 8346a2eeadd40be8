"""Measure the noise of a signal."""

import numpy as np
import scipy

from skpolyedge._input.image import Image
from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import Growth, Noise

_MEDIAN_OF_MAGNITUDE = 0.6745  # Of a standard normal variable.
_CUT, _SIGMA_WITHIN_CUT = 2.2, 0.9162


def measure_noise(signal: Image, sigma: tuple[float, ...] | None) -> Noise:
    """A given `sigma` stands for white, even noise."""
    lines = [line[~np.isnan(line)] for line in signal.floats()[0].T]
    offset, spread = np.transpose([_offset_and_spread(line) for line in lines])
    spread[spread == 0] = spread.max() or 1.0
    if sigma is None:
        levels = np.array([_sigma(line / size) for line, size in zip(lines, spread, strict=True)])
        levels *= spread
    else:
        levels = np.broadcast_to(sigma, len(lines)).astype(float)
    ones = np.ones(len(lines))
    return Noise(
        offset=offset,
        spread=spread,
        sigma=levels,
        effective=levels,
        detail=0 * ones,
        growth=(Growth(),) * len(lines),
        rotation=np.eye(len(lines)),
        blend_noise=ones,
        blend_signal=ones,
    )


def _offset_and_spread(line: Floats) -> tuple[float, float]:
    if not len(line):
        return 0.0, 0.0
    values, extremes = np.sort(line), len(line) // 1000
    spread = values[-1 - extremes] - values[extremes]
    return float(values[len(values) // 2]), float(spread or values[-1] - values[0])


def _sigma(line: Floats) -> float:
    if len(line) < 3:
        return 0.0
    sizes = np.abs(np.diff(line, 2))
    level = (line[:-2] == line[1:-1]) & (line[1:-1] == line[2:])
    varies = ~scipy.ndimage.maximum_filter1d(scipy.ndimage.minimum_filter1d(level, 2), 7)
    sizes = np.sort(sizes[varies] if varies.mean() > 0.1 else sizes)
    power_so_far = np.cumsum(sizes**2)
    sigma = sizes[len(sizes) // 2] / _MEDIAN_OF_MAGNITUDE
    for _ in range(5):
        count = max(1, int(np.searchsorted(sizes, _CUT * sigma, side="right")))
        sigma = np.sqrt(power_so_far[count - 1] / count) / _SIGMA_WITHIN_CUT
    return float(sigma / 6**0.5)
