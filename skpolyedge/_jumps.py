"""Jumps between the polynomials of neighbouring pixels, which reweighting and edges both read."""

from skpolyedge._basis import Basis
from skpolyedge._kernels.filters import DOWN, RIGHT
from skpolyedge._kernels.lanes import Lanes, dot
from skpolyedge._kernels.planes import Planes
from skpolyedge._kernels.primal_dual import Difference
from skpolyedge._kernels.stencil import Window, stencil

_ACROSS = (1 / 8, 3 / 8, 3 / 8, 1 / 8)
_ALONG = (1 / 16, 4 / 16, 6 / 16, 4 / 16, 1 / 16)


def between(planes: Planes, offset: tuple[int, int]) -> tuple[int, int]:
    """The size of a result that lies between neighbours; one pixel is its own neighbour."""
    return max(planes.height - offset[0], 1), max(planes.width - offset[1], 1)


def jumps(maps: Planes, difference: Difference) -> Planes:
    """Every component of one difference of the maps."""
    return _jumps(maps, difference=difference, size=between(maps, difference.offset))


def value_jumps(maps: Planes, basis: Basis) -> tuple[Planes, ...]:
    """The jump in the local polynomials' value, downward and rightward. A ramp has none."""
    return tuple(
        jumps(maps, Difference(d.offset, d.here[:1], d.there[:1])) for d in basis.differences
    )


def rises(image: Planes) -> tuple[Planes, Planes]:
    """The plain differences of one field, downward and rightward."""
    down, right = (jumps(image, Difference(o, ((1.0,),), ((1.0,),))) for o in (DOWN, RIGHT))
    return down, right


def centred(vertical: Planes, horizontal: Planes, like: Planes) -> Planes:
    """Two differences as a vector at each pixel: Sobel's gradient after a blur of 0.7 pixels."""
    return _centred(vertical, horizontal, size=(like.height, like.width))


@stencil(fields=lambda difference: len(difference.here))
def _jumps(maps: Window, *, difference: Difference) -> list[Lanes]:
    fields = range(len(difference.here[0]))
    return difference.jump([maps(k) for k in fields], [maps(k, *difference.offset) for k in fields])


@stencil(fields=2)
def _centred(vertical: Window, horizontal: Window) -> list[Lanes]:
    across, along = range(-2, 2), range(-2, 3)
    return [
        dot(_ACROSS, [dot(_ALONG, [vertical(0, i, j) for j in along]) for i in across]),
        dot(_ACROSS, [dot(_ALONG, [horizontal(0, j, i) for j in along]) for i in across]),
    ]


@stencil(fields=3, sum_channels=True)
def structure_tensor(vectors: Window) -> list[Lanes]:
    """The outer product of a vector (down, right) with itself, summed over the channels."""
    down, right = vectors(0), vectors(1)
    return [down * down, down * right, right * right]
