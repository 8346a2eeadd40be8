"""Filters on `Planes`, each one axis at a time."""

from collections.abc import Callable
from functools import cache, reduce

import numpy as np

from skpolyedge._simd.lanes import Lanes, dot
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.stencil import Window, stencil

Offset = tuple[int, int]
DOWN, RIGHT = (1, 0), (0, 1)


def blur(planes: Planes, sigma: float) -> Planes:
    """A Gaussian blur of every field, cut off at `blur_reach`."""
    fields = planes.array.shape[2]
    return _blur_along(blur_down(planes.regrouped(1), sigma), sigma=sigma, along=RIGHT).regrouped(
        fields
    )


def blur_down(image: Planes, sigma: float) -> Planes:
    """The first half of `blur`, for one field. A formula can do the other with `blurred`."""
    return _blur_along(image, sigma=sigma, along=DOWN)


def blur_reach(sigma: float) -> int:
    return max(1, round(2.3 * sigma))


@cache
def _gaussian(sigma: float) -> tuple[float, ...]:
    reach = blur_reach(sigma)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return tuple((taps / taps.sum())[reach:].tolist())


@stencil(fields=1)
def _blur_along(image: Window, *, sigma: float, along: Offset) -> list[Lanes]:
    return [blurred(image, sigma, along)]


def blurred(image: Callable[..., Lanes], sigma: float, along: Offset, field: int = 0) -> Lanes:
    """One axis of `blur`, for use inside a formula."""
    taps, (down, right) = _gaussian(sigma), along
    terms = [image(field, 0, 0)] + [
        image(field, i * down, i * right) + image(field, -i * down, -i * right)
        for i in range(1, len(taps))
    ]
    return dot(taps, terms)


def scaled(planes: Planes, factor: Planes) -> Planes:
    """Every field times the one field of `factor`."""
    return _scaled(planes, factor, fields=planes.array.shape[2])


@stencil(fields=lambda fields: fields)
def _scaled(image: Window, factor: Window, *, fields: int) -> list[Lanes]:
    return [image(k) * factor() for k in range(fields)]


def median(planes: Planes, spacing: int) -> Planes:
    """For every field, the median of five pixels `spacing` apart, down and then across."""
    medians = planes.regrouped(1)
    for step in (spacing, 0), (0, spacing):
        medians = _median(medians, step=step)
    return medians.regrouped(planes.array.shape[2])


@stencil(fields=1)
def _median(image: Window, *, step: Offset) -> list[Lanes]:
    a, b, c, d = (image(0, i * step[0], i * step[1]) for i in (-2, -1, 1, 2))
    # The least and the greatest of the outer four cannot be the median.
    return [middle(image(), a.minimum(b).maximum(c.minimum(d)), a.maximum(b).minimum(c.maximum(d)))]


def middle(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    """The median of three, for use inside a formula."""
    return b.minimum(c).maximum(b.maximum(c).minimum(a))


def dilate(image: Planes, reach: int) -> Planes:
    """The maximum of one field over a square."""
    return _maximum(_maximum(image, reach=reach, along=DOWN), reach=reach, along=RIGHT)


@stencil(fields=1)
def _maximum(image: Window, *, reach: int, along: Offset) -> list[Lanes]:
    line = [image(0, i * along[0], i * along[1]) for i in range(-reach, reach + 1)]
    return [reduce(Lanes.maximum, line)]
