"""The public functions that give objects to measure."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skpolyedge._functions.decomposition import Decomposition
from skpolyedge._functions.docs import shared_docs
from skpolyedge._functions.request import Request
from skpolyedge._functions.ridges import check_network
from skpolyedge._input.options import (
    DEFAULT_MAX_NUM_ITER,
    DEFAULT_TOL,
    Sigma,
    Spacing,
    choice,
)
from skpolyedge._model.spacing import axis_weights
from skpolyedge._ridges import Ridges
from skpolyedge._run.shipped import Edges
from skpolyedge._segments import Mosaic, enclosed, regions
from skpolyedge._signals import segment_signal

_SMALLEST_CELL = 6  # Its side, in pixels of the working scale.


@shared_docs
def segment(
    image: ArrayLike | Decomposition,
    *,
    walls: str | None = None,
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
) -> NDArray[np.int32]:
    """Cut an image, a volume or a signal into the connected regions that its edges enclose.

    A closed outline encloses a region of its own. A blurred, shaded or textured object is one
    region, and blobs that touch are parted at a seam or a waist. A larger `smoothing` gives fewer
    regions, and a larger `scale` drops the small ones. :doc:`/regions` has the method.

    Parameters
    ----------
    $image_or_decomposition
    walls : {"dark", "bright"} or None, default=None
        Says that the regions are parted by thin lines, as cells are by membranes, and not by steps.
        Each wall is shared between its cells. It needs the network, and an image or a volume.
    $scale
    $model
    $channel_axis
    $mask
    $running

    Returns
    -------
    ndarray of int32
        Labels from 1, as :func:`skimage.measure.regionprops` takes them, in the shape of `image`
        without its channels. A missing pixel joins a region beside it.

    Examples
    --------
    >>> import numpy as np
    >>> from skpolyedge import segment
    >>> t = np.arange(300)
    >>> signal = np.where(t < 120, t / 4, 80 - t / 5) + np.random.default_rng(0).normal(0, 2, 300)
    >>> np.bincount(segment(signal))[1:].tolist()
    [120, 180]
    """
    request = Request.of(locals())
    if walls is not None:
        return _cells(request, choice("walls", walls, ("dark", "bright")))
    source = request.source(Edges(), whole="segment")
    if source.layout.ndim == 1:
        return source.layout.outward_plane(segment_signal(source.fit()))
    mosaic = Mosaic(source.shape[:-1])
    for tile, fit, threads in source.fits():
        probability = source.predictor.read_out(fit, threads)
        mosaic.add(regions(probability, fit), tile.core, tile.place)
    return mosaic.finished()


def _cells(request: Request, walls: str) -> NDArray[np.int32]:
    source = request.source(Ridges(black=walls == "dark"), whole="segment")
    if source.layout.ndim == 1:
        raise ValueError("walls needs an image or a volume; leave it at None for a signal.")
    check_network(source, "walls")
    mosaic = Mosaic(source.shape[:-1])
    for tile, fit, _ in source.fits():
        shape = fit.probability.shape
        units = fit.scale * axis_weights(fit.spacing, shape)
        min_size = np.clip(_SMALLEST_CELL * units, 1, shape).prod()
        level = fit.smoothing / (fit.smoothing + 1)  # It is the odds that a wall needs.
        cells = enclosed(fit.probability, np.ones(shape, bool), min_size, units, level)
        mosaic.add(cells - 1, tile.core, tile.place)
    return mosaic.finished()
