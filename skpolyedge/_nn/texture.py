"""Give back the fine texture that the network takes for noise.

It learnt to allow for a noise estimate that is too low, so it may remove more than there is. Where
the residual's local variance exceeds the noise's, Wiener's rule returns the excess.
"""

from skpolyedge._nn.features import Evidence
from skpolyedge._simd.bands import in_bands
from skpolyedge._simd.filters import RIGHT, blur_down, blur_reach, blurred
from skpolyedge._simd.lanes import Lanes
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.stencil import Window, stencil

_BLUR = 6.0
# Under that blur the variance of unit noise has a deviation of 1 / (6 √(2π)). This is three more.
_MOST_NOISE = 1.2


def with_texture(image: Planes, evidence: Evidence) -> Planes:
    """`image` is the network's result, of one field."""

    def passes(image: Planes, data: Planes, weight: Planes, level: Planes) -> Planes:
        return _returned(image, data, blur_down(_misfit(image, data, weight, level), _BLUR))

    inputs = [image, evidence.data, evidence.weight, evidence.level]
    return in_bands(passes, inputs, blur_reach(_BLUR))


@stencil(fields=1)
def _misfit(image: Window, data: Window, weight: Window, level: Window) -> list[Lanes]:
    return [(data() - image()) * (data() - image()) * weight() / level()]


@stencil(fields=1)
def _returned(image: Window, data: Window, misfit: Window) -> list[Lanes]:
    variance = blurred(misfit, _BLUR, RIGHT).maximum(_MOST_NOISE)
    return [image() + (data() - image()) * (1 - _MOST_NOISE / variance)]
