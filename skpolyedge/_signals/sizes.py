"""How large a change is."""

import numpy as np
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._model.basis import local_length

_CURVE_LENGTH = 16  # Over which a curve is taken for the polynomial at its end.


def change_sizes(maps: Floats, changes: NDArray[np.intp]) -> Floats:
    """How far apart the polynomials to each side of each change are, near it.

    `maps` are local maps ``(map, sample, channel)``.
    """
    # The highest map is constant along a polynomial, and varies along a curve.
    varies = np.flatnonzero((maps[-1, 1:] != maps[-1, :-1]).any(-1)) + 1
    ends = np.unique(np.r_[0, changes, varies, maps.shape[1]])
    reach = np.minimum(
        _shorter_side(changes, np.r_[0, changes, maps.shape[1]]),
        np.maximum(_shorter_side(changes, ends), _CURVE_LENGTH),
    )
    # Over a stretch and not at the point alone, where the two sides of a crease agree.
    offsets = (reach[:, None] * np.linspace(-0.25, 0.25, 9))[..., None]
    gaps = sum(
        terms[changes, None] * ((offsets - 0.5) / local_length(order)) ** order
        - terms[changes - 1, None] * ((offsets + 0.5) / local_length(order)) ** order
        for order, terms in enumerate(maps)
    )
    return np.sqrt(np.mean(np.sum(np.square(gaps), axis=2), axis=1))


def _shorter_side(places: NDArray[np.intp], bounds: NDArray[np.intp]) -> NDArray[np.intp]:
    lengths, after = np.diff(bounds), np.searchsorted(bounds, places)
    return np.minimum(lengths[after - 1], lengths[after])
