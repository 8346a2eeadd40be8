"""What the polynomials of the pieces are fitted to."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Fit


@dataclass(frozen=True)
class Samples:
    """The signal in units of its noise, ``(1, sample, channel)``, with holes filled."""

    observed: Floats
    variance: Floats  # (1, sample); infinite in holes.
    unit: Floats
    degree: int

    @classmethod
    def of(cls, fit: Fit) -> Self:
        unit = fit.noise.scale
        filled = np.where(np.isnan(fit.observed), fit.denoised, fit.observed)
        variance = np.where(fit.holes, np.inf, 1.0)
        return cls((filled - fit.noise.offset) / unit, variance, unit, fit.basis.degree)
