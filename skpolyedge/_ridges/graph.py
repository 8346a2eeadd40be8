"""Tidy a map of thin lines, so that each line is traced in one piece."""

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._contours.chains import Chains
from skpolyedge._contours.lines import bridged, mended, thinned

Mask = NDArray[np.bool_]

_LONGEST_GAP = 6  # In pixels of the working scale.
_AHEAD = 0.9  # The cosine of a bridge's greatest turn. More would put rungs between close lines.
_SMALLEST_LOOP = 25  # The area, at that scale, under which a loop is a flaw in one line.


def tidied(lines: Mask, min_length: float, scale: float) -> Mask:
    """Without tiny loops and short gaps, and without free branches shorter than `min_length`."""
    lines = thinned(bridged(mended(lines), round(_LONGEST_GAP * scale), _AHEAD))
    enclosed, _ = scipy.ndimage.label(~lines)
    areas = np.bincount(enclosed.ravel())
    areas[enclosed[[0, -1]]] = areas[enclosed[:, [0, -1]]] = lines.size
    lines = thinned(lines | (areas < min(_SMALLEST_LOOP * scale**2, lines.size))[enclosed])
    while len(spurs := _spurs(lines, min_length)):
        lines[*spurs.T] = False
        lines = thinned(lines)
    return lines


def _spurs(lines: Mask, min_length: float) -> NDArray[np.int64]:
    """The pixels of the shortest spur at each junction. The other prong of a fork is the line."""
    pixels = np.argwhere(lines)
    chains = Chains.trace(pixels)
    points = pixels[chains.nodes]
    steps = np.linalg.norm(points[chains.along(1)] - points, axis=1)
    lengths = np.bincount(chains.owners, steps)
    first, last = chains.starts[:-1], chains.starts[1:] - 1
    is_free = (chains.degrees[first] == 1) | (chains.degrees[last] == 1) | chains.is_ring
    roots = chains.nodes[np.where(chains.degrees[first] > 2, first, last)]
    short = np.flatnonzero(is_free & (lengths < min_length))
    short = short[np.argsort(lengths[short], kind="stable")]
    shortest = short[np.unique(roots[short], return_index=True)[1]]
    return points[np.isin(chains.owners, shortest) & (chains.degrees <= 2)]
