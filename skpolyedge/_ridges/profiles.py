"""The middle and the width of a bright line, from the image's profile across it.

Each flank is cut halfway between the crest and the ground on its own side. So a line between unlike
grounds is not drawn toward the brighter, as its crest is (Steger, 1998).
"""

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._contours.chains import Chains
from skpolyedge._model.arrays import Floats

# Lengths are in samples, which lie half a pixel of the working scale apart.
_HALF_WIDTHS = 2, 3, 4, 6, 8, 11, 15  # Of the bars with which a profile is compared.
_REACH = 3 * _HALF_WIDTHS[-1] + 2  # A Gaussian has met the ground at three half-widths.
_POOLED = 4  # The points on either side whose profiles are averaged with a point's own.
_BLOCK = 20_000  # The points whose profiles are in memory at once.


def cross_sections(
    image: Floats, chains: Chains, points: Floats, normals: Floats, scale: float
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """For each point: the shift along its normal to the middle, the width, and if both are sure."""
    spline = scipy.ndimage.spline_filter(image, output=np.float32, mode="nearest")
    offsets = np.arange(-_REACH, _REACH + 1) * scale / 2
    pools = np.stack([chains.along(round(k * scale)) for k in range(-_POOLED, _POOLED + 1)])
    flanks = []
    for pool in np.array_split(pools, 1 + len(points) // _BLOCK, axis=1):
        needed, rows = np.unique(pool, return_inverse=True)
        places = points[needed].T[..., None] + normals[needed].T[..., None] * offsets
        profiles = scipy.ndimage.map_coordinates(spline, places, mode="nearest", prefilter=False)
        flanks.append(_centred_flanks(profiles[rows.reshape(pool.shape)].mean(0)))
    behind, ahead, bars = np.concatenate(flanks, 1) * scale / 2
    shifts, widths = (ahead - behind) / 2, ahead + behind
    return shifts, np.where(np.isnan(widths), bars, widths), np.abs(shifts) < widths / 3


def _centred_flanks(profiles: Floats) -> Floats:
    """Measured twice, since a crest that is read beside the middle is too low."""
    behind, ahead, _ = _flanks(profiles)
    shifts = np.nan_to_num((ahead - behind) / 2).round().astype(int)
    samples = (np.arange(2 * _REACH + 1) + shifts[:, None]).clip(0, 2 * _REACH)
    return _flanks(np.take_along_axis(profiles, samples, 1)) + np.outer([-1, 1, 0], shifts)


def _flanks(profiles: Floats) -> Floats:
    """How far the line reaches to each side, or NaN if no flank; and the best bar's width."""
    sides = np.stack([profiles[:, _REACH::-1], profiles[:, _REACH:]])
    contrasts = [
        sides[..., :half].mean((0, 2)) - sides[..., half : 2 * half + 1].mean(2).max(0)
        for half in _HALF_WIDTHS
    ]
    best, flanks = np.argmax(contrasts, 0), np.empty(sides.shape[:2])
    for index, half in enumerate(_HALF_WIDTHS):
        near = sides[:, best == index, : 3 * half + 3]
        crest = near[..., : 1 + half // 4].mean((0, 2))
        # The lowest place, and not the farthest, since another line may be close.
        ground = scipy.ndimage.uniform_filter1d(near, half + 1, mode="nearest")[..., half:].min(2)
        excess = (near - (crest + ground)[..., None] / 2) * (crest > ground)[..., None]
        is_crossing = (excess[..., :-1] > 0) & (excess[..., 1:] <= 0)
        last = is_crossing.argmax(2)[..., None]
        above, below = (np.take_along_axis(excess, last + k, 2)[..., 0] for k in (0, 1))
        fall = np.where(is_crossing.any(2), above - below, np.nan)
        flanks[:, best == index] = last[..., 0] + above / fall
    return np.vstack([flanks, 2 * np.take(_HALF_WIDTHS, best)])
