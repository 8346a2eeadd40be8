"""The public functions that give a map of edges."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skpolyedge._functions.decomposition import Decomposition
from skpolyedge._functions.docs import shared_docs
from skpolyedge._functions.request import Request
from skpolyedge._input.options import (
    DEFAULT_MAX_NUM_ITER,
    DEFAULT_TOL,
    EdgeOptions,
    Sigma,
    Spacing,
    Threshold,
)
from skpolyedge._run import pipeline
from skpolyedge._run.shipped import Edges


@shared_docs
def edge_strength(
    image: ArrayLike | Decomposition,
    *,
    mode: str = "parameters",
    thin: bool = False,
    scale: float | None = None,
    delta: float | None = None,
    sigma: Sigma = None,
    smoothing: float = 1.0,
    basis: str = "local",
    degree: int | None = None,
    num_reweights: int | None = None,
    horizontal_weight: float = 1.0,
    solver: str = "auto",
    tol: float = DEFAULT_TOL,
    max_num_iter: int = DEFAULT_MAX_NUM_ITER,
    refine: bool | None = None,
    outliers: bool | None = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mask: ArrayLike | None = None,
    workers: int = 1,
    verbose: bool = False,
) -> NDArray[np.floating]:
    """Measure how strong an edge each pixel of a noisy image is.

    A Dask array gives a lazy result.

    Parameters
    ----------
    $image_or_decomposition
    $mode
    $thin
    $scale
    $model
    $channel_axis
    $mask
    $running

    Returns
    -------
    ndarray
        The strength in the image's units, in the shape of `image` without its channels. It is 0 at
        missing pixels, and with `thin` off the thin lines.

    See Also
    --------
    detect_edges : The same, thresholded.

    Examples
    --------
    >>> import numpy as np
    >>> from skpolyedge import edge_strength
    >>> step = 100 * (np.arange(64) >= 40) + np.random.default_rng(0).normal(0, 20, (64, 64))
    >>> print(edge_strength(step, thin=True).mean(0).argmax() in (39, 40))
    True
    """
    request = Request.of(locals())
    source = request.source(Edges(EdgeOptions.check(mode, thin, scale=scale), "strength"))
    return source.layout.outward_plane(pipeline.read_out(source, source.dtype))


@shared_docs
def edge_probability(
    image: ArrayLike | Decomposition,
    *,
    thin: bool = False,
    scale: float | None = None,
    delta: float | None = None,
    sigma: Sigma = None,
    smoothing: float = 1.0,
    basis: str = "local",
    degree: int | None = None,
    num_reweights: int | None = None,
    horizontal_weight: float = 1.0,
    solver: str = "auto",
    tol: float = DEFAULT_TOL,
    max_num_iter: int = DEFAULT_MAX_NUM_ITER,
    refine: bool | None = None,
    outliers: bool | None = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mask: ArrayLike | None = None,
    workers: int = 1,
    verbose: bool = False,
) -> NDArray[np.floating]:
    """Give the probability that an edge passes through each pixel of a noisy image.

    It does not depend on the image's contrast or units, and it is what :func:`detect_edges` cuts
    by default. Without the network it is only a score, a half at the automatic threshold.
    A Dask array gives a lazy result.

    Parameters
    ----------
    $image_or_decomposition
    $thin
    $scale
    $model
    $channel_axis
    $mask
    $running

    Returns
    -------
    ndarray
        From 0 to 1, in the shape of `image` without its channels. It is 0 at missing pixels, and
        with `thin` off the thin lines.

    See Also
    --------
    edge_strength : How tall the edges are, in the image's units.

    Examples
    --------
    >>> import numpy as np
    >>> from skpolyedge import edge_probability
    >>> step = 100 * (np.arange(64) >= 40) + np.random.default_rng(0).normal(0, 20, (64, 64))
    >>> probability = edge_probability(step)
    >>> print(probability[:, 39:41].max(1).mean() > 0.8, probability[:, :30].mean() < 0.02)
    True True
    """
    request = Request.of(locals())
    source = request.source(Edges(EdgeOptions.check("parameters", thin), "probability"))
    return source.layout.outward_plane(pipeline.read_out(source, source.dtype))


@shared_docs
def detect_edges(
    image: ArrayLike | Decomposition,
    *,
    mode: str = "parameters",
    threshold: Threshold = None,
    thin: bool = False,
    scale: float | None = None,
    delta: float | None = None,
    sigma: Sigma = None,
    smoothing: float = 1.0,
    basis: str = "local",
    degree: int | None = None,
    num_reweights: int | None = None,
    horizontal_weight: float = 1.0,
    solver: str = "auto",
    tol: float = DEFAULT_TOL,
    max_num_iter: int = DEFAULT_MAX_NUM_ITER,
    refine: bool | None = None,
    outliers: bool | None = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mask: ArrayLike | None = None,
    workers: int = 1,
    verbose: bool = False,
) -> NDArray[np.bool_]:
    """Find the edges of a noisy image, or the change points of a signal.

    A Dask array gives a lazy result.

    Parameters
    ----------
    $image_or_decomposition
    $mode
    $threshold
    $thin
    $scale
    $model
    $channel_axis
    $mask
    $running

    Returns
    -------
    ndarray of bool
        True on edges, in the shape of `image` without its channels. A missing pixel is never one.

    See Also
    --------
    edge_strength : The map before the threshold.
    segment : Closed regions.

    Examples
    --------
    >>> from skpolyedge import detect_edges
    >>> from skpolyedge.datasets import make_piecewise_polynomial
    >>> from skpolyedge.metrics import edge_f1_score
    >>> image, _, truth = make_piecewise_polynomial(noise=20, random_state=0)
    >>> edge_f1_score(truth, detect_edges(image, thin=True), tolerance=1.5) > 0.85
    True
    """
    request = Request.of(locals())
    options = EdgeOptions.check(mode, thin, threshold, scale)
    source = request.source(Edges(options, "strength" if options.threshold else "grades"))
    return source.layout.outward_plane(pipeline.detect(source, options.threshold))
