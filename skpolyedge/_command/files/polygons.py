"""Polygons that are valid as simple features: no ring crosses or touches itself.

Points are rows and columns, and a ring repeats its first point.
"""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

Ring = NDArray[np.float64]
#: The outer ring, and then the holes.
Polygon = list[Ring]

_CLEARANCE = 1e-3  # In pixels. More than a file's rounding can close.


def signed_area(ring: Ring) -> float:
    x, y = (ring - ring[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def object_polygons(labels: NDArray[Any]) -> dict[int, list[Polygon]]:
    """Each label's connected parts, along the sides of their pixels, so that areas are exact."""
    found = {}
    for label, box in enumerate(scipy.ndimage.find_objects(labels), 1):
        if box is not None:
            # Pixels that share only a corner are two parts, since one ring would touch itself.
            parts = scipy.ndimage.label(labels[box] == label)[0]
            found[label] = [
                _traced(
                    parts[own] == part, [a.start + b.start for a, b in zip(box, own, strict=True)]
                )
                for part, own in enumerate(scipy.ndimage.find_objects(parts), 1)
            ]
    return found


def _traced(part: NDArray[np.bool_], start: list[int]) -> Polygon:
    from skimage.measure import find_contours

    rings = []
    for middles in find_contours(np.pad(part, 1), 0.5, fully_connected="high"):
        # A slanting step, from the middle of one side to the next, cuts off a pixel's corner.
        before, after = middles[:-1], middles[1:]
        corners = np.where(before % 1, before, after)[(before != after).all(axis=1)]
        rings.append(np.vstack([corners, corners[:1]]) + start - 1)
    return sorted(rings, key=lambda ring: ring[:, 0].min())


def simple_rings(curve: Ring) -> list[Ring]:
    """Cut a closed curve where it meets itself. Keep the largest loop, and any above a pixel."""
    points = curve[:-1] @ (1, 1j)
    pending, rings = [points], []
    while pending:
        points = pending.pop()
        points = points[abs(points - np.roll(points, 1)) > _CLEARANCE]
        if len(points) < 3:
            continue
        if meeting := _meeting(points):
            first, last = meeting
            pending += [
                points[first + 1 : last + 1],
                np.delete(points, np.s_[first + 1 : last + 1]),
            ]
        else:
            rings.append(np.column_stack([points.real, points.imag])[[*range(len(points)), 0]])
    areas = [abs(signed_area(ring)) for ring in rings]
    least = np.clip(max(areas, default=0), 0.01, 1)
    return [ring for ring, area in zip(rings, areas, strict=True) if area >= least]


def _meeting(starts: NDArray[Any]) -> list[int]:
    """Two sides that meet and are not neighbours, if there are any. Points are complex numbers."""
    ends = np.roll(starts, -1)
    middles, reach = (starts + ends) / 2, abs(ends - starts).max() + _CLEARANCE
    tree = scipy.spatial.KDTree(np.column_stack([middles.real, middles.imag]))
    pairs = tree.query_pairs(reach, output_type="ndarray")
    pairs = pairs[~np.isin(pairs[:, 1] - pairs[:, 0], (1, len(starts) - 1))]
    # Each side's ends, where the other side runs from 0 to 1.
    own, other = pairs.T, pairs.T[::-1]
    seen = (np.stack([starts[own], ends[own]]) - starts[other]) / (ends - starts)[other]
    crosses = (seen[0].imag * seen[1].imag < 0).all(axis=0)
    gaps = abs((seen - seen.real.clip(0, 1)) * (ends - starts)[other])
    return min(pairs[crosses | (gaps < _CLEARANCE).any(axis=(0, 1))].tolist(), default=[])
