"""Scores that compare a map of edges with the true one."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, sparse
from scipy.sparse.csgraph import maximum_flow
from scipy.spatial import KDTree
from sklearn.metrics import make_scorer

from skpolyedge._image import Image
from skpolyedge._options import is_real

__all__ = ["edge_f1_score", "edge_precision_recall", "make_edge_f1_scorer", "reference_edges"]

_Maps = ArrayLike | Iterable[ArrayLike]


def edge_precision_recall(
    y_true: _Maps, y_pred: _Maps, *, tolerance: float = 0
) -> tuple[float, float]:
    """Return the precision and the recall of predicted edges.

    Predicted and true edge pixels are paired one to one, as many as possible, so a
    thick line earns no more than a thin one. This is the rule of the Berkeley
    segmentation benchmark (BSDS). Counts are pooled over a collection of maps.

    Parameters
    ----------
    y_true : array_like or iterable of array_like
        The true edges: one map (2-D, or 1-D for a signal), a stack
        ``(n_images, M, N)``, or a list or pandas Series of maps of any sizes. A map is
        boolean, or holds 0 and 1, or 0 and 255. A pixel that a masked array hides is
        left out of both maps.
    y_pred : array_like or iterable of array_like
        The predicted edges, one map of the same shape for each true one.
    tolerance : float, default=0
        The largest Euclidean distance within a pair, in pixels. With 1.5 a pixel may
        pair with any of its eight neighbours. BSDS uses 0.0075 of the image's diagonal.

    Returns
    -------
    precision : float
        The fraction of the predicted edge pixels that are paired.
    recall : float
        The fraction of the true edge pixels that are paired.

    See Also
    --------
    edge_f1_score : The harmonic mean of the two.

    Notes
    -----
    If neither side has an edge, both scores are 1. If only one has none, both are 0.

    Examples
    --------
    A line two pixels thick finds every true pixel, but half of it is spare:

    >>> import numpy as np
    >>> from skpolyedge.metrics import edge_precision_recall
    >>> truth, found = np.zeros((2, 8, 8), dtype=bool)
    >>> truth[:, 3] = True
    >>> found[:, 3:5] = True
    >>> edge_precision_recall(truth, found, tolerance=2)
    (0.5, 1.0)
    """
    n_pairs, n_true, n_pred = _pooled_counts(y_true, y_pred, tolerance)
    if n_true == n_pred == 0:
        return 1.0, 1.0
    return n_pairs / max(n_pred, 1), n_pairs / max(n_true, 1)


def edge_f1_score(y_true: _Maps, y_pred: _Maps, *, tolerance: float = 0) -> float:
    """Return the F1 score of predicted edges.

    Parameters
    ----------
    y_true : array_like or iterable of array_like
        The true edges: one binary map or a collection, as in `edge_precision_recall`.
    y_pred : array_like or iterable of array_like
        The predicted edges, one map of the same shape for each true one.
    tolerance : float, default=0
        Pixels pair one to one within this Euclidean distance, in pixels.

    Returns
    -------
    float
        The harmonic mean of precision and recall, from counts pooled over all the maps.
        It runs from 0 to 1, and two empty maps score 1.

    See Also
    --------
    edge_precision_recall : The two parts of this score.
    make_edge_f1_scorer : This score for scikit-learn's ``scoring=``.

    Examples
    --------
    >>> import numpy as np
    >>> from skpolyedge.metrics import edge_f1_score
    >>> truth = np.zeros((8, 8), dtype=bool)
    >>> truth[:, 3] = True
    >>> shifted = np.roll(truth, 1, axis=1)
    >>> edge_f1_score(truth, shifted), edge_f1_score(truth, shifted, tolerance=1)
    (0.0, 1.0)
    """
    n_pairs, n_true, n_pred = _pooled_counts(y_true, y_pred, tolerance)
    return 2 * n_pairs / (n_true + n_pred) if n_true + n_pred else 1.0


def make_edge_f1_scorer(tolerance: float = 0) -> Callable[..., float]:
    """Make a scorer of edge F1, for ``scoring=`` in scikit-learn.

    Parameters
    ----------
    tolerance : float, default=0
        Pixels pair one to one within this Euclidean distance, in pixels.

    Returns
    -------
    callable
        A picklable ``scorer(estimator, X, y)`` that gives `edge_f1_score` of ``y`` and
        ``estimator.predict(X)``, for any estimator or pipeline that predicts edge maps.

    Examples
    --------
    >>> from sklearn.base import BaseEstimator
    >>> from skpolyedge.datasets import make_piecewise_polynomial
    >>> from skpolyedge.metrics import make_edge_f1_scorer, reference_edges
    >>> class Sobel(BaseEstimator):
    ...     def predict(self, X):
    ...         return [reference_edges(image, 0.2) for image in X]
    >>> image, _, edges = make_piecewise_polynomial(random_state=0)
    >>> make_edge_f1_scorer(tolerance=1.5)(Sobel(), [image], [edges]) > 0.5
    True
    """
    # Checked now, since a grid search turns a scorer's error into a score of NaN.
    _check_tolerance(tolerance)
    return make_scorer(edge_f1_score, tolerance=tolerance)


def reference_edges(
    clean: ArrayLike, threshold: float, *, channel_axis: int | None = None
) -> NDArray[np.bool_]:
    """Return the paper's ground truth: the thresholded Sobel magnitude of a clean image.

    The border is reflected, and the magnitude is divided by its maximum.

    Parameters
    ----------
    clean : array_like
        An image without noise, or a 1-D signal. NaN and masked pixels are missing, and
        there is no edge on or beside them.
    threshold : float
        From 0 to 1. An edge is where the magnitude exceeds this fraction of its maximum.
    channel_axis : int, optional
        The colour axis. The magnitude is then the Euclidean norm over the channels.

    Returns
    -------
    ndarray of bool
        The edges, without the colour axis. A step is two pixels wide, and a constant
        image has none.

    Examples
    --------
    >>> from skpolyedge.metrics import reference_edges
    >>> reference_edges([[0, 0, 9, 9], [0, 0, 9, 9]], 0.15).astype(int)
    array([[0, 1, 1, 0],
           [0, 1, 1, 0]])
    """
    if not (is_real(threshold) and 0 <= threshold <= 1):
        raise ValueError(
            "threshold is a fraction of the strongest edge, from 0 to 1, such as 0.15; "
            f"got {threshold!r}."
        )
    return _relative_sobel(_channels_last(clean, channel_axis, "clean")) > threshold


def _channels_last(image: ArrayLike, channel_axis: int | None, name: str) -> NDArray[np.float64]:
    """Copy an image or a signal to floats, with NaN where missing and a last, colour axis."""
    checked = Image.check(image, None, channel_axis, name)
    return checked.layout.outward_plane(checked.floats())


def _relative_sobel(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the Sobel magnitude of a channels-last array, scaled to a maximum of 1."""
    magnitude = np.zeros(values.shape[:-1])
    for channel in np.moveaxis(values, -1, 0):
        for axis in range(channel.ndim):
            magnitude = np.hypot(magnitude, ndimage.sobel(channel, axis, mode="reflect"))
    magnitude[np.isnan(magnitude) | np.isnan(values).any(axis=-1)] = 0
    return magnitude / (magnitude.max() or 1.0)


