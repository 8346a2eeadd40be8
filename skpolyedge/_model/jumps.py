"""Jumps between the polynomials of neighbouring pixels, which reweighting and edges both read."""

from collections.abc import Callable

from skpolyedge._model.basis import Basis
from skpolyedge._model.difference import Difference
from skpolyedge._simd.lanes import Lanes, dot, where
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.stencil import Window, stencil

_ACROSS = (1 / 8, 3 / 8, 3 / 8, 1 / 8)
_ALONG = (1 / 16, 4 / 16, 6 / 16, 4 / 16, 1 / 16)


def between(planes: Planes, offset: tuple[int, ...]) -> tuple[int, int]:
    """The size of a result that lies between neighbours; one pixel is its own neighbour."""
    return max(planes.height - offset[0], 1), max(planes.width - offset[1], 1)


def jump(maps: Callable[..., Lanes], difference: Difference) -> list[Lanes]:
    """Every component of one difference, for use inside a formula."""
    fields = range(len(difference.here[0]))
    return difference.jump([maps(k) for k in fields], [maps(k, *difference.offset) for k in fields])


def step_vectors(maps: Planes, basis: Basis) -> Planes:
    """The jump in the local polynomials' value, as a vector at each pixel. A ramp has none."""
    return _vectors(maps, basis.differences, continued=False)


def gradient(image: Planes) -> Planes:
    """The gradient of one field, which keeps its slope up to the border."""
    return _vectors(image, Basis("local", 0).differences, continued=True)


def _vectors(maps: Planes, differences: tuple[Difference, ...], continued: bool) -> Planes:
    parts = (_value_jump(maps, difference=d, size=between(maps, d.offset)) for d in differences)
    return _centred(*parts, size=(maps.height, maps.width), continued=continued)


@stencil(fields=1)
def _value_jump(maps: Window, *, difference: Difference) -> list[Lanes]:
    return jump(maps, difference)[:1]


@stencil(fields=2)
def _centred(vertical: Window, horizontal: Window, *, continued: bool) -> list[Lanes]:
    """Two differences as a vector (down, right): Sobel's gradient after a blur of 0.7 pixels."""
    downs, rights = [], []
    for i in range(-2, 2):
        down = dot(_ALONG, [vertical(0, i, j) for j in range(-2, 3)])
        right = dot(_ALONG, [horizontal(0, j, i) for j in range(-2, 3)])
        if not continued:
            down = where(vertical.inside(i, 0), down, 0)
            right = where(horizontal.inside(0, i if i < 0 else i + 1), right, 0)
        downs.append(down)
        rights.append(right)
    return [dot(_ACROSS, downs), dot(_ACROSS, rights)]


@stencil(fields=3, sum_channels=True)
def structure_tensor(vectors: Window) -> list[Lanes]:
    """The outer product of a vector (down, right) with itself, summed over the channels."""
    down, right = vectors(0), vectors(1)
    return [down * down, down * right, right * right]
