"""To a line, rough ground is noise, though the denoiser would keep it as detail."""

from dataclasses import replace

import numpy as np

from skpolyedge._input.image import Image
from skpolyedge._model.noise import Noise

_SIDE = 768  # Of the middle part that is measured. So a lazy image is not read whole.
_STEP = 2  # In pixels. A lens leaves little of a texture between neighbours.
_MARGIN = 1.1  # Within this ratio to the noise, roughness is only the error of the estimates.
_CORRELATION = 2  # The effective level of a texture, over its deviation.
_TO_DEVIATION = 1.4826 / 2  # From the median size of a difference of four pixels.


def middle_of(image: Image) -> Image:
    starts = (max(size - _SIDE, 0) // 2 for size in image.shape[:-1])
    return image.part(*(slice(start, start + _SIDE) for start in starts))


def with_roughness(noise: Noise, middle: Image) -> Noise:
    """Raised where most of the ground is rougher than the noise explains."""
    sizes = np.abs(np.diff(np.diff(middle.floats()[::_STEP, ::_STEP], axis=0), axis=1))
    known = [channel[channel >= 0] for channel in np.moveaxis(sizes, -1, 0)]
    levels = _TO_DEVIATION * np.array([np.median(each) if len(each) else 0 for each in known])
    # Fill values, which stand for missing data, are far beyond the spread.
    excess = np.maximum(levels * (levels < noise.spread) - _MARGIN * noise.sigma, 0)
    effective = np.maximum(noise.effective, noise.sigma + _CORRELATION * excess)
    return replace(noise, sigma=noise.sigma + excess, effective=effective)
