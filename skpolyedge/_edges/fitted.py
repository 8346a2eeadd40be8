"""Edges from the fitted filter's probability, which is a band round each, wider if it is soft."""

import numpy as np
from numpy.typing import NDArray

from skpolyedge._edges.centre_lines import centre_lines
from skpolyedge._edges.ridges import half_width, sobel_tensor
from skpolyedge._edges.thresholds import PROBABILITY_LEVELS, grade
from skpolyedge._input.options import EdgeOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Fit
from skpolyedge._simd.filters import blur
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads

_SLOPE_BLUR = 0.5  # The gradient is 0 on the very crest of a roof.


def probability(options: EdgeOptions, fit: Fit, threads: Threads) -> Floats:
    assert fit.probability is not None
    result = np.where(fit.holes, 0, fit.probability)
    return result * centre_lines(_planes(fit, threads)) if options.thin else result


def grades(options: EdgeOptions, fit: Fit, threads: Threads) -> NDArray[np.uint8]:
    if options.thin:
        return grade(probability(options, fit, threads), *PROBABILITY_LEVELS)
    band = half_width(_planes(fit, threads)).field(0)[..., 0]
    return grade(band, *PROBABILITY_LEVELS) * ~fit.holes


def strength(options: EdgeOptions, fit: Fit, threads: Threads) -> Floats:
    """The probability times the root mean square gradient nearby, which a crease has too."""
    unit = fit.noise.spread.mean()
    image = fit.planes(fit.at_its_scale(fit.denoised)[None], unit, np.float32, threads)
    tensor = blur(sobel_tensor(image, image.constant(1.0)), _SLOPE_BLUR).values[..., 0]
    sizes = np.sqrt(tensor[0] + tensor[2]) * probability(options, fit, threads)
    return sizes.astype(fit.denoised.dtype) * fit.denoised.dtype.type(unit)


def _planes(fit: Fit, threads: Threads) -> Planes:
    assert fit.probability is not None
    return Planes.of(fit.probability[..., None], np.float32, threads)
