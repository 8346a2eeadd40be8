"""The image as a few fixed principal components of its channels.

For the shipped networks they are chosen anew for each image. What is taught may depend on the hue,
so here they are chosen once, to show the drawn edges best.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._input.image import Image, Layout, is_dask
from skpolyedge._model.arrays import Floats

MOST_COMPONENTS = 4
_FAINTEST = 1e-4  # Of the first component's variance. A fainter one holds only rounding.
_LARGEST_BOOST = 4.0


def as_image(pixels: Any) -> Image:
    return Image(pixels, None, Layout(2, -1))


def projected(pixels: Any, shares: Floats) -> Image:
    """One channel, from ``(row, column, channel)``. It is missing where any of those is."""
    if len(shares) == 1:
        return as_image(pixels)
    if is_dask(pixels):
        whole, meta = pixels.rechunk({2: -1}), np.empty((0, 0, 0))
        chunks = *whole.chunks[:2], (1,)
        return as_image(whole.map_blocks(_weighted_sum, shares, chunks=chunks, meta=meta))
    return as_image(_weighted_sum(pixels, shares))


def _weighted_sum(pixels: Any, shares: Floats) -> Floats:
    """Not a matrix product, whose rounding depends on where a pixel lies in its tile."""
    image, result = as_image(pixels), np.zeros((*pixels.shape[:2], 1))
    for rows in image.strips():
        for share, channel in zip(shares, image.part(rows).floats().T, strict=True):
            result[rows, :, 0] += share * channel.T
    return result


def choose_components(examples: Iterable[tuple[Any, NDArray[np.bool_]]]) -> Floats:
    """``(component, channel)``, from pieces of images and the pixels that lie on their edges.

    They are the principal axes of the gradients at those pixels, with each channel in units
    of its own contrast.
    """
    on_edges, covariance = np.sum([_moments(*example) for example in examples], 0)
    variances = np.diag(covariance)
    if not variances.any():
        return np.full((1, len(variances)), 1 / len(variances))
    gains = np.divide(1, np.sqrt(variances), np.zeros(len(variances)), where=variances > 1e-20)
    _, axes = np.linalg.eigh((on_edges + 1e-6 * covariance) * np.outer(gains, gains))
    axes = axes.T[::-1][:MOST_COMPONENTS]
    # Brighter stays brighter. The uneven weights settle a component whose own sum to 0.
    matrix = axes * np.where(axes @ np.geomspace(1, 1.1, len(gains)) < 0, -1, 1)[:, None] * gains
    powers = np.sum(matrix * (matrix @ covariance), 1)
    is_kept = powers > _FAINTEST * powers[0]
    boosts = np.minimum(np.sqrt(powers[0] / powers[is_kept]), _LARGEST_BOOST)
    # Rounded, so that the last bits of the image's units do not reach the training.
    return np.round(matrix[is_kept] * boosts[:, None] / np.abs(matrix[0]).sum(), 12)


def _moments(pixels: Any, is_edge: NDArray[np.bool_]) -> Floats:
    """The channels' products in the gradients on edges and in the values, whatever the units."""
    values = as_image(pixels).floats()
    is_known = ~np.isnan(values).any(-1)
    if not is_known.any():
        return np.zeros((2, values.shape[-1], values.shape[-1]))
    values -= np.median(values[is_known], 0)
    values[~is_known] = 0
    # A fill value or a hot pixel must not set the contrast.
    limits = np.quantile(np.abs(values[is_known]), 0.999, 0)
    values = values.clip(-limits, limits) / (limits.max() or 1)
    smooth = scipy.ndimage.uniform_filter(values, (3, 3, 1))
    down = (smooth[2:] - smooth[:-2])[is_edge[1:-1]]
    rises = np.concatenate([down, (smooth[:, 2:] - smooth[:, :-2])[is_edge[:, 1:-1]]])
    rows = smooth[is_known] - smooth[is_known].mean(0)
    covariance = rows.T @ rows / len(rows)
    moments = np.stack([rises.T @ rises / max(len(rises), 1), covariance])
    return moments / (np.trace(covariance) or 1)
