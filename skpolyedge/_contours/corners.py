"""Restore the corners that pixels and blur have cut off."""

import numpy as np

from skpolyedge._contours.chains import Chains
from skpolyedge._model.arrays import Floats

_ARM = 4  # The points that give the direction of each side.
_LEAST_TURN = np.radians(35)
_STRAIGHT = 0.2  # The most that an arm may turn, as a share of the corner. A circle has about 0.5.


def with_corners(chains: Chains, points: Floats, deviations: Floats) -> Floats:
    """Carry two straight arms on to where they cross, if the blur explains the curve's short cut.

    `deviations` is the standard deviation of the blur at each point.
    """
    plane = points @ (1, 1j)
    skip = np.rint(1.5 + 1.5 * deviations).astype(int)
    before, after = (
        [plane[chains.along(way * (skip + k * _ARM))] for k in range(3)] for way in (-1, 1)
    )
    arriving, leaving = before[0] - before[1], after[1] - after[0]
    turn = np.abs(np.angle(leaving * arriving.conj()))
    bends = np.abs(np.angle([(a[2] - a[1]) * (a[1] - a[0]).conj() for a in (before, after)]))
    cross = (arriving.conj() * leaving).imag
    is_corner = (turn > _LEAST_TURN) & (bends.max(0) < _STRAIGHT * turn) & (np.abs(cross) > 1)
    is_corner &= (before[2] != before[1]) & (after[2] != after[1])
    is_corner &= chains.lengths[chains.owners] > 2 * (skip + _ARM)
    reach = ((after[0] - before[0]).conj() * leaving).imag / np.where(is_corner, cross, 1)
    crossings = before[0] + reach * arriving

    # The sharper the corner, the more of it is cut off.
    cuts = np.abs(crossings - plane)
    depths = np.abs(((crossings - plane) * np.exp(-1j * np.angle(arriving + leaving))).imag)
    is_corner &= depths < (0.6 + 0.6 * deviations) * np.maximum(np.tan(turn / 2), 1).clip(max=2)
    cuts[~is_corner] = np.inf
    longest = int(skip.max())
    for step in range(1, 2 * longest):
        is_corner &= (step >= 2 * skip) | (
            (cuts <= cuts[chains.along(step)]) & (cuts < cuts[chains.along(-step)])
        )

    for step in range(1 - longest, longest):
        moves = is_corner & (abs(step) < skip)
        line = crossings + ((after if step > 0 else before)[0] - crossings) * abs(step) / skip
        plane[chains.along(step)[moves]] = line[moves]
    return np.stack([plane.real, plane.imag], 1)
