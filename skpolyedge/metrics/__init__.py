"""Scores that compare a map of edges with the true one."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skpolyedge._input.edge_maps import channels_last, relative_sobel
from skpolyedge._input.options import is_real
from skpolyedge.metrics._matching import Maps, check_tolerance, pooled_counts
from skpolyedge.metrics._scorer import DrawingScorer

__all__ = ["edge_f1_score", "edge_precision_recall", "make_edge_f1_scorer", "reference_edges"]


def edge_precision_recall(
    y_true: Maps, y_pred: Maps, *, tolerance: float = 0, sample_weight: ArrayLike | None = None
) -> tuple[float, float]:
    """Return the precision and the recall of predicted edges.

    Predicted and true edge pixels are paired one to one, as many as possible, so a
    thick line earns no more than a thin one. This is the rule of the Berkeley
    segmentation benchmark (BSDS). Counts are pooled over a collection of maps.

    Parameters
    ----------
    y_true : array_like or iterable of array_like
        The true edges: one map (2-D, or 1-D for a signal), a stack
        ``(n_maps, M, N)`` or ``(n_maps, L, M, N)``, or a list or pandas Series of maps
        of any sizes. So the map of one volume goes in a list. A map is boolean, or
        holds 0 and 1, or 0 and 255. A pixel that a masked array hides is left out of
        both maps.
    y_pred : array_like or iterable of array_like
        The predicted edges, one map of the same shape for each true one.
    tolerance : float, default=0
        The largest Euclidean distance within a pair, in pixels. With 1.5 a pixel may
        pair with any of its eight neighbours, and with 1.75 a voxel with any of its 26.
        BSDS uses 0.0075 of the image's diagonal.
    sample_weight : array_like of shape (n_maps,), optional
        The weight of each map's counts.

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
    Thin predicted edges against thick true ones get a warning, since they cannot score well.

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
    n_pairs, n_true, n_pred = pooled_counts(y_true, y_pred, tolerance, sample_weight)
    if n_true == n_pred == 0:
        return 1.0, 1.0
    return n_pairs / (n_pred or 1), n_pairs / (n_true or 1)


def edge_f1_score(
    y_true: Maps, y_pred: Maps, *, tolerance: float = 0, sample_weight: ArrayLike | None = None
) -> float:
    """Return the F1 score of predicted edges.

    Parameters
    ----------
    y_true : array_like or iterable of array_like
        The true edges: one binary map or a collection, as in `edge_precision_recall`.
    y_pred : array_like or iterable of array_like
        The predicted edges, one map of the same shape for each true one.
    tolerance : float, default=0
        Pixels pair one to one within this Euclidean distance, in pixels or voxels.
    sample_weight : array_like of shape (n_maps,), optional
        The weight of each map's counts.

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
    n_pairs, n_true, n_pred = pooled_counts(y_true, y_pred, tolerance, sample_weight)
    return 2 * n_pairs / (n_true + n_pred) if n_true + n_pred else 1.0


def make_edge_f1_scorer(tolerance: float = 0) -> Callable[..., float]:
    """Make a scorer of edge F1, for ``scoring=`` in scikit-learn.

    Parameters
    ----------
    tolerance : float, default=0
        Pixels pair one to one within this Euclidean distance, in pixels or voxels.

    Returns
    -------
    callable
        A picklable ``scorer(estimator, X, y)`` that gives `edge_f1_score` of ``y`` and
        ``estimator.predict(X)``, for any estimator or pipeline that predicts edge maps.
        ``y`` may hold label images, whose thin outlines are scored. If the estimator has
        ``thin=True``, thick lines in an image are thinned first. It takes ``sample_weight``.
        For a search to route weights to it, call its ``set_score_request(sample_weight=True)``.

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
    check_tolerance(tolerance)
    from sklearn.metrics import make_scorer  # Late, because it takes a second to load.

    scorer = make_scorer(edge_f1_score, tolerance=tolerance)
    return DrawingScorer(scorer, (make_edge_f1_scorer, (tolerance,)))


def reference_edges(
    clean: ArrayLike, threshold: float, *, channel_axis: int | None = None
) -> NDArray[np.bool_]:
    """Return the paper's ground truth: the thresholded Sobel magnitude of a clean image.

    The border is reflected, and the magnitude is divided by its maximum.

    Parameters
    ----------
    clean : array_like
        An image, a volume or a signal without noise. NaN and masked pixels are missing,
        and there is no edge on or beside them.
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
    return relative_sobel(channels_last(clean, channel_axis, "clean")) > threshold
