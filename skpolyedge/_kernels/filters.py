"""Separable filters on `Planes`."""

from functools import cache

import numpy as np

from skpolyedge._kernels.lanes import Lanes, dot
from skpolyedge._kernels.planes import Planes
from skpolyedge._kernels.stencil import Window, stencil

Offset = tuple[int, int]
DOWN, RIGHT = (1, 0), (0, 1)


def blur(planes: Planes, sigma: float) -> Planes:
    """A Gaussian blur of every field, cut off at ``round(2.3 * sigma)`` pixels."""
    fields = planes.array.shape[2]
    blurred = planes.regrouped(1)
    for along in (DOWN, RIGHT):
        blurred = _correlate(blurred, taps=_gaussian(sigma), along=along)
    return blurred.regrouped(fields)


@cache
def _gaussian(sigma: float) -> tuple[float, ...]:
    reach = round(2.3 * sigma)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return tuple((taps / taps.sum()).tolist())


@stencil(fields=1)
def _correlate(image: Window, *, taps: tuple[float, ...], along: Offset) -> list[Lanes]:
    reach, (down, right) = len(taps) // 2, along
    pairs = [
        image(0, i * down, i * right) + image(0, -i * down, -i * right) for i in range(1, reach + 1)
    ]
    return [dot(taps[reach:], [image(), *pairs])]


@stencil(fields=1)
def median_of_five(image: Window, *, spacing: Offset) -> list[Lanes]:
    """The median of a pixel and two on either side of it, `spacing` apart."""
    a, b, middle, c, d = (image(0, i * spacing[0], i * spacing[1]) for i in range(-2, 3))
    low, high = a.minimum(b).maximum(c.minimum(d)), a.maximum(b).minimum(c.maximum(d))
    return [low.minimum(high).maximum(low.maximum(high).minimum(middle))]
