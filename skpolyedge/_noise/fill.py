"""Recognise the huge value with which a file marks the places that have no data."""

import numpy as np

from skpolyedge._model.arrays import Floats

_CUSTOMARY = (999, 9999, 99999, 999999, 32767, 32768, 65535, 2**31 - 1, 2**31, 2**32 - 1)
_FEWEST_LEVELS = 8  # In the rest. A drawing's colours may lie as far apart as they like.


def fill_values(patches: Floats, rim: Floats) -> tuple[float, ...]:
    """Extremes of `patches` that lie far beyond all else. `rim` is the border of the frame."""
    found = []
    for extreme in float(np.fmin.reduce(patches, None)), float(np.fmax.reduce(patches, None)):
        # Saturated objects are bright and lie anywhere, but fill is negative or reaches the rim.
        if not abs(extreme) >= _CUSTOMARY[0] or (extreme > 0 and extreme not in rim):
            continue
        is_extreme = patches == extreme
        if np.count_nonzero(is_extreme) < _FEWEST_LEVELS:
            continue
        rest = patches[~is_extreme & ~np.isnan(patches)]
        if len(np.unique(rest[:: 1 + len(rest) // 1000])) < _FEWEST_LEVELS:
            continue
        # A second fill value, on the other side, says nothing of the data's range.
        rest = rest[rest != (rest.max() if extreme < 0 else rest.min())]
        low, high = float(rest.min()), float(rest.max())
        gap = max(low - extreme, extreme - high)
        is_customary = abs(extreme) in _CUSTOMARY and gap > (1 if extreme < 0 else 4) * (high - low)
        if is_customary or abs(extreme) > 1000 * max(-low, high):
            found.append(extreme)
    return tuple(found)
