"""The public functions, in the style of scikit-image. Each settles its input and hands it on."""

import inspect
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skpolyedge import _edges
from skpolyedge._functions.decomposition import Decomposition
from skpolyedge._functions.docs import shared_docs
from skpolyedge._input.image import Image, Layout
from skpolyedge._input.options import (
    DEFAULT_MAX_NUM_ITER,
    DEFAULT_TOL,
    MODEL_OPTIONS,
    EdgeOptions,
    ModelOptions,
    Sigma,
    Threshold,
    check_workers,
    flag,
)
from skpolyedge._noise import noise_of
from skpolyedge._run import lazy as _lazy
from skpolyedge._run.job import Job, Reader, read_fit
from skpolyedge._segments import segment_image
from skpolyedge._signals import segment_signal


@shared_docs
def decompose(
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
    channel_axis: int | None = None,
    mask: ArrayLike | None = None,
    workers: int = 1,
    verbose: bool = False,
) -> Decomposition:
    """Model an image as polynomial patches whose parameters all jump at the same pixels.

    Parameters
    ----------
    $image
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
    job = _job(locals(), whole="decompose")
    fit = job.fit()
    layout, given = job.image.layout, job.options.delta
    return Decomposition._from_fit(fit, layout, given, job.num_iter, job.converged)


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
    job = _job(locals())
    return job.image.layout.outward(_lazy.denoised(job) if job.image.is_lazy else job.denoised())


@shared_docs
def edge_strength(
    image: ArrayLike | Decomposition,
    *,
    mode: str = "parameters",
    thin: bool = False,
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
    $model
    $channel_axis
    $mask
    $running

    Returns
    -------
    ndarray of shape (M, N) or (N,)
        The strength, in the image's units. It is 0 at missing pixels, and with `thin` off the
        ridges.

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
    arguments = dict(locals())
    options = EdgeOptions.check(mode, thin)
    strength, layout = _read(arguments, partial(_edges.strength, options))
    return layout.outward_plane(strength)


@shared_docs
def detect_edges(
    image: ArrayLike | Decomposition,
    *,
    mode: str = "parameters",
    threshold: Threshold = None,
    thin: bool = False,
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
    $model
    $channel_axis
    $mask
    $running

    Returns
    -------
    ndarray of bool, of shape (M, N) or (N,)
        True on edges. A missing pixel is never one.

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
    arguments = dict(locals())
    options = EdgeOptions.check(mode, thin, threshold)
    if options.threshold is None:
        grades, layout = _read(arguments, partial(_edges.grades, options), np.uint8)
    else:
        strength, layout = _read(arguments, partial(_edges.strength, options))
        grades = _edges.grades_by_fraction(strength, options.threshold)
        if options.threshold[0] == options.threshold[1]:
            return layout.outward_plane(grades > 0)
    hysteresis = _edges.hysteresis if isinstance(grades, np.ndarray) else _lazy.hysteresis
    return layout.outward_plane(hysteresis(grades))


@shared_docs
def segment(
    image: ArrayLike | Decomposition,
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
    channel_axis: int | None = None,
    mask: ArrayLike | None = None,
    workers: int = 1,
    verbose: bool = False,
) -> NDArray[np.int32]:
    """Cut an image or a signal into connected regions that one polynomial each explains.

    Neighbours are merged where one polynomial fits both within the noise. It is of degree
    `degree`, but a quadratic where an image was solved with planes. A larger `smoothing` gives
    fewer regions.

    Parameters
    ----------
    $image_or_decomposition
    $model
    $channel_axis
    $mask
    $running

    Returns
    -------
    ndarray of int32, of shape (M, N) or (N,)
        Labels from 1, as :func:`skimage.measure.regionprops` takes them. A missing pixel joins
        a region beside it.

    Examples
    --------
    >>> import numpy as np
    >>> from skpolyedge import segment
    >>> t = np.arange(300)
    >>> signal = np.where(t < 120, t / 4, 80 - t / 5) + np.random.default_rng(0).normal(0, 2, 300)
    >>> np.bincount(segment(signal))[1:].tolist()
    [120, 180]
    """
    arguments = dict(locals())
    if isinstance(image, Decomposition):
        _refuse_model_options(arguments)
        fit, layout = image._to_fit(), image._layout
    else:
        job = _job(arguments, whole="segment")
        fit, layout = job.fit(), job.image.layout
    return layout.outward_plane(segment_signal(fit) if layout.is_signal else segment_image(fit))


@shared_docs
def estimate_noise(
    image: ArrayLike, *, mask: ArrayLike | None = None, channel_axis: int | None = None
) -> float:
    """Estimate the standard deviation of the noise in an image.

    The noise may be correlated between neighbours and may grow with brightness. Clipped, flat
    and missing areas are left out, and texture is not counted.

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
        if noise := _lazy.noise(checked, None).compute():
            return noise.overall_sigma
        raise ValueError(
            "image is nearly all blank; pass the part that is not, or image.compute()."
        )
    checked.check_values()
    return noise_of(checked).overall_sigma


def _job(arguments: Mapping[str, Any], whole: str | None = None) -> Job:
    """Check a function's arguments. `whole` names a function that has no lazy form."""
    image = Image.check(arguments["image"], arguments["mask"], arguments["channel_axis"])
    options = ModelOptions.check(arguments, image.layout.is_signal)
    options.check_channels(image.shape[2])
    if image.is_lazy and whole:
        raise TypeError(f"{whole} needs the whole image at once; pass image.compute().")
    return Job(image, options, *_running(arguments))


def _running(arguments: Mapping[str, Any]) -> tuple[int, bool]:
    return check_workers(arguments["workers"]), flag("verbose", arguments["verbose"])


def _read(arguments: Mapping[str, Any], reader: Reader, dtype: Any = None) -> tuple[Any, Layout]:
    """One map of an image or a decomposition; by default in its float type."""
    image = arguments["image"]
    if isinstance(image, Decomposition):
        _refuse_model_options(arguments)
        dtype = dtype or image.denoised.dtype
        return read_fit(image._to_fit(), reader, dtype, *_running(arguments)), image._layout
    job = _job(arguments)
    read = _lazy.read if job.image.is_lazy else Job.read
    return read(job, reader, dtype or job.image.dtype), job.image.layout


def _refuse_model_options(arguments: Mapping[str, Any]) -> None:
    _running(arguments)
    defaults = inspect.signature(decompose).parameters
    for name in (*MODEL_OPTIONS, "mask", "channel_axis"):
        value = arguments[name]
        is_as_solved = name == "channel_axis" and value == arguments["image"].channel_axis
        if not (is_as_solved or np.array_equal(value, defaults[name].default)):
            raise ValueError(
                f"{name} has no effect on a Decomposition, which is already solved. "
                "Give it to decompose."
            )
