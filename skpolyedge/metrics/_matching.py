"""Pair the pixels of true and predicted edge maps, and count them."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, sparse
from scipy.sparse.csgraph import maximum_flow
from scipy.spatial import KDTree

from skpolyedge._input.caller import caller_level
from skpolyedge._input.edge_maps import as_binary
from skpolyedge._input.options import is_real
from skpolyedge._input.weights import check_weights

Maps = ArrayLike | Iterable[ArrayLike]

_THICK, _THIN, _FEWEST = 0.7, 0.05, 50


def check_tolerance(tolerance: float) -> None:
    if not (is_real(tolerance) and 0 <= tolerance < np.inf):
        raise ValueError(
            f"tolerance must be a finite distance in pixels, 0 or more; got {tolerance!r}."
        )


def pooled_counts(
    y_true: Maps, y_pred: Maps, tolerance: float, sample_weight: ArrayLike | None
) -> tuple[float, float, float]:
    """Count the pairs, the true pixels and the predicted pixels, as weighted sums over the maps."""
    check_tolerance(tolerance)
    true_maps, pred_maps = split_maps(y_true, "y_true"), split_maps(y_pred, "y_pred")
    if len(true_maps) != len(pred_maps):
        raise ValueError(
            f"y_true holds {len(true_maps)} map(s) and y_pred {len(pred_maps)}. "
            "Pass one predicted map for each true one."
        )
    weights, counts = check_weights(sample_weight, len(true_maps)), []
    in_blocks = np.zeros(2)
    for index, (true_map, pred_map) in enumerate(zip(true_maps, pred_maps, strict=True)):
        where = f"[{index}]" if len(true_maps) > 1 else ""
        true = as_binary(true_map, f"y_true{where}", max_ndim=3)
        pred = as_binary(pred_map, f"y_pred{where}", max_ndim=3)
        if true.shape != pred.shape:
            raise ValueError(
                f"y_true{where} has shape {true.shape} and y_pred{where} has shape "
                f"{pred.shape}. Both must have the shape of their image, with no colour axis."
            )
        known = ~(np.ma.getmaskarray(true_map) | np.ma.getmaskarray(pred_map))
        true, pred = true & known, pred & known
        if tolerance >= 1:  # Pixel for pixel, no warning is due.
            in_blocks += _in_blocks(true), _in_blocks(pred)
        counts.append((_count_pairs(true, pred, tolerance), true.sum(), pred.sum()))
    # Over all maps, since a slice that grazes a thin surface has a thick line.
    marks = np.array(counts)[:, 1:].sum(0)
    true_share, pred_share = in_blocks / np.where(marks < _FEWEST, np.nan, marks)
    if true_share > _THICK and pred_share < _THIN:
        warnings.warn(
            "The true edges are two or more pixels thick and the predicted ones are thin, so half "
            "of them can find no partner. Thin them, as find_boundaries(labels, mode='inner') does "
            "for objects on a ground, or give make_edge_f1_scorer the labels.",
            stacklevel=caller_level(),
        )
    n_pairs, n_true, n_pred = (weights @ np.array(counts)).tolist()
    return n_pairs, n_true, n_pred


def _in_blocks(edges: NDArray[np.bool_]) -> int:
    """The number of marks that lie in a full square or cube of side 2."""
    if edges.ndim == 1 or not edges.any():
        return 0
    return int(ndimage.binary_opening(edges, np.ones((2,) * edges.ndim)).sum())


def split_maps(maps: Any, name: str) -> list[np.ma.MaskedArray]:
    """Turn one map or a collection into a list of maps."""
    if hasattr(maps, "__array__") and (array := np.asanyarray(maps)).dtype != object:
        items = list(array) if array.ndim in (3, 4) else [array]
    elif isinstance(maps, Iterable) and not isinstance(maps, str | bytes):
        items = list(maps)
        if items and _is_one_map(items):
            items = [items]
    else:
        raise ValueError(f"{name} must be an edge map or a collection of them; got {maps!r}.")
    if not items:
        raise ValueError(f"{name} is empty. Pass at least one edge map.")
    try:
        return [np.ma.asarray(item) for item in items]
    except ValueError as error:
        raise ValueError(f"Each map in {name} must have rows of equal length.") from error


def _is_one_map(items: list[Any]) -> bool:
    """Tell one map written as a (nested) list from a list of maps, 1-D arrays included."""
    if all(np.isscalar(item) for item in items):
        return True
    return all(
        isinstance(row, list | tuple) and len(row) == len(items[0]) and all(map(np.isscalar, row))
        for row in items
    )


def _count_pairs(true: NDArray[np.bool_], pred: NDArray[np.bool_], tolerance: float) -> int:
    """Return the size of the largest one-to-one pairing within the tolerance."""
    if tolerance < 1:
        return int((true & pred).sum())
    true_points, pred_points = np.argwhere(true), np.argwhere(pred)
    n_true, n_pred = len(true_points), len(pred_points)
    if min(n_true, n_pred) == 0 or tolerance >= np.linalg.norm(true.shape):
        return min(n_true, n_pred)

    # The margin lets a rounded square root reach the neighbour that it stands for.
    near = KDTree(true_points).sparse_distance_matrix(
        KDTree(pred_points), float(tolerance) + 1e-9, output_type="ndarray"
    )
    # A unit flow runs source -> true -> predicted -> sink. SciPy's own bipartite matching
    # can take minutes on these long chains of pixels.
    source, sink = n_true + n_pred, n_true + n_pred + 1
    tails = np.concatenate([np.full(n_true, source), near["i"], np.arange(n_true, source)])
    heads = np.concatenate([np.arange(n_true), n_true + near["j"], np.full(n_pred, sink)])
    graph = sparse.csr_array(
        (np.ones(len(tails), np.int32), (tails.astype(np.int32), heads.astype(np.int32))),
        shape=(sink + 1, sink + 1),
    )
    return int(maximum_flow(graph, source, sink).flow_value)
