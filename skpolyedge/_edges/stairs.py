"""Make one step of a soft edge, which the solver turns into stairs about as tall as the noise."""

from skpolyedge._edges.ridges import magnitude
from skpolyedge._model.jumps import structure_tensor
from skpolyedge._simd.filters import dilate
from skpolyedge._simd.lanes import TINY, Lanes
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.stencil import Window, stencil

_SURROUNDINGS = 13  # Wide enough to see a sharp edge from anywhere on its blurred flank.
_SHARP = 2.6  # A lone sharp edge is over three times stronger before the blur than after.
_FAINTEST, _TALLEST_STAIR = 0.24, 2.0  # In units of the noise.
_COARSE_GAIN = 1.3  # Gives back what the blur takes from a soft edge.


def without_stairs(fine: Planes, fine_size: Planes, coarse: Planes, noise: Planes) -> Planes:
    """The `fine` step vectors, or the `coarse` ones wherever the edge is soft."""
    sizes = fine_size, magnitude(structure_tensor(coarse))
    return _blend(fine, coarse, *(dilate(size, _SURROUNDINGS) for size in sizes), noise)


@stencil(fields=2)
def _blend(
    fine: Window, coarse: Window, peak: Window, coarse_peak: Window, noise: Window
) -> list[Lanes]:
    share = (
        _exceeds(coarse_peak() * _SHARP, peak())
        * _exceeds(coarse_peak(), noise() * _FAINTEST)
        * _exceeds(noise() * _TALLEST_STAIR, peak() - coarse_peak())
    )
    return [fine(k) + (coarse(k) * _COARSE_GAIN - fine(k)) * share for k in range(2)]


def _exceeds(value: Lanes, limit: Lanes) -> Lanes:
    """From 0 at the limit to 1 at a third above it, so that lines do not break."""
    return ((value / limit.maximum(TINY) - 1) * 3).maximum(0).minimum(1)
