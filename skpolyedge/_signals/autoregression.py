"""Fit first-order autoregressive noise to one channel, together with its pieces.

Correlated noise and changes of level mimic each other, so neither can be measured first. The
signal is partitioned under several correlations, and Schwarz's criterion chooses among them.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._signals.curves import polynomial_curve
from skpolyedge._signals.partition import Partition, adaptive_partition, partition
from skpolyedge._signals.prices import Prices
from skpolyedge._signals.samples import Samples, memory

_CORRELATIONS = (0.0, 0.35, 0.6, 0.8, 0.92, 0.98)
_MOST_CORRELATED_NOISE = 0.92  # Anything slower is a trend, which denoising keeps.
_DEGREES = (0, 2)
_CHANCE_PARAMETERS = 10  # Those of four flat pieces.
_NUM_LAGS = 24  # Two years of monthly readings.


def _white_to_marginal(correlation: float) -> float:
    """The deviation of autoregressive noise that is as rough as white noise of deviation 1."""
    return math.sqrt(3 / ((1 - correlation) * (3 - correlation)))


@dataclass(frozen=True)
class Model:
    criterion: float
    correlation: float
    scale: float  # Of the noise, in white levels.
    unfloored_scale: float
    pieces: Partition


@dataclass(frozen=True)
class Search:
    """Arrays are ``(sample, 1)``."""

    values: Floats
    levels: Floats
    is_floored: bool  # Whether the levels are a bound on the noise that must not be lowered.

    @property
    def count(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.values)))

    def best(self) -> Model:
        # As near to a random walk as so many samples can tell.
        walk = 1 - 2 / (len(self.values) + 20)
        correlations = [value for value in _CORRELATIONS if value < walk] + [walk]
        model = min(map(self._fit, correlations), key=lambda model: model.criterion)
        if model.correlation < _MOST_CORRELATED_NOISE:
            model = self._fit(min(self._residual_correlation(model.pieces), walk))
        if 0 < model.correlation < _MOST_CORRELATED_NOISE:
            # A slow drift under white noise outlasts its correlation at lag one. What counts for
            # a change of level is the long-run variance, so that is matched.
            left = self._shock_correlations(model, _NUM_LAGS // 3)
            # Pieces that were fitted to the drift took some of it out. Chance makes only a few.
            left += min(model.pieces.num_parameters, _CHANCE_PARAMETERS) / self.count
            if left.sum() > 1.5 * math.sqrt(len(left) / self.count):
                longer = memory(model.correlation) * (1 + 2 * left.sum())
                model = self._fit(min((longer - 1) / (longer + 1), walk))
        return model

    def _fit(self, correlation: float) -> Model:
        """Alternate between the partition and the scale of the noise."""
        scale = expected = _white_to_marginal(correlation)
        # Without a bound, ever more pieces would explain ever less noise.
        least, count = expected * (1 if self.is_floored else 0.8), self.count
        for _ in range(4):
            samples = Samples(self.values, self.levels * scale, np.array([correlation]))
            prices = Prices.of(samples, _DEGREES)
            # Steps and weak correlation are the closest rivals.
            is_weak = correlation < _CORRELATIONS[1]
            pieces = (
                adaptive_partition(samples, prices)[0] if is_weak else partition(samples, prices)
            )
            squares = pieces.misfit * scale**2
            measured = math.sqrt(squares / max(count - pieces.num_parameters, 1))
            previous, scale = scale, max(measured, least)
            if abs(scale / previous - 1) < 0.07:
                break
        # Twice the negative log likelihood, and the prices.
        carried = correlation ** np.diff(np.flatnonzero(samples.known))
        criterion = (
            count * math.log(scale**2)
            + np.log(1 - carried**2).sum()
            + squares / scale**2
            + pieces.num_parameters
            + pieces.price(prices)
            + prices.adjustment(pieces.degrees)
            + prices.term * 0.5 * (correlation > 0)
        )
        return Model(criterion, correlation, scale, measured, pieces)

    def is_noise(self, model: Model) -> bool:
        """Whether the fluctuation is short-lived and autoregressive, unlike a walk or a season."""
        if not model.correlation:
            return True
        if memory(model.correlation) > min(self.count / 10, memory(_MOST_CORRELATED_NOISE)):
            return False
        left = self._shock_correlations(model, _NUM_LAGS)
        box_pierce = self.count * np.sum(left**2)
        return bool(scipy.special.chdtrc(len(left), box_pierce) > 1e-4)

    def _shock_correlations(self, model: Model, num_lags: int) -> Floats:
        """From lag one, the autocorrelation that the model leaves unexplained."""
        residuals = self._residuals(model.pieces)
        shocks = np.nan_to_num(residuals[1:] - model.correlation * residuals[:-1])
        lags = range(1, min(num_lags, len(shocks) // 2) + 1)
        return np.array([shocks[lag:] @ shocks[:-lag] for lag in lags]) / (shocks @ shocks or 1)

    def _residuals(self, pieces: Partition) -> Floats:
        samples = Samples(self.values, self.levels, np.zeros(1))
        trend = np.concatenate(
            [
                polynomial_curve(samples, 0, start, stop, degree, 1)[0]
                for (start, stop), (degree,) in zip(pieces.spans, pieces.degrees, strict=True)
            ]
        )
        return (self.values[:, 0] - trend) / self.levels[:, 0]

    def _residual_correlation(self, pieces: Partition) -> float:
        residuals = self._residuals(pieces)
        products = residuals[1:] * residuals[:-1]
        num_pairs, power = np.count_nonzero(~np.isnan(products)), np.nanmean(residuals**2)
        if num_pairs < 3 or power < 1e-6:
            return 0.0
        correlation = np.nanmean(products) / power
        # Each fitted coefficient takes some correlation out of the residuals.
        num_terms = pieces.degrees.sum() + len(pieces.degrees)
        correlation += (num_terms * (1 + correlation) + 2 * correlation) / self.count
        return float(correlation) if correlation > num_pairs**-0.5 else 0.0
