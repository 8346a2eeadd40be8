"""The public function that gives objects to count and measure."""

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
    flag,
    integer,
)
from skpolyedge._objects.finding import find_objects


@shared_docs
def segment_objects(
    image: ArrayLike | Decomposition,
    *,
    dark_objects: bool | None = None,
    min_size: int | None = None,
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
    """Label the things that lie on a ground, such as nuclei, grains, bands or bacteria.

    Objects that touch are parted. An empty or merely shaded field has none. :doc:`/regions` has
    the method and its limits.

    Parameters
    ----------
    image : array_like or Decomposition
        An image or a volume, as :func:`decompose` takes it, or its result.
    dark_objects : bool or None, default=None
        Whether the objects are darker than their ground. None chooses, once for the whole image.
        Say which if there are things of both kinds, as in stained tissue with pale gaps.
    min_size : int or None, default=None
        Objects of fewer pixels or voxels become ground. None is a twentieth of the median size
        of those found, and at least 5.
    $scale
    $model
    $channel_axis
    $mask
    $running

    Returns
    -------
    ndarray of int32
        0 for the ground and for missing pixels, and a label from 1 for each object, as
        :func:`skimage.measure.regionprops_table` takes them. It has the shape of `image` without
        its channels.

    Examples
    --------
    >>> import numpy as np
    >>> from skpolyedge import segment_objects
    >>> rows, columns = np.indices((64, 96))
    >>> discs = np.hypot(rows - 32, np.abs(columns - 48) - 14) < 16  # Two that overlap.
    >>> labels = segment_objects(np.random.default_rng(0).normal(50 * discs, 10))
    >>> np.unique(labels).tolist()
    [0, 1, 2]
    """
    request = Request.of(locals())
    dark = None if dark_objects is None else flag("dark_objects", dark_objects)
    min_size = None if min_size is None else integer("min_size", min_size, 0)
    source = request.source(whole="segment_objects")
    if source.layout.ndim == 1:
        raise ValueError("image must be an image or a volume. For a signal's pieces, use segment.")
    return find_objects(source, dark, min_size)
