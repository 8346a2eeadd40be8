"""Place the change points at which only the slope changes."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._signals.partition import Partition
from skpolyedge._signals.samples import Samples

_SEARCH, _CONTEXT = 16, 200  # Samples to each side of a crease: to look among, and to fit.
_JUMP_PRICE, _SURE_JUMP = 8.0, 100.0  # Whitened squared misfits.


def with_creases_placed(samples: Samples, pieces: Partition) -> Partition:
    """Move each bound to where its pieces meet if made to join, if joining fits about as well.

    Pieces that are free to jump fit a crease almost equally well several samples to either side.
    """
    bounds = pieces.bounds.copy()
    for i in range(1, len(bounds) - 1):
        start, bound, stop = bounds[i - 1 : i + 2].tolist()
        bounds[i] = _crease(samples, start, bound, stop, pieces.degrees[i - 1 : i + 1])
    return replace(pieces, bounds=bounds)


def _crease(samples: Samples, start: int, bound: int, stop: int, degrees: NDArray[np.int64]) -> int:
    terms = int(degrees.max()) + 1
    start, stop = max(start, bound - _CONTEXT), min(stop, bound + _CONTEXT)
    if terms == 1 or min(bound - start, stop - bound) <= 2 * terms:
        return bound

    def misfit(places: NDArray[np.int64], *, jumps: bool) -> Floats:
        offsets = (np.arange(start, stop) - places[:, None])[..., None] / (stop - start)
        is_after, total = offsets >= 0, np.zeros(len(places))
        for channel, (before, after) in enumerate(degrees.T):
            columns = [
                np.ones(offsets.shape),
                offsets ** np.arange(1, before + 1) * ~is_after,
                offsets ** np.arange(0 if jumps else 1, after + 1) * is_after,
            ]
            total += samples.misfit_of(np.concatenate(columns, -1), channel, start, stop)
        return total

    (free,), (joined_here,) = (misfit(np.array([bound]), jumps=jumps) for jumps in (True, False))
    if joined_here > free + _SURE_JUMP:
        return bound
    places = np.arange(max(start + terms, bound - _SEARCH), min(stop - terms, bound + _SEARCH))
    places = places[samples.known[places].any(1)]
    joined = misfit(places, jumps=False)
    fits_as_well = joined.min() < free + _JUMP_PRICE + degrees.shape[1]
    return int(places[joined.argmin()]) if fits_as_well else bound
