"""Read the pieces of a signal from a solution."""

from dataclasses import replace

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Fit
from skpolyedge._signals.changes import change_probability
from skpolyedge._signals.creases import with_creases_placed
from skpolyedge._signals.curves import piecewise_maps
from skpolyedge._signals.partition import partition
from skpolyedge._signals.prices import Prices
from skpolyedge._signals.samples import Samples
from skpolyedge._signals.sizes import change_sizes

_LEAST_JUMP = 0.01  # In units of the noise.
_SLIP = 4  # How far the solver may misplace a crease.


def segment_signal(fit: Fit) -> NDArray[np.int32]:
    """Labels ``(1, sample)``."""
    probability = with_pieces(fit).probability
    assert probability is not None
    return np.cumsum(probability > 0.5, axis=1, dtype=np.int32) + 1


def with_pieces(fit: Fit) -> Fit:
    """`fit`, with local maps and the probability of a change.

    The default model has them. For any other, the places where the solution jumps are candidates,
    and the pieces are polynomials of the solution's degree.
    """
    if fit.probability is not None:
        return fit
    samples = Samples.of(fit.observed, fit.noise)
    prices = Prices.of(samples, (fit.basis.degree,) * 2, fit.smoothing).cautious(samples)
    pieces = with_creases_placed(samples, partition(samples, prices, _near_jumps(fit)))
    probability = change_probability(samples, pieces, prices, allows_curves=False)
    maps = piecewise_maps(samples, pieces, pieces.bounds[1:-1], prices, allows_curves=False)
    maps = samples.outward(maps, fit.noise)
    return replace(fit, maps=maps[:, None], probability=probability[None])


def _near_jumps(fit: Fit) -> NDArray[np.bool_]:
    maps = fit.maps[:, 0].astype(np.float64) * fit.map_unit / fit.noise.scale
    (difference,) = fit.basis.differences
    there = np.tensordot(difference.there, maps[:, 1:], 1)
    jumps = there - np.tensordot(difference.here, maps[:, :-1], 1)
    is_jump = np.r_[False, np.sqrt(np.sum(jumps**2, axis=(0, 2))) > _LEAST_JUMP]
    return scipy.ndimage.maximum_filter1d(is_jump, 2 * _SLIP + 1)


def change_point_strength(fit: Fit, units: Floats) -> Floats:
    """At the first sample of each piece, the size of the change in `units`; elsewhere 0."""
    fit = with_pieces(fit)
    assert fit.probability is not None
    changes, strength = np.flatnonzero(fit.probability[0] > 0.5), np.zeros(fit.maps.shape[2])
    strength[changes] = change_sizes(fit.maps[:, 0].astype(np.float64) / units, changes)
    return strength
