"""Separable filters on `Planes`."""

from functools import cache, reduce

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


def median(planes: Planes, count: int, spacing: int) -> Planes:
    """For every field, the median of 3 or 5 pixels `spacing` apart, down and then across."""
    medians = planes.regrouped(1)
    for step in (spacing, 0), (0, spacing):
        medians = _median(medians, count=count, step=step)
    return medians.regrouped(planes.array.shape[2])


@stencil(fields=1)
def _median(image: Window, *, count: int, step: Offset) -> list[Lanes]:
    b, c = image(0, *step), image(0, -step[0], -step[1])
    if count == 5:  # The least and the greatest of the outer four cannot be the median.
        a, d = image(0, 2 * step[0], 2 * step[1]), image(0, -2 * step[0], -2 * step[1])
        b, c = a.minimum(b).maximum(c.minimum(d)), a.maximum(b).minimum(c.maximum(d))
    return [b.minimum(c).maximum(b.maximum(c).minimum(image()))]


def dilate(image: Planes, reach: int) -> Planes:
    """The maximum of one field over a square."""
    return _maximum(_maximum(image, reach=reach, along=DOWN), reach=reach, along=RIGHT)


@stencil(fields=1)
def _maximum(image: Window, *, reach: int, along: Offset) -> list[Lanes]:
    line = [image(0, i * along[0], i * along[1]) for i in range(-reach, reach + 1)]
    return [reduce(Lanes.maximum, line)]
