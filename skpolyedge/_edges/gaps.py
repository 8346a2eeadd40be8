"""Edges among missing pixels, which are never edges themselves."""

import warnings

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._input.caller import caller_level
from skpolyedge._model.arrays import Floats

Mask = NDArray[np.bool_]

WIDEST_GAP = 6  # In pixels. In a wider one, the edge could be anywhere.


def beside_gaps(values: Floats, lines: Mask, holes: Mask, image: Floats) -> Floats:
    """0 in the holes, but where `lines` run along a narrow gap their `values` move to its side.

    The side is always the lower one of `image`, so that the line stays in one piece. In a depth
    map that is the nearer object.
    """
    result = values * ~holes
    runs, _ = scipy.ndimage.label(lines & holes, np.ones((3, 3)))
    # A shorter run only crosses a hole, whose outline is no edge.
    places = np.argwhere((runs > 0) & (np.bincount(runs.ravel()) > WIDEST_GAP)[runs])
    if not len(places):
        return result
    rises = np.stack([_rise(image, places, axis) for axis in (0, 1)], -1)
    uphill = rises[np.arange(len(places)), np.square(rises).sum(-1).argmax(1)]
    uphill /= np.maximum(abs(uphill).max(1, keepdims=True), np.finfo(uphill.dtype).tiny)
    (lower, down), (_, up) = (_first_known(holes, places, sign * uphill) for sign in (-1, 1))
    is_narrow = down + up <= WIDEST_GAP + 1
    np.maximum.at(result, tuple(lower[is_narrow].T), values[*places[is_narrow].T])
    return result


def _rise(image: Floats, places: NDArray[np.intp], axis: int) -> Floats:
    """``(place, channel)``, over a square wide enough to reach across the gap."""
    square = np.argwhere(np.ones((5, 5))) - 2
    around = (places[:, None] + square).clip(0, np.subtract(image.shape[:2], 1))
    return np.einsum("pkc,k->pc", image[around[..., 0], around[..., 1]], square[:, axis])


def _first_known(
    holes: Mask, places: NDArray[np.intp], steps: Floats
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first known pixel along each step, and its distance, which is too large if none is."""
    points = places[:, None] + np.arange(WIDEST_GAP + 2)[:, None] * steps[:, None]
    paths = points.round().astype(np.intp).clip(0, np.subtract(holes.shape, 1))
    is_known = ~holes[paths[..., 0], paths[..., 1]]
    is_known[:, -1] = True
    distances = is_known.argmax(1)
    return paths[np.arange(len(places)), distances], distances


def warn_if_sparse(holes: Mask) -> None:
    """Lines cannot be drawn on known pixels that seldom have a known one beside or below them."""
    known = ~holes
    pairs = min(np.count_nonzero(k[1:] & k[:-1]) for k in (known, known.T))
    if min(holes.shape) > 1 and 6 * pairs < np.count_nonzero(known):
        warnings.warn(
            "The known pixels are too sparse to carry lines, and a missing pixel is never an "
            "edge. Fill them in first, as in detect_edges(denoise_polysparse(image)).",
            stacklevel=caller_level(),
        )
