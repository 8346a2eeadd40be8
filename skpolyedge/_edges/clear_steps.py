"""Steps that stand clear of the noise, whether or not the network takes them for texture.

They count in an edge's strength, so that a lower threshold can always reveal them.
"""

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Fit

# The slope beside a step is read at these distances: near for stairs, and far for a soft step.
_REACHES = 3, 7
_FEWEST_LINES = 8  # Side by side, in which the network can see an outline.


def edge_band(fit: Fit) -> Floats:
    """The network's probability. A line scan cannot show texture, so all its steps count."""
    band = fit.probability
    assert band is not None
    if band.size >= _FEWEST_LINES * max(band.shape):
        return band
    image = (fit.denoised - fit.noise.offset) / fit.noise_level()
    # The slope is a difference over two pixels, so this takes steps from 4 σ, which no noise makes.
    return with_clear_steps(band, 0 * band, image, np.full(1, 2.0))[0]


def with_clear_steps(
    probability: Floats, slopes: Floats, image: Floats, noise: Floats
) -> tuple[Floats, Floats]:
    """The band and the steepness of edges, in an image or a volume.

    `slopes` is the size of the gradient of the denoised `image`, and in its units, as is `noise`.
    """
    steps = np.sqrt(sum(_squared_peaks(image, axis) for axis in range(image.ndim - 1)))
    # A half where the peak equals the noise, as that of a sharp step of 2 σ does.
    clarity = np.square(np.square(np.minimum(steps / noise, 100)))
    slopes = np.where(clarity > 1, np.maximum(slopes, steps), slopes)
    tallest = np.maximum(scipy.ndimage.maximum_filter(slopes, 3), noise)
    band = np.square(steps / tallest) * clarity / (clarity + 1)
    return np.maximum(probability, band, dtype=np.float32), slopes


def _squared_peaks(image: Floats, axis: int) -> Floats:
    """How far the slope lies beyond those on both sides. A ramp or a wave has next to no peak."""
    if image.shape[axis] == 1:
        return np.zeros(image.shape[:-1], image.dtype)
    slope, places = np.gradient(image, axis=axis), np.arange(image.shape[axis])
    peaks = np.zeros_like(slope)
    for reach in _REACHES:
        before, after = (slope.take(places + step, axis, mode="clip") for step in (-reach, reach))
        beyond = np.maximum(slope - np.maximum(before, after), np.minimum(before, after) - slope)
        np.maximum(peaks, beyond, out=peaks)
    return np.einsum("...c,...c->...", peaks, peaks)
