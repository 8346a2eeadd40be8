"""Mend the small flaws of a thin edge map that would cut a curve in pieces."""

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._contours.chains import Chains

Mask = NDArray[np.bool_]

_LONGEST_SPUR, _LONGEST_GAP = 3, 3  # In pixels.


def mended(edges: Mask) -> Mask:
    """Lines one pixel wide, without pinholes, short gaps and short side branches."""
    return thinned(_without_spurs(thinned(bridged(thinned(edges)))))


def thinned(lines: Mask) -> Mask:
    from skimage.morphology import thin

    lines = lines.copy()
    lines[1:-1, 1:-1] |= lines[:-2, 1:-1] & lines[2:, 1:-1] & lines[1:-1, :-2] & lines[1:-1, 2:]
    return thin(lines)


def bridged(lines: Mask, longest: int = _LONGEST_GAP, cosine: float = 0.5) -> Mask:
    """Carry each free end on to the nearest line that lies ahead, within the angle of `cosine`."""
    pixels = np.argwhere(lines)
    chains = Chains.trace(pixels)
    points = pixels[chains.nodes]
    is_end = chains.degrees == 1
    ends = points[is_end]
    headings = (2 * points - points[chains.along(3)] - points[chains.along(-3)])[is_end]
    if not len(ends):
        return lines
    reach = longest + 1
    near = scipy.spatial.KDTree(ends).sparse_distance_matrix(
        scipy.spatial.KDTree(pixels), reach + 0.5, output_type="ndarray"
    )
    near = near[np.lexsort([near["j"], near["v"]])]
    gaps, headings = pixels[near["j"]] - ends[near["i"]], headings[near["i"]]
    is_ahead = np.sum(gaps * headings, 1) > cosine * near["v"] * np.hypot(*headings.T)
    joined, nearest = np.unique(near["i"][is_ahead], return_index=True)
    gaps, lines = gaps[is_ahead][nearest], lines.copy()
    steps = np.abs(gaps).max(1, keepdims=True)
    for step in range(1, reach):
        # Halves round upward, so that two ends that face each other draw the same bridge.
        bridge = ends[joined] + np.floor(gaps * np.minimum(step, steps) / steps + 0.5).astype(int)
        lines[*bridge.T] = True
    return lines


def _without_spurs(lines: Mask) -> Mask:
    pixels = np.argwhere(lines)
    chains = Chains.trace(pixels)
    ends = np.sort([chains.degrees[chains.starts[:-1]], chains.degrees[chains.starts[1:] - 1]], 0)
    is_spur = (ends[0] == 1) & (ends[1] > 2) & (chains.lengths <= _LONGEST_SPUR + 1)
    lines = lines.copy()
    lines[*pixels[chains.nodes[is_spur[chains.owners] & (chains.degrees <= 2)]].T] = False
    return lines
