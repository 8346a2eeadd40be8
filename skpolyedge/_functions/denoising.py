"""The public functions that remove and measure noise."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skpolyedge._functions.decomposition import Decomposition
from skpolyedge._functions.docs import shared_docs
from skpolyedge._functions.request import Request
from skpolyedge._input.image import Image
from skpolyedge._input.options import (
    DEFAULT_MAX_NUM_ITER,
    DEFAULT_TOL,
    Sigma,
    Spacing,
)
from skpolyedge._model.wanted import Wanted
from skpolyedge._run import pipeline
from skpolyedge._run.kinds import measure
from skpolyedge._run.shipped import Denoised, Edges


@shared_docs
def decompose(
    image: ArrayLike,
    *,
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
) -> Decomposition:
    """Model an image as polynomial patches whose parameters all jump at the same pixels.

    Parameters
    ----------
    $image
    $scale
    $model
    $channel_axis
    $mask
    $running

    Returns
    -------
    Decomposition
        The denoised image, the parameter maps, and how the solve went.

    See Also
    --------
    denoise_polysparse : The denoised image alone, in less memory.

    References
    ----------
    M. Novosadová and P. Rajmic, "Image edges resolved well when using an overcomplete
    piecewise-polynomial model".

    Examples
    --------
    >>> from skpolyedge import decompose, detect_edges, segment
    >>> from skpolyedge.datasets import make_piecewise_polynomial
    >>> image, _, _ = make_piecewise_polynomial(noise=10, random_state=0)
    >>> result = decompose(image)
    >>> round(result.sigma), result.parameter_maps.shape
    (10, (3, 128, 128))
    >>> edges, labels = detect_edges(result), segment(result)
    """
    job = Request.of(locals()).job(Edges(wanted=Wanted.ALL), whole="decompose")
    return Decomposition._from_fit(job.fit(), job.layout, job.options)


@shared_docs
def denoise_polysparse(
    image: ArrayLike,
    *,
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
    """Remove noise from an image, keeping its edges sharp and its ramps smooth.

    A Dask array gives a lazy result.

    Parameters
    ----------
    $image
    $model
    $channel_axis
    $mask
    $running

    Returns
    -------
    ndarray
        The denoised image, in the shape and units of `image`, with missing pixels filled in.
        It is float32 if `image` is, and float64 otherwise.

    See Also
    --------
    decompose : The parameter maps too.

    Examples
    --------
    >>> from skpolyedge import denoise_polysparse
    >>> from skpolyedge.datasets import make_piecewise_polynomial
    >>> clean, _, _ = make_piecewise_polynomial(random_state=0)
    >>> noisy, _, _ = make_piecewise_polynomial(noise=30, random_state=0)
    >>> print((denoise_polysparse(noisy) - clean).std() < 10)
    True
    """
    job = Request.of(locals()).job(Denoised())
    return job.layout.outward(pipeline.read_out(job, job.dtype, job.shape[-1:]))


@shared_docs
def estimate_noise(
    image: ArrayLike, *, mask: ArrayLike | None = None, channel_axis: int | None = None
) -> float:
    """Estimate the standard deviation of the noise in an image.

    The noise may be correlated between neighbours, grow with brightness and vary across the
    frame. The step between coarse levels counts as noise. Clipped, flat and missing areas,
    impulses and fill values are left out, and texture is not counted.

    Parameters
    ----------
    $image
    $mask
    $channel_axis

    Returns
    -------
    float
        The standard deviation in the image's units; the root mean square where it differs
        between pixels or channels.

    Examples
    --------
    >>> from skpolyedge import estimate_noise
    >>> from skpolyedge.datasets import make_piecewise_polynomial
    >>> image, _, _ = make_piecewise_polynomial(noise=12, random_state=0)
    >>> round(estimate_noise(image))
    12
    """
    checked = Image.check(image, mask, channel_axis)
    if checked.is_lazy:
        if noise := measure(checked).compute():
            return noise.overall_sigma
        raise ValueError(
            "image is nearly all blank; pass the part that is not, or image.compute()."
        )
    checked.check_values()
    return measure(checked).overall_sigma
