"""Non-maximum suppression. A tensor is the sum of the outer products of gradients."""

from collections.abc import Sequence
from functools import reduce

from skpolyedge._simd.lanes import TINY, Lanes, where
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.stencil import Window, stencil

# A sharp step is equally strong on both its sides. The later pixel gets it, and by a margin, so
# that neither rounding nor slight noise makes the line waver.
_MARGIN = 0.01
# The distance at which a pixel is compared across the edge.
_REACH = 0.88
_LINK_SHARE = 0.85  # Of the height beside it, for a pixel that may close a gap in a crest.


@stencil(fields=3, sum_channels=True)
def sobel_tensor(image: Window, known: Window) -> list[Lanes]:
    """The tensor of Sobel's gradient times `known`, scaled so that a ramp gives its slope."""
    down, right = (
        (rise(-1) + rise(0) * 2 + rise(1)) * (known() * 0.125)
        for rise in (
            lambda aside: image(0, 1, aside) - image(0, -1, aside),
            lambda aside: image(0, aside, 1) - image(0, aside, -1),
        )
    )
    return [down * down, down * right, right * right]


@stencil(fields=1)
def magnitude(tensor: Window) -> list[Lanes]:
    return [(tensor(0) + tensor(2)).sqrt()]


def size_or_maxima(tensor: Planes, thin: bool) -> Planes:
    return _maxima(magnitude(tensor), tensor) if thin else magnitude(tensor)


@stencil(fields=1)
def crests(size: Window, tensor: Window) -> list[Lanes]:
    """The maxima of a smooth `size`, with one pixel in each row or column that they cross."""
    is_upright = tensor(2) > tensor(0)
    before, after = (where(is_upright, size(0, 0, side), size(0, side, 0)) for side in (-1, 1))
    return [where(size() > after, where(before > size(), size() * 0.0, size()), 0)]


@stencil(fields=1)
def _maxima(size: Window, tensor: Window) -> list[Lanes]:
    """`size` where it is a maximum across the edge, its negative where it may link two, or 0."""
    link = where(size() > nearby_peak(size) * _LINK_SHARE, 0.0 - size(), 0)
    return [where(is_maximum(size, [tensor(k) for k in range(3)], _REACH, _MARGIN), size(), link)]


def nearby_peak(size: Window) -> Lanes:
    """The largest of a pixel and its neighbours, for use inside a formula."""
    return reduce(Lanes.maximum, [size(0, i, j) for i in (-1, 0, 1) for j in (-1, 0, 1)])


def is_maximum(size: Window, tensor: Sequence[Lanes], reach: float, margin: float) -> Lanes:
    """Non-maximum suppression along the tensor's main axis, for use inside a formula."""
    spread, shear = tensor[2] - tensor[0], tensor[1] * 2
    cosine = (spread / ((spread * spread + shear * shear).sqrt() + TINY)).minimum(1).maximum(-1)
    right, down = ((cosine + 1) * 0.5).sqrt() * reach, ((1 - cosine) * 0.5).sqrt() * reach
    # The normal points into the later pixels along its main axis.
    leans = shear < 0
    flip_down, flip_right = leans & (spread > 0), leans & (spread < TINY)

    def at(i: int, j: int) -> Lanes:
        return where(size.inside(i, j), size(0, i, j), size(0, i, j) * 0.5)

    def beside(side: int) -> Lanes:
        vertical = where(flip_down, at(-side, 0), at(side, 0))
        horizontal = where(flip_right, at(0, -side), at(0, side))
        corner = where(
            flip_down, at(-side, side), where(flip_right, at(side, -side), at(side, side))
        )
        near = size() + (horizontal - size()) * right
        return near + (vertical + (corner - vertical) * right - near) * down

    return (size() * (1 - margin) > beside(1)) & (size() * (1 + margin) > beside(-1))


@stencil(fields=1)
def half_width(size: Window) -> list[Lanes]:
    """`size` where it is over half of the largest beside it, so strong edges are no thicker."""
    peak = size(0, -1, 0).maximum(size(0, 1, 0)).maximum(size(0, 0, -1)).maximum(size(0, 0, 1))
    return [where(size() > peak * 0.55, size(), 0)]
