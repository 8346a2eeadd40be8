"""Cut along every crest of the edge probability, however faint, and across every waist."""

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._model.binning import Binning
from skpolyedge._segments.borders import faces
from skpolyedge._segments.groups import Array, Labels, neighbours, trees

# Blurs of the probability are added to it. They carry a crest over a gap or a waist of their width.
_NEAR_BLUR, _BIN, _WIDE_BLURS = 1.0, 4, (1.5, 3.5)  # The wide ones count in bins.
_WIDE_SHARE = 0.4  # More gives fewer basins, but hides faint crests.
_FAINT = 0.3  # Above it the near blur is left out, or it would fill the pit in a tiny ring.


def basins(heights: Floats, is_barred: list[Array] | None = None) -> tuple[Labels, Array]:
    """A watershed: connected regions numbered from 0, and the flat index of each one's lowest.

    `is_barred` has, for each axis, the pairs of neighbours between which nothing drains.
    """
    lowest, moves = heights.copy(), np.zeros(heights.shape, np.int32)
    for axis in range(heights.ndim):
        stride = np.int32(np.prod(heights.shape[axis + 1 :]))
        # On level ground a pixel drains to the earlier one, so that no path is a loop.
        for side, is_below in enumerate([np.less, np.less_equal]):
            beside, best = neighbours(heights, axis)[1 - side], neighbours(lowest, axis)[side]
            if is_barred is not None:
                beside = np.where(is_barred[axis], np.inf, beside)
            move = neighbours(moves, axis)[side]
            move += is_below(beside, best) * ((-stride if side else stride) - move)
            np.minimum(best, beside, out=best)
    labels, roots = trees(np.arange(moves.size, dtype=np.int32) + moves.ravel())
    return labels.reshape(heights.shape), roots


def basins_within(heights: Floats, mask: Array) -> tuple[Labels, Array, Array]:
    """Basins from 1 with 0 outside `mask`, each one's lowest pixel, and the `faces` between two."""
    labels, lowest = basins(np.where(mask, heights, np.inf))
    is_within = mask.take(lowest)
    labels = np.cumsum(is_within, dtype=np.int32).take(labels) * mask
    places = faces(labels)
    return labels, lowest[is_within], places.compress(labels.take(places).all(0), 1)


def heights_of(probability: Floats, units: Floats) -> Floats:
    """`units` has the pixels in a unit of length, along each axis."""
    binning = Binning(tuple(np.maximum(np.round(_BIN * units), 1).tolist()))
    coarse, widths = binning.shrunk(probability), _BIN * units / binning.factors
    coarse = coarse + sum(scipy.ndimage.gaussian_filter(coarse, b * widths) for b in _WIDE_BLURS)
    heights = scipy.ndimage.gaussian_filter(probability, _NEAR_BLUR * units, truncate=2)
    np.minimum(heights, _FAINT, out=heights)
    heights += probability
    heights += binning.enlarged(_WIDE_SHARE * coarse, probability.shape)
    return heights
