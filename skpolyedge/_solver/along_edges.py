"""Refit the pixels on edges, along the edges.

Reweighting frees a pixel on a strong edge from its neighbours on both sides, so it keeps its noise.
Such pixels are few but hold most of the error that is left. Their true neighbours lie along the
edge, at any angle, where horizontal and vertical differences cannot reach.
"""

from skpolyedge._model.jumps import step_vectors, structure_tensor
from skpolyedge._simd.bands import in_bands
from skpolyedge._simd.filters import blur, blur_reach
from skpolyedge._simd.lanes import TINY, Lanes, dot, where
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.stencil import Window, stencil
from skpolyedge._solver.problem import Problem

_REACH = 4  # Pixels to each side.
_TAPER = 6.5  # The distance at which a sample's weight would reach 0.
_DIRECTION_BLUR = 4.0
# In units of the noise: the gradient at which an edge has a direction, that at which the data are
# let back in, and the change beyond which the edge is taken to bend.
_FAINT, _STRONG, _BEND = 0.02, 0.25, 0.9
_DATA_SHARE = 0.18


def refit_along_edges(maps: Planes, problem: Problem) -> None:
    """Improve the first map of the local basis, in place."""

    def passes(maps: Planes, data: Planes, level: Planes) -> Planes:
        tensor = blur(structure_tensor(step_vectors(maps, problem.basis)), _DIRECTION_BLUR)
        change = _change(_with_some_data(maps, data, tensor, level), maps, tensor)
        bend = _mean_square(change, maps.constant(1 / maps.channels))
        return _accepted(maps, change, bend, tensor, level)

    inputs = [maps.mirrored(), problem.data, problem.level]
    maps.array[:, :, :1] = in_bands(passes, inputs, blur_reach(_DIRECTION_BLUR) + _REACH + 4).array


@stencil(fields=1)
def _with_some_data(maps: Window, data: Window, tensor: Window, level: Window) -> list[Lanes]:
    """Near strong edges, restore some of the contrast that the penalty took."""
    energy = tensor(0) + tensor(2)
    share = energy * _DATA_SHARE / (energy + level() * level() * _STRONG**2)
    return [maps() + share * (data() - maps())]


@stencil(fields=1)
def _change(source: Window, maps: Window, tensor: Window) -> list[Lanes]:
    """The mean of `source` along the edge, less the first map."""
    spread, shear = tensor(2) - tensor(0), tensor(1) * 2
    is_upright = spread > 0
    drift = 0.0 - shear / ((spread * spread + shear * shear).sqrt() + abs(spread) + TINY)

    def pair(along: int, aside: int) -> Lanes:
        upright = source(0, along, aside) + source(0, -along, -aside)
        return where(is_upright, upright, source(0, aside, along) + source(0, -aside, -along))

    total = source()
    total_weight: Lanes | float = 1.0
    stretch = (drift * drift + 1) * _TAPER**-2
    for along in range(1, _REACH + 1):
        # Lanes cannot each fetch their own pixel, so all that the line might cross are weighted.
        crossing, asides = drift * along, range(-along, along + 1)
        shares = [(1 - abs(crossing - aside)).maximum(0) for aside in asides]
        weight = (1 - stretch * along**2).maximum(0)
        total += weight * dot(shares, [pair(along, aside) for aside in asides])
        total_weight = weight * 2 + total_weight
    return [total / total_weight - maps()]


@stencil(fields=1, sum_channels=True)
def _mean_square(change: Window, share: Window) -> list[Lanes]:
    taps = {-1: 0.2, 0: 0.6, 1: 0.2}
    squares = [change(0, i, j) * change(0, i, j) * (taps[i] * taps[j]) for i in taps for j in taps]
    return [share() * sum(squares)]


@stencil(fields=1)
def _accepted(
    maps: Window, change: Window, bend: Window, tensor: Window, level: Window
) -> list[Lanes]:
    variance, spread, shear = level() * level(), tensor(2) - tensor(0), tensor(1) * 2
    energy = tensor(0) + tensor(2) + variance * _FAINT**2
    coherence = (spread * spread + shear * shear).sqrt() / energy
    return [maps() + change() * coherence / (bend() / (variance * _BEND**2) + 1)]