def _check_tolerance(tolerance: float) -> None:
    if not (is_real(tolerance) and 0 <= tolerance < np.inf):
        raise ValueError(
            f"tolerance must be a finite distance in pixels, 0 or more; got {tolerance!r}."
        )


def _pooled_counts(y_true: _Maps, y_pred: _Maps, tolerance: float) -> tuple[int, int, int]:
    """Count the pairs, the true pixels and the predicted pixels of all the maps."""
    _check_tolerance(tolerance)
    true_maps, pred_maps = _split_maps(y_true, "y_true"), _split_maps(y_pred, "y_pred")
    if len(true_maps) != len(pred_maps):
        raise ValueError(
            f"y_true holds {len(true_maps)} map(s) and y_pred {len(pred_maps)}. "
            "Pass one predicted map for each true one."
        )
    n_pairs = n_true = n_pred = 0
    for index, (true_map, pred_map) in enumerate(zip(true_maps, pred_maps, strict=True)):
        where = f"[{index}]" if len(true_maps) > 1 else ""
        true, pred = _as_binary(true_map, f"y_true{where}"), _as_binary(pred_map, f"y_pred{where}")
        if true.shape != pred.shape:
            raise ValueError(
                f"y_true{where} has shape {true.shape} and y_pred{where} has shape "
                f"{pred.shape}. Both must have the shape of their image."
            )
        known = ~(np.ma.getmaskarray(true_map) | np.ma.getmaskarray(pred_map))
        true, pred = true & known, pred & known
        n_pairs += _count_pairs(true, pred, tolerance)
        n_true += int(true.sum())
        n_pred += int(pred.sum())
    return n_pairs, n_true, n_pred


def _split_maps(maps: Any, name: str) -> list[np.ma.MaskedArray]:
    """Turn one map or a collection into a list of maps."""
    if hasattr(maps, "__array__") and (array := np.asanyarray(maps)).dtype != object:
        items = list(array) if array.ndim == 3 else [array]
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


def _as_binary(edge_map: np.ma.MaskedArray, name: str) -> NDArray[np.bool_]:
    if edge_map.ndim not in (1, 2) or edge_map.size == 0:
        raise ValueError(
            f"{name} must be a 1-D or 2-D map that is not empty, with no colour axis; "
            f"got shape {edge_map.shape}."
        )
    if edge_map.dtype.kind in "biuf":
        values = edge_map.filled(0)
        edges = values != 0
        marks = values[edges].astype(np.float64)
        if (marks == 1).all() or (marks == 255).all():
            return edges
    raise ValueError(
        f"{name} must be binary: boolean, 0 and 1, or 0 and 255. "
        "Threshold a map of edge strength first, as in `strength > 0.2 * strength.max()`."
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
