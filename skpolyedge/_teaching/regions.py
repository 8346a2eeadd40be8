"""Closed regions, from the taught probabilities of an edge and of lying in an object."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._refine.layers import Singles
from skpolyedge._teaching import drawings
from skpolyedge._teaching.drawings import Mask
from skpolyedge._teaching.model import Model

Labels = NDArray[np.int32]

# The mean probability that a border needs: any border, and one between objects on a background.
# Those seldom touch, so more of the lines that cross them are false.
_BORDER, _CONTACT = 0.45, 0.6
_NUM_ROUNDS = 8
# A region is too small if it is under both these shares of these quantiles of the drawn areas.
_SMALL_SHARES, _QUANTILES = (0.7, 0.25), (0.1, 0.5)


def least_area(pieces: Sequence[Any], target: str) -> float:
    from skimage.measure import label

    areas = []
    for values, is_drawn in map(drawings.parts, pieces):
        marks = values.astype(np.int64) if target == "objects" else (values == 0) & is_drawn
        areas.append(np.bincount(label(marks, connectivity=1).ravel())[1:])
    if not len(found := np.concatenate(areas)):
        return 0.0
    return float(np.min(np.quantile(found, _QUANTILES, method="lower") * _SMALL_SHARES))


def regions(model: Model, edge: Singles, inside: Singles, is_hole: Mask) -> Labels:
    """Numbered from 1. Holes and the background are 0."""
    least, scale = model.least_area, model.lens.scale
    if not model.has_background:
        return _merged(_basins(edge, ~is_hole, scale), edge, _BORDER, least)

    gaps, _ = scipy.ndimage.label(~_without_specks(inside > 0.5, least))
    areas = np.bincount(gaps.ravel())
    areas[0] = 0
    # The middle of an object may be out of sight of its outline, but then has none of its own.
    is_filled = (areas < least) | ~_has_outline(gaps, edge, is_hole, _BORDER / 2)
    is_filled[areas.argmax()], is_filled[0] = False, True
    labels = _merged(_basins(edge, is_filled[gaps] & ~is_hole, scale), edge, _CONTACT, least)
    is_kept = _has_outline(labels, edge, is_hole, _BORDER)
    is_kept[0] = False
    return (np.cumsum(is_kept) * is_kept).astype(np.int32)[labels]


def _has_outline(labels: Labels, edge: Singles, is_hole: Mask, level: float) -> Mask:
    """For each label, whether the mean probability along its rim reaches `level`."""
    from skimage.segmentation import find_boundaries

    is_rim = find_boundaries(labels) & ~scipy.ndimage.binary_dilation(is_hole)
    return np.bincount(labels[is_rim], edge[is_rim] - level, labels.max() + 1) >= 0


def _without_specks(marks: Mask, least: float) -> Mask:
    labels, _ = scipy.ndimage.label(marks)
    return marks & (np.bincount(labels.ravel()) >= least)[labels]


def _basins(edge: Singles, is_kept: Mask, scale: float) -> Labels:
    """More than there are regions. They part at every neck, so a gap in a line does not leak."""
    from skimage.segmentation import watershed

    smooth = scipy.ndimage.gaussian_filter(edge, 0.7 * scale)
    room = scipy.ndimage.distance_transform_edt(is_kept & (smooth < _BORDER)).astype(np.float32)
    height = np.where(is_kept, smooth - 0.02 * np.sqrt(room / scale), np.inf)
    is_lowest = height == scipy.ndimage.minimum_filter(height, 2 * round(scale) + 1)
    seeds, count = scipy.ndimage.label(is_lowest & is_kept)
    basins = watershed(np.where(is_kept, height, 1), seeds, mask=is_kept)
    rest, _ = scipy.ndimage.label(is_kept & (basins == 0))
    return np.where(rest > 0, rest + count, basins)


def _merged(basins: Labels, edge: Singles, border: float, least: float) -> Labels:
    """Weak borders go first, and the others are then judged as wholes. Last go small regions."""
    ends, heights = [], []
    for labels, values in (basins, edge), (basins.T, edge.T):
        meet = (labels[1:] != labels[:-1]) & (labels[1:] > 0) & (labels[:-1] > 0)
        ends.append(np.stack([labels[1:][meet], labels[:-1][meet]]))
        heights.append(np.maximum(values[1:][meet], values[:-1][meet]))
    touching, height = np.concatenate(ends, 1), np.concatenate(heights)
    areas = np.bincount(basins.ravel())
    owners = np.arange(count := len(areas))

    def borders() -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        low, high = np.sort(owners[touching], 0)
        keys, which = np.unique((low * count + high)[low != high], return_inverse=True)
        means = np.bincount(which, height[low != high], len(keys)) / np.bincount(which)
        return np.stack(np.divmod(keys, count)), means

    def joined(pairs: NDArray[np.int64]) -> NDArray[np.int64]:
        ones, places = np.ones(pairs.shape[1], bool), tuple(pairs.astype(np.int32))
        graph = scipy.sparse.coo_array((ones, places), (count, count))
        groups = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
        return groups.astype(np.int64)[owners]

    for level in np.linspace(0, border, _NUM_ROUNDS + 1)[1:-1]:
        pairs, means = borders()
        owners = joined(pairs[:, means < level])
    while True:
        pairs, means = borders()
        if np.any(means < border):
            owners = joined(pairs[:, means < border])
            continue
        pairs = np.concatenate([pairs, pairs[::-1]], 1)[:, np.argsort(np.tile(means, 2))]
        pairs = pairs[:, np.bincount(owners, areas, count)[pairs[0]] < least]
        if not pairs.size:
            return np.unique(owners, return_inverse=True)[1].astype(np.int32)[basins]
        owners = joined(pairs[:, np.unique(pairs[0], return_index=True)[1]])
