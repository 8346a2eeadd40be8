"""What the polynomials of the segments are fitted to."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Fit

_LEAST_NOISE = 0.004  # Of the contrast. Without it a clean photograph falls apart into pixels.


@dataclass(frozen=True)
class Samples:
    """The image in units of its noise, ``(row, column, channel)``, with holes filled."""

    observed: Floats
    denoised: Floats
    variance: Floats  # (row, column); infinite in holes.
    unit: Floats
    degree: int

    @classmethod
    def of(cls, fit: Fit) -> Self:
        is_image = not fit.basis.is_signal
        floor = _LEAST_NOISE * fit.noise.spread * is_image
        unit = np.hypot(fit.noise.scale, floor)
        denoised = (fit.denoised - fit.noise.offset) / unit
        observed = np.where(
            np.isnan(fit.observed), denoised, (fit.observed - fit.noise.offset) / unit
        )
        variance = np.mean((np.hypot(fit.noise_level(), floor) / unit) ** 2, axis=-1)
        # The solver follows a curved surface with planes; a segment must take it whole.
        degree = 2 if is_image and fit.basis.degree == 1 else fit.basis.degree
        return cls(observed, denoised, np.where(fit.holes, np.inf, variance), unit, degree)
