"""What a model pays for its parameters, in squared whitened misfit: Schwarz's criterion."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._signals.samples import Samples, memory

_DEGREE_PRIOR = 2.0  # Twice the log of the prior odds against each further degree.
_DISCOUNT = 1.5  # For each factor e in the number of changes. In theory it is 2.
_LASTING = 10  # Samples.


@dataclass(frozen=True)
class Prices:
    piece: float  # For where it starts, and its level in each channel.
    term: float  # For each further coefficient.
    schwarz_term: float  # The same, without any preference for low degrees.
    lowest_degree: int
    highest_degree: int
    smoothing: float
    discount: float = 0.0  # What `adapted` took off `piece`,
    surcharge: float = 0.0  # and put on `term`.

    @classmethod
    def of(cls, samples: Samples, degrees: tuple[int, int], smoothing: float = 1.0) -> Self:
        length, channels = samples.values.shape
        term = math.log(length + 20)  # The criterion is too lenient with very short signals.
        # White noise pays this for a second piece in about one signal of a hundred, in any number
        # of channels.
        piece = scipy.special.chdtri(channels, scipy.special.chdtrc(1, 2 * term + 3))
        # Correlated noise leaves a piece's level less certain, and so freer to fit by chance.
        piece -= np.log(1 - samples.autocorrelation**2).mean()
        unit = smoothing**2
        return cls(
            float(piece) * unit, (term + _DEGREE_PRIOR) * unit, term * unit, *degrees, smoothing
        )

    def cautious(self, samples: Samples) -> Self:
        """Raised for what is not known of correlated noise."""
        # About the relative standard error of the long-run variance.
        error = 2 * np.sqrt((memory(samples.autocorrelation) - 1) / len(samples))
        # A shock that lasts looks like a step, and real shocks have heavier tails than normal ones.
        lasting = samples.autocorrelation**_LASTING
        factor = 1 + float(np.mean(np.minimum(error, 0.5) + lasting))
        return replace(self, piece=self.piece * factor)

    def adapted(self, degrees: NDArray[np.int64]) -> Self:
        """For a signal that seems to have pieces of these degrees (empirical Bayes).

        Where changes are many, one more is likelier. Where most pieces are flat, a slope is not.
        """
        count, unit = len(degrees), self.smoothing**2
        num_flat = float(np.mean(degrees == 0)) * count
        discount = _DISCOUNT * math.log(count - 1) * unit
        surcharge = 2 * max(math.log((num_flat + 1) / (count - num_flat + 1)), 0) * unit
        return replace(
            self,
            piece=self.piece - discount,
            term=self.term + surcharge,
            discount=discount,
            surcharge=surcharge,
        )

    def adjustment(self, degrees: NDArray[np.int64]) -> float:
        """The same for all pieces together: their order is free, but not which ones are flat."""
        count = len(degrees)
        num_flat = round(float(np.mean(degrees == 0)) * count)
        choices = math.log(math.comb(count, num_flat))
        return (2 * choices - _DISCOUNT * math.lgamma(count)) * self.smoothing**2
