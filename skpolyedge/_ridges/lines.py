"""From the probability of a line to curves with widths, whichever network gave it."""

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._contours import Placed, linked
from skpolyedge._contours.arcs import normals_and_curvatures, smoothed
from skpolyedge._contours.chains import Chains
from skpolyedge._contours.crests import placed
from skpolyedge._edges.thresholds import STRONG
from skpolyedge._model.arrays import Floats
from skpolyedge._ridges.graph import Mask, tidied
from skpolyedge._ridges.profiles import cross_sections

Arrays = list[NDArray[np.float64]]

_MIN_LENGTH = 15  # In pixels of the working scale: a branch as short as a line is wide is a bump.
_WAVER = 0.05  # The share of its width by which a line's middle may stray from a smooth curve.
_NARROW = 3  # The width that is assumed until it is measured, in pixels of the working scale.


def measured_lines(
    lines: Mask,
    probability: Floats,
    image: Floats,
    *,
    black_ridges: bool | None = None,
    min_length: float | None = None,
    scale: float = 1.0,
) -> tuple[Arrays, Arrays]:
    """The curves along the thin `lines` that were cut from `probability`, and their widths.

    `image` is ``(row, column, channel)`` with NaN in holes. If `black_ridges` is None, the lines
    are taken to be what most of them are.
    """
    grey, holes = _brightness(image)
    lines = tidied(lines, _MIN_LENGTH * scale if min_length is None else min_length, scale)
    lines &= ~scipy.ndimage.binary_opening(holes, np.ones((3, 3)))  # Pinholes end no line.
    pixels, positions, is_kept = placed(lines * np.uint8(STRONG), probability, scale)
    chains = Chains.trace(pixels)
    if not len(chains.nodes):
        return [], []
    points = _smoothed(
        chains, positions[chains.nodes], np.full(len(chains.nodes), _NARROW * scale), scale
    )
    if black_ridges is None:
        around = scipy.ndimage.uniform_filter(grey, 2 * round(_MIN_LENGTH * scale) + 1)
        black_ridges = bool(np.median((grey - around)[lines]) < 0)
    normals, _ = normals_and_curvatures(chains, points, 2 * scale)
    sections = cross_sections(-grey if black_ridges else grey, chains, points, normals, scale)
    shifts, widths = _where_clear(chains, *sections)
    points = _smoothed(chains, points + shifts[:, None] * normals, widths, scale)

    # A junction gets the mean of what its lines say.
    rows = np.column_stack([points.clip(-0.5, np.subtract(lines.shape, 0.5)), widths])
    counts = np.bincount(chains.nodes, minlength=len(pixels)).clip(1)
    means = np.stack([np.bincount(chains.nodes, row, len(pixels)) / counts for row in rows.T], 1)
    curves = linked([Placed(pixels, means, is_kept)])
    return [curve[:, :2].copy() for curve in curves], [curve[:, 2].copy() for curve in curves]


def _brightness(image: Floats) -> tuple[Floats, Mask]:
    """The mean of the channels, in which a missing value is its nearest known one; the holes."""
    total, is_missing = np.zeros(image.shape[:2]), np.isnan(image)
    for values, gaps in zip(np.moveaxis(image, -1, 0), np.moveaxis(is_missing, -1, 0), strict=True):
        if not gaps.any():
            total += values
        elif not gaps.all():
            total += values[*scipy.ndimage.distance_transform_edt(gaps, None, False, True)]
    total -= total.mean()  # So that float32 will do in any units.
    return (total / (np.ptp(total) or 1)).astype(np.float32), np.asarray(is_missing.all(-1))


def _smoothed(chains: Chains, points: Floats, widths: Floats, scale: float) -> Floats:
    normals, _ = normals_and_curvatures(chains, points, 2 * scale)
    return smoothed(chains, points, normals, np.square(_WAVER * np.maximum(widths, scale)))


def _where_clear(
    chains: Chains, shifts: Floats, widths: Floats, is_clear: Mask
) -> tuple[Floats, Floats]:
    """Interpolate along each line where its profile is not clear, or runs along another line."""
    reach = np.ceil(widths).astype(np.int64)
    for side in reach, -reach:
        is_clear = is_clear & (chains.degrees[chains.along(side)] <= 2)
    for line in map(slice, chains.starts[:-1], chains.starts[1:]):
        if len(clear := np.flatnonzero(is_clear[line])):
            for values in shifts[line], widths[line]:
                values[:] = np.interp(np.arange(len(values)), clear, values[clear])
        else:
            shifts[line], widths[line] = 0, widths[line].min()
    return shifts, widths
