"""The centre line of the band that the network gives round each edge."""

import numpy as np
from numpy.typing import NDArray

from skpolyedge._edges.suppression import is_maximum, nearby_peak
from skpolyedge._edges.thinning import CREST, LINK, thinned
from skpolyedge._simd.bands import in_bands
from skpolyedge._simd.filters import DOWN, RIGHT, blur, blur_reach
from skpolyedge._simd.lanes import Lanes, dot, where
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.stencil import Window, stencil

_LEAST = 0.1  # Lower maxima are not worth following.
# Blurs that round the band's flat top, and that take the ripples out of a soft edge's broad band.
_BLUR, _WIDE_BLUR = 0.4, 1.5
_DETAIL = 0.12  # The two count alike where they differ by this share of the band's height.
# The band lies evenly on both sides of a sharp step. This shift gives the later pixel the line.
_SHIFT = 0.2
_LINK_SHARE = 0.7  # A junction has no crest, but keeps this share of the height beside it.
_CREST_SHARE = 0.85  # Of the height beside it. A lower crest is a ripple on a flank, or a link.
_STRAIGHT = 3  # Crests in a column that show a line to be heading for the frame.


def centre_lines(band: Planes) -> NDArray[np.bool_]:
    def passes(part: Planes) -> Planes:
        narrow, wide = _rounded(part), blur(part, _WIDE_BLUR)
        detail = blur(_squared_difference(narrow, wide), _WIDE_BLUR)
        return _roles(_blended(narrow, wide, detail))

    roles, heights = in_bands(passes, [band], 2 * blur_reach(_WIDE_BLUR) + 2).values[..., 0]
    for from_a_side in roles, roles.T, roles[::-1], roles.T[::-1]:
        _reach_the_frame(from_a_side)
    return thinned(roles, heights)


def _reach_the_frame(roles: NDArray[np.floating]) -> None:
    """A network is less sure in the first row, but a crest that runs up to it goes on."""
    if len(roles) > _STRAIGHT:
        roles[0, (roles[0] == LINK) & (roles[1 : _STRAIGHT + 1] == CREST).all(0)] = CREST


@stencil(fields=1)
def _rounded(band: Window) -> list[Lanes]:
    steps = -1, 0, 1
    bell = np.exp(-0.5 * (np.add(steps, _SHIFT) / _BLUR) ** 2)
    taps = (bell / bell.sum()).tolist()
    return [dot(taps, [dot(taps, [band(0, i, j) for j in steps]) for i in steps])]


@stencil(fields=1)
def _squared_difference(one: Window, other: Window) -> list[Lanes]:
    return [(one() - other()) * (one() - other())]


@stencil(fields=1)
def _blended(narrow: Window, wide: Window, detail: Window) -> list[Lanes]:
    ratio = detail() / (wide() * wide() * _DETAIL**2 + 1e-6)
    return [narrow() + (wide() - narrow()) / (ratio * ratio + 1)]


@stencil(fields=2)
def _roles(band: Window) -> list[Lanes]:
    """Non-maximum suppression along the direction in which the band curves down most."""

    def bend(down: int, right: int) -> Lanes:
        lines = [
            band(0, i * right, i * down) * 2
            - band(0, i * right + down, i * down + right)
            - band(0, i * right - down, i * down - right)
            for i in (-1, 0, 1)
        ]
        return (lines[0] + lines[2]) * 0.25 + lines[1] * 0.5

    twist = (band(0, 1, -1) + band(0, -1, 1) - band(0, 1, 1) - band(0, -1, -1)) * 0.25
    peak, one = nearby_peak(band), band() * 0.0 + 1
    is_peak = is_maximum(band, (bend(*DOWN), twist, bend(*RIGHT)), 1.0, 0.0)
    link = where(is_peak, one * LINK, where(band() > peak * _LINK_SHARE, one * LINK, 0))
    role = where(is_peak & (band() > peak * _CREST_SHARE), one * CREST, link)
    return [where(band() > _LEAST, role, 0), band()]
