"""Segments of an image: cut along every ridge, then merge what one polynomial fits."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from skimage import measure, segmentation

from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Fit
from skpolyedge._segments.polynomials import Labels, Polynomials
from skpolyedge._segments.samples import Samples

# The squared misfit, in units of the noise, that is worth one region and one pixel of border.
_PRICES_WHEN_DENOISED, _PRICES = (4.0, 0.15), (28.0, 0.4)
_MIXTURE = 1.5  # The error of a pixel on an edge, in multiples of the gradient there.
_NUM_MOVES, _CORNER_PRICE, _DATA_SHARE = 6, 0.3, 0.3
_NEIGHBOURS = np.array([(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j])


def segment_image(fit: Fit) -> NDArray[np.int32]:
    """Connected regions, numbered from 1."""
    samples = Samples.of(fit)
    steepness = _steepness(samples.denoised)
    # A pixel on an edge is a mixture of both sides, and neither polynomial should answer for it.
    weights = 1 / (np.minimum(samples.variance, 1e6) + (_MIXTURE * steepness) ** 2)
    scale = fit.smoothing**2 * samples.observed.shape[2] ** 0.5

    def merge(labels: Labels, values: Floats, price: float, border_price: float) -> Labels:
        fits = Polynomials(labels, values, weights, samples.degree)
        return fits.merged(scale * price, scale * border_price)

    # Small regions are joined by the denoised image; noise would decide it otherwise.
    labels = _connected(segmentation.watershed(steepness))
    labels = merge(labels, samples.denoised, *_PRICES_WHEN_DENOISED)
    labels = merge(labels, samples.observed, *_PRICES)
    labels = _without_slivers(labels, samples, weights, scale * _PRICES[0], scale * _PRICES[1])
    labels = _connected(_with_borders_moved(labels, samples, weights))
    labels = merge(labels, samples.observed, *_PRICES)
    return (_connected(labels) + 1).astype(np.int32)


def _steepness(denoised: Floats) -> Floats:
    """The size of the gradient, less that of any ramp on which the pixel lies."""
    squares = np.zeros(denoised.shape[:2])
    for axis in (0, 1):
        if denoised.shape[axis] > 1:
            slope = np.gradient(denoised, axis=axis)
            ramp = ndimage.median_filter(slope, footprint=_comb(axis))
            squares += np.sum((slope - ramp) ** 2, axis=-1)
    return np.sqrt(squares)


def _comb(axis: int) -> NDArray[np.bool_]:
    """Five samples along `axis`, three pixels apart."""
    return np.moveaxis((np.arange(13) % 3 == 0)[:, None, None], 0, axis)


def _connected(labels: NDArray[np.integer]) -> Labels:
    return measure.label(labels, background=-1, connectivity=1).astype(np.int64) - 1


def _without_slivers(
    labels: Labels, samples: Samples, weights: Floats, price: float, border_price: float
) -> Labels:
    """Share out the small regions that no neighbour explains alone but two do, as on a crease."""
    fits = Polynomials(labels, samples.observed, weights, samples.degree)
    coefficients, neighbours = fits.coefficients(), fits.closest_neighbours()
    sizes = np.bincount(labels.ravel())
    is_small = sizes < sizes[neighbours].min(1)
    pixels = np.argwhere(is_small[labels])
    here = tuple(pixels.T)
    choices = np.stack([labels[here], *neighbours[labels[here]].T])
    values = np.stack([fits.evaluate(coefficients, choice, pixels) for choice in choices])
    # The denoised image chooses, since a free choice would fit the noise.
    best = 1 + np.sum((values[1:] - samples.denoised[here]) ** 2, -1).argmin(0), range(len(pixels))
    misfits = np.sum((values - samples.observed[here]) ** 2, -1) * weights[here]
    saved = border_price / 2 * segmentation.find_boundaries(labels, mode="thick")[here]
    costs = np.bincount(choices[0], misfits[best] - misfits[0] - saved, len(sizes))
    goes = is_small & (costs < price)
    goes &= ~goes[neighbours].any(1)
    labels = labels.copy()
    labels[here] = np.where(goes[choices[0]], choices[best], choices[0])
    return labels


def _with_borders_moved(labels: Labels, samples: Samples, weights: Floats) -> Labels:
    """Give each pixel on a border to the neighbour that fits it best, favouring smooth borders."""
    fits = Polynomials(labels, samples.observed, weights, samples.degree)
    coefficients = fits.coefficients()
    target = samples.denoised + _DATA_SHARE * (samples.observed - samples.denoised)
    labels, last = labels.copy(), np.array(labels.shape) - 1
    for _ in range(_NUM_MOVES):
        border = np.argwhere(segmentation.find_boundaries(labels, mode="thick"))
        # In four interleaved lots, so that no two neighbours move at once.
        for lot in range(4):
            pixels = border[border % 2 @ (2, 1) == lot]
            here = tuple(pixels.T)
            around = np.stack([labels[tuple(np.clip(pixels + n, 0, last).T)] for n in _NEIGHBOURS])
            choices = np.concatenate([labels[here][None], around[[1, 3, 4, 6]]])
            costs = [
                np.sum((fits.evaluate(coefficients, choice, pixels) - target[here]) ** 2, axis=1)
                / samples.variance[here]
                + _CORNER_PRICE * np.sum(around != choice, axis=0)
                for choice in choices
            ]
            labels[here] = choices[np.argmin(costs, axis=0), np.arange(len(pixels))]
    return labels
