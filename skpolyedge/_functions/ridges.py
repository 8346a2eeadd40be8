"""The public functions that find thin lines: cracks, vessels, fibres and walls."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skpolyedge._functions.decomposition import Decomposition
from skpolyedge._functions.docs import shared_docs
from skpolyedge._functions.request import Request
from skpolyedge._input.options import (
    DEFAULT_MAX_NUM_ITER,
    DEFAULT_TOL,
    Sigma,
    Spacing,
    Threshold,
    check_threshold,
    flag,
    is_real,
)
from skpolyedge._ridges import Ridges, measured_lines
from skpolyedge._run import pipeline
from skpolyedge._run.decomposed import Decomposed

_WAYS_OUT = {
    1: "For the peaks of a signal, use scipy.signal.find_peaks.",
    3: "Take a volume one slice at a time, or find the cells between its walls with "
    "segment(volume, walls='bright'). For a colour image, pass channel_axis.",
}


@shared_docs
def ridge_probability(
    image: ArrayLike | Decomposition,
    *,
    black_ridges: bool = True,
    thin: bool = False,
    scale: float | None = None,
    delta: float | None = None,
    sigma: Sigma = None,
    smoothing: float = 1.0,
    degree: int | None = None,
    num_reweights: int | None = None,
    horizontal_weight: float = 1.0,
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
    """Give the probability that the middle of a thin line passes through each pixel.

    It does not depend on the image's contrast or units, and it is what :func:`detect_ridges` cuts
    by default. A Dask array gives a lazy result.

    Parameters
    ----------
    $ridge_image
    $black_ridges
    $ridge_thin
    $ridge_scale
    $model
    $channel_axis
    $mask
    $running

    Returns
    -------
    ndarray of shape (M, N)
        From 0 to 1. It is 0 at missing pixels, and with `thin` off the centre lines.

    Examples
    --------
    >>> import numpy as np
    >>> from skpolyedge import ridge_probability
    >>> image = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> image[:, 38:43] -= 40
    >>> print(ridge_probability(image).mean(0).argmax())
    40
    """
    request, ridges = Request.of(locals()), checked_ridges(black_ridges, thin)[0]
    source = _image_source(request, replace(ridges, output="probability"), "ridge_probability")
    return pipeline.read_out(source, source.dtype)


@shared_docs
def detect_ridges(
    image: ArrayLike | Decomposition,
    *,
    black_ridges: bool = True,
    thin: bool = False,
    threshold: Threshold = None,
    scale: float | None = None,
    delta: float | None = None,
    sigma: Sigma = None,
    smoothing: float = 1.0,
    degree: int | None = None,
    num_reweights: int | None = None,
    horizontal_weight: float = 1.0,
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
    """Find the middles of thin lines in a noisy image: cracks, vessels, fibres and walls.

    Steps, blobs and shading are not marked. A Dask array gives a lazy result.
    :doc:`/ridges` has the method.

    Parameters
    ----------
    $ridge_image
    $black_ridges
    $ridge_thin
    $ridge_threshold
    $ridge_scale
    $model
    $channel_axis
    $mask
    $running

    Returns
    -------
    ndarray of bool, of shape (M, N)
        True along the middle of each line. A missing pixel is never marked.

    See Also
    --------
    find_ridge_lines : The same as curves, with their widths.
    detect_edges : Steps, and so both sides of a line.

    Examples
    --------
    >>> import numpy as np
    >>> from skpolyedge import detect_ridges
    >>> image = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> image[:, 38:43] -= 40
    >>> print(detect_ridges(image, thin=True).sum(0).argmax())
    40
    """
    request, (ridges, levels) = Request.of(locals()), checked_ridges(black_ridges, thin, threshold)
    return pipeline.detect(_image_source(request, ridges, "detect_ridges"), levels)


@shared_docs
def find_ridge_lines(
    image: ArrayLike | Decomposition,
    *,
    return_width: bool = False,
    min_length: float | None = None,
    black_ridges: bool = True,
    threshold: Threshold = None,
    scale: float | None = None,
    delta: float | None = None,
    sigma: Sigma = None,
    smoothing: float = 1.0,
    degree: int | None = None,
    num_reweights: int | None = None,
    horizontal_weight: float = 1.0,
    tol: float = DEFAULT_TOL,
    max_num_iter: int = DEFAULT_MAX_NUM_ITER,
    refine: bool | None = None,
    outliers: bool | None = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mask: ArrayLike | None = None,
    workers: int = 1,
    verbose: bool = False,
) -> Any:
    """Find the middles of thin lines as curves, to a fraction of a pixel, and their widths.

    The lines of ``detect_ridges(image, thin=True)`` are traced, over gaps of up to six pixels
    times `scale`. Each is then centred between the flanks of its profile in the image.

    Parameters
    ----------
    $ridge_image
    return_width : bool, default=False
        Also give the widths.
    min_length : float or None, default=None
        Side branches and separate lines that are shorter, in pixels, are dropped. A stretch between
        two junctions stays. None is 15 times `scale`.
    $black_ridges
    $ridge_threshold
    $ridge_scale
    $model
    $channel_axis
    $mask
    $running

    Returns
    -------
    curves : list of ndarray of shape (n, 2)
        The (row, column) of points about a pixel apart, as from :func:`find_edge_contours`, in
        pixels whatever the `spacing`. A closed curve repeats its first point. Curves end where
        three or more meet, and share that point.
    widths : list of ndarray of shape (n,)
        Only with `return_width`: the full width at half contrast at each point, in pixels. It
        includes the blur of the lens.

    Examples
    --------
    >>> import numpy as np
    >>> from skpolyedge import find_ridge_lines
    >>> image = np.random.default_rng(0).normal(100, 5, (64, 64))
    >>> image[:, 38:43] -= 40
    >>> (curve,), (width,) = find_ridge_lines(image, return_width=True)
    >>> print(curve[:, 1].mean().round(1), width.mean().round())
    40.0 5.0
    """
    request, (ridges, levels) = Request.of(locals()), checked_ridges(black_ridges, True, threshold)
    return_width = flag("return_width", return_width)
    if min_length is not None and not (is_real(min_length) and min_length >= 0):
        raise ValueError(f"min_length must be None, or 0 or more pixels; got {min_length!r}.")
    source = _image_source(request, replace(ridges, in_holes=True), "find_ridge_lines", whole=True)
    fit = source.fit()
    whole = Decomposed(source.image, source.options, source.predictor, source.workers, whole=fit)
    curves, widths = measured_lines(
        pipeline.detect(whole, levels),
        fit.probability,
        fit.observed / fit.noise.scale,
        black_ridges=ridges.black,
        min_length=min_length,
        scale=fit.scale,
    )
    return (curves, widths) if return_width else curves


def checked_ridges(
    black_ridges: Any, thin: Any, threshold: Any = None
) -> tuple[Ridges, tuple[float, float] | None]:
    """The predictor for `pipeline.detect`, and its threshold."""
    levels = None if threshold is None else check_threshold(threshold)
    black, thin = flag("black_ridges", black_ridges), flag("thin", thin)
    return Ridges(black, thin, "strength" if levels else "grades"), levels


def check_network(source: pipeline.Job, name: str) -> None:
    is_solved = isinstance(source, Decomposed)
    if source.fit().probability is None if is_solved else not source.options.refine:
        raise ValueError(
            f"{name} needs the network, which is off for this solution. Leave refine, basis and "
            "num_reweights at their defaults, and give delta only with refine=True."
        )


def _image_source(request: Request, ridges: Ridges, name: str, whole: bool = False) -> pipeline.Job:
    source = request.source(ridges, name if whole else None)
    if source.layout.ndim != 2:
        raise ValueError(f"{name} takes a 2-D image. {_WAYS_OUT[source.layout.ndim]}")
    check_network(source, name)
    return source
