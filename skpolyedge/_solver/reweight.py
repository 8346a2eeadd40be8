"""Weights for the next solve that spare the jumps which the last one found.

This is the reweighting of Candès, Wakin and Boyd: a jump's cost falls as it grows, so strong edges
keep their height while flat areas can be smoothed harder.
"""

from functools import partial

from skpolyedge._model.difference import Difference
from skpolyedge._model.jumps import between, jump
from skpolyedge._simd.bands import in_bands
from skpolyedge._simd.filters import DOWN, RIGHT, Offset, blur, blur_reach, blurred, scaled
from skpolyedge._simd.lanes import Lanes, dot
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.stencil import Window, stencil
from skpolyedge._solver.problem import Problem

# A jump is blurred both before and after its size is taken. Before, noise cancels and a faint
# straight edge does not. After, thin lines and texture count too. Both are in units of the noise.
_COHERENT, _BUSY = 4.3, 1.3
_BLUR = 1.0
_SLOPE_EMPHASIS = 6.5  # On the squares: a crease is spread thinly over several pixels.
# Where the last solve removed more than the noise, it removed texture, and the next goes gentler.
_MISFIT_BLUR, _NOISE_MISFIT, _TEXTURE = 6.0, 1.08, 2.5
_BORDER_FACTORS = (1.6, 1.4, 1.2)  # On the cost of the outermost lines of groups.


def group_weights(maps: Planes, problem: Problem, strengths: list[float]) -> Planes:
    """A field of weights for each difference, from its strength down to 0."""
    inputs = [maps.mirrored(), problem.data, problem.weight, problem.level, problem.observed]
    weights = in_bands(partial(_weights, problem, strengths), inputs, blur_reach(_MISFIT_BLUR) + 2)
    if not problem.basis.is_signal:
        _stiffen_border(weights, problem)
    return weights


def _stiffen_border(weights: Planes, problem: Problem) -> None:
    """A speck of noise on the border has half an outline, so make that half cost more."""
    for field, difference in enumerate(problem.basis.differences):
        height, width = between(weights, difference.offset)
        groups = weights.field(field)[:height, :width]
        for side in groups, groups[::-1], groups.swapaxes(0, 1), groups.swapaxes(0, 1)[::-1]:
            for line, factor in zip(side, _BORDER_FACTORS, strict=False):
                line *= factor


def _weights(
    problem: Problem,
    strengths: list[float],
    maps: Planes,
    data: Planes,
    weight: Planes,
    level: Planes,
    observed: Planes,
) -> Planes:
    basis = problem.basis
    emphasis = (1.0,) + (_SLOPE_EMPHASIS if basis.is_local else 1.0,) * (len(basis.powers) - 1)
    if problem.delta is None:
        share = maps.constant(1 / maps.channels)
        misfit = blur(_misfit(maps, data, weight, level, share), _MISFIT_BLUR)
    else:  # The constraint has already settled the misfit.
        misfit = maps.constant(0.0)

    level = scaled(level, level.constant(problem.group_scale)) if problem.group_scale > 1 else level
    weights = maps.zeros(len(strengths), channels=1)
    for field, difference in enumerate(basis.differences):
        size, offset = between(maps, difference.offset), difference.offset
        jumps = _jump_blurred_sideways(maps, difference=difference, size=size)
        coherent = _squared_blurred_jump(jumps, observed, emphasis=emphasis, offset=offset)
        busy = _root_blurred_down(
            _squared_jump(maps, observed, difference=difference, emphasis=emphasis, size=size)
        )
        result = _weight(
            coherent, busy, misfit, level, maps.constant(strengths[field]), offset=offset
        )
        weights.array[: size[0], :, field] = result.array[:, :, 0]
    return weights


@stencil(fields=1, sum_channels=True)
def _misfit(
    maps: Window, data: Window, weight: Window, level: Window, share: Window
) -> list[Lanes]:
    residual = maps() - data()
    return [residual * residual * weight() * share() / level()]


@stencil(fields=lambda difference: len(difference.here))
def _jump_blurred_sideways(maps: Window, *, difference: Difference) -> list[Lanes]:
    sideways = difference.offset[1], difference.offset[0]

    def smooth(field: int, down: int = 0, right: int = 0) -> Lanes:
        return blurred(lambda k, i, j: maps(k, down + i, right + j), _BLUR, sideways, field)

    return jump(smooth, difference)


@stencil(fields=1, sum_channels=True)
def _squared_blurred_jump(
    jumps: Window, observed: Window, *, emphasis: tuple[float, ...], offset: Offset
) -> list[Lanes]:
    parts = [blurred(jumps, _BLUR, offset, field) for field in range(len(emphasis))]
    return [observed() * dot(emphasis, [part * part for part in parts])]


@stencil(fields=1, sum_channels=True)
def _squared_jump(
    maps: Window, observed: Window, *, difference: Difference, emphasis: tuple[float, ...]
) -> list[Lanes]:
    return [observed() * dot(emphasis, [part * part for part in jump(maps, difference)])]


@stencil(fields=1)
def _root_blurred_down(squares: Window) -> list[Lanes]:
    return [blurred(lambda *place: squares(*place).sqrt(), _BLUR, DOWN)]


@stencil(fields=1)
def _weight(
    coherent: Window,
    busy: Window,
    misfit: Window,
    level: Window,
    strength: Window,
    *,
    offset: Offset,
) -> list[Lanes]:
    noise = (level() + level(0, *offset)) * 0.5
    texture = ((misfit() + misfit(0, *offset)) * 0.5 - _NOISE_MISFIT).maximum(0) * _TEXTURE
    size = coherent().sqrt() * _COHERENT + blurred(busy, _BLUR, RIGHT) * _BUSY
    return [strength() * noise / (noise * (texture + 1) + size)]
