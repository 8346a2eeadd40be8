"""What a detector's edges are scored against: the lines that were given, or labels' outlines."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from skimage import morphology

from skpolyedge._input.edge_maps import as_binary, is_binary, outlines
from skpolyedge.metrics._matching import Maps, split_maps

# Lines have next to nothing 5 pixels deep, and a disc of radius 5 has this share.
_DEPTH, _FILLED = 5, 0.25
_BUSIEST = 0.75  # With more outline than this, the numbers are grey levels and no labels.
_THICK = 1.5  # Marked pixels for each of their middle line: from 1 to 1.4 if thin, and 2 if not.


def true_edges(y: Maps, *, thin: bool) -> list[np.ma.MaskedArray]:
    """`thin` says whether the detector's lines are, so that thick ones would cost it recall."""
    given = split_maps(y, "y")
    are_labels = any(map(_holds_labels, given))  # An empty frame among labels is one too.
    result = []
    for index, truth in enumerate(given):
        is_hidden = np.ma.getmaskarray(truth)
        edges = outlines(truth.filled(0), ~is_hidden) if are_labels and _is_whole(truth) else None
        if edges is None or edges.mean() > _BUSIEST:
            edges = as_binary(truth, f"y[{index}]" if len(given) > 1 else "y", max_ndim=3)
            edges = _thinned(edges) if thin and edges.ndim == 2 else edges
        result.append(np.ma.masked_array(edges, is_hidden))
    return result


def _is_whole(truth: np.ma.MaskedArray) -> bool:
    values = truth.filled(0)
    if values.dtype.kind not in "iuf" or not values.size:
        return False
    return bool(np.isfinite(values).all() and (values == values.round()).all())


def _holds_labels(truth: np.ma.MaskedArray) -> bool:
    if not _is_whole(truth):
        return False
    marks = truth.filled(0) != 0
    deep = ndimage.minimum_filter(marks, _DEPTH, mode="constant")
    return not is_binary(truth) or bool(deep.sum() > _FILLED * marks.sum())


def _thinned(edges: NDArray[np.bool_]) -> NDArray[np.bool_]:
    # Mirrored, so that of two pixels side by side the later is kept, as the detector has it.
    middle = morphology.thin(edges[:, ::-1])[:, ::-1]
    return middle if edges.sum() > _THICK * middle.sum() else edges
