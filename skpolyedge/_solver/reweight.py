"""Weights for the next solve that spare the jumps which the last one found.

This is the reweighting of Candès, Wakin and Boyd: a jump's cost falls as it grows, so strong edges
keep their height while flat areas can be smoothed harder.
"""

from skpolyedge._jumps import jumps
from skpolyedge._kernels.filters import blur
from skpolyedge._kernels.lanes import Lanes, dot
from skpolyedge._kernels.planes import Planes
from skpolyedge._kernels.stencil import Window, stencil
from skpolyedge._solver.problem import Floats, Problem

# A jump is blurred both before and after its size is taken. Before, noise cancels and a faint
# straight edge does not. After, thin lines and texture count too. Both are in units of the noise.
_COHERENT, _BUSY = 4.3, 1.3
_SLOPE_EMPHASIS = 6.5  # On the squares: a crease is spread thinly over several pixels.
# Where the last solve removed more than the noise, it removed texture, and the next goes gentler.
_MISFIT_BLUR, _NOISE_MISFIT, _TEXTURE = 6.0, 1.08, 2.5


def group_weights(maps: Planes, problem: Problem) -> list[Floats]:
    """For each difference, weights ``(row, column)`` between 0 and 1."""
    basis = problem.basis
    emphasis = (1.0,) + (_SLOPE_EMPHASIS if basis.is_local else 1.0,) * (len(basis.powers) - 1)
    misfit = _squared_misfit(maps, problem)
    weights = []
    for difference in basis.differences:
        jump = jumps(maps.mirrored(), difference)
        coherent = _squared_size(blur(jump, 1.0), emphasis=emphasis)
        busy = blur(_root(_squared_size(jump, emphasis=emphasis)), 1.0)
        weight = _weight(coherent, busy, misfit, problem.level, offset=difference.offset)
        weights.append(weight.field(0)[..., 0])
    return weights


def _squared_misfit(maps: Planes, problem: Problem) -> Planes:
    """Its local mean, relative to the noise."""
    if problem.delta is not None:  # The constraint has already settled the misfit.
        return maps.constant(0.0)
    share = maps.constant(1 / maps.channels)
    return blur(_misfit(maps, problem.data, problem.weight, problem.level, share), _MISFIT_BLUR)


@stencil(fields=1, sum_channels=True)
def _misfit(
    maps: Window, data: Window, weight: Window, level: Window, share: Window
) -> list[Lanes]:
    residual = maps() - data()
    return [residual * residual * weight() * share() / level()]


@stencil(fields=1, sum_channels=True)
def _squared_size(jump: Window, *, emphasis: tuple[float, ...]) -> list[Lanes]:
    return [dot(emphasis, [jump(k) * jump(k) for k in range(len(emphasis))])]


@stencil(fields=1)
def _root(squares: Window) -> list[Lanes]:
    return [squares().sqrt()]


@stencil(fields=1)
def _weight(
    coherent: Window, busy: Window, misfit: Window, level: Window, *, offset: tuple[int, int]
) -> list[Lanes]:
    noise = (level() + level(0, *offset)) * 0.5
    texture = ((misfit() + misfit(0, *offset)) * 0.5 - _NOISE_MISFIT).maximum(0) * _TEXTURE
    return [noise / (noise * (texture + 1) + coherent().sqrt() * _COHERENT + busy() * _BUSY)]
