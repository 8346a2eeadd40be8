"""The public function that gives edges as curves."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skpolyedge import _contours
from skpolyedge._edges.thresholds import grade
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
from skpolyedge._run.pipeline import Job
from skpolyedge._run.shipped import Edges

_WAYS_OUT = {
    1: "For the change points of a signal, use np.flatnonzero(detect_edges(signal)).",
    3: "Take a volume one slice at a time, or give segment(volume) == label to "
    "skimage.measure.marching_cubes for a surface. For a colour image, pass channel_axis.",
}


@shared_docs
def find_edge_contours(
    image: ArrayLike | Decomposition,
    *,
    mode: str = "parameters",
    threshold: Threshold = None,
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
) -> list[NDArray[np.float64]]:
    """Find the edges of a noisy image as curves, to a fraction of a pixel.

    The lines of ``detect_edges(image, thin=True)`` are traced, over gaps of up to three pixels.
    Each is then placed by fitting the pixels round it with a polynomial on either side and the
    blur between them, so shading does not shift it and blur does not shrink a disc. It is
    smoothed only as far as the noise calls for.

    Parameters
    ----------
    image : array_like of shape (M, N), with one more axis for `channel_axis`, or Decomposition
        An image as :func:`decompose` takes it, or its result. With a result nothing is solved
        again, so the model options and `mask` must be left alone; only a new `scale` looks
        at the data again.
    $mode
    $threshold
    $scale
    $model
    $channel_axis
    $mask
    $running

    Returns
    -------
    list of ndarray of shape (n, 2)
        The (row, column) of points about a pixel apart, in order along each edge, and in pixels
        whatever the `spacing`. As in :func:`skimage.measure.find_contours`, pixel centres are
        whole numbers and a closed curve repeats its first point. Curves end where three or more
        meet, and share that point.

    See Also
    --------
    segment : Closed regions.
    skpolyedge.plot.plot_contours : Draw the curves.

    Examples
    --------
    >>> import numpy as np
    >>> from skpolyedge import find_edge_contours
    >>> radii = np.hypot(*(np.indices((64, 64)) - 31.7))
    >>> disc = 100 * np.clip(20.3 - radii + 0.5, 0, 1)
    >>> (outline,) = find_edge_contours(disc + np.random.default_rng(0).normal(0, 5, (64, 64)))
    >>> print(np.hypot(*(outline - 31.7).T).mean().round(1))
    20.3
    """
    request = Request.of(locals())
    options = EdgeOptions.check(mode, True, threshold, scale)
    source = request.source(Edges(options, "strength"), whole="find_edge_contours")
    if source.layout.ndim != 2:
        raise ValueError(f"find_edge_contours takes a 2-D image. {_WAYS_OUT[source.layout.ndim]}")
    return _contours.linked(_placed(source, options))


def _placed(source: Job, options: EdgeOptions) -> Iterator[_contours.Placed]:
    """The edges of each tile in turn."""
    strongest = None
    for tile, fit, threads in source.fits():
        filled = _contours.with_pinholes_filled(fit)
        if options.threshold is None:
            grades = source.kind.grades(options, filled, threads)
        else:
            strength = source.kind.strength(options, filled, threads)
            if strongest is None:
                is_whole = strength.shape == source.shape[:-1]
                strongest = strength.max() if is_whole else _strongest(source, options)
            grades = grade(strength, *(share * strongest for share in options.threshold))
        yield _contours.place(grades, fit, tile.core).moved(tile.core, tile.place)


def _strongest(source: Job, options: EdgeOptions) -> float:
    """This solves the image once more, which spares keeping all its tiles."""
    return max(
        source.kind.strength(options, _contours.with_pinholes_filled(fit), threads)[tile.core].max()
        for tile, fit, threads in source.fits()
    )
