"""The weight of each jump: the same everywhere at first, then lower where the last solve jumped."""

from dataclasses import dataclass

from skpolyedge._input.options import ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.spacing import neighbour_factor
from skpolyedge._simd.lanes import Lanes
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.stencil import Window, stencil
from skpolyedge._solver.problem import Problem
from skpolyedge._volumes.grid import Grid, squared_norm


@dataclass(frozen=True)
class Constants:
    """In units of the noise. examples/training/volume_weights.py fits them."""

    # Of the jumps against half the squared misfit: in a single solve, the first, and later ones.
    alone: float = 0.8
    first: float = 1.25
    later: float = 1.05
    # A later weight is divided by 1 + gain * |step|, once the steps have had this blur.
    gain: float = 1.5
    blur: float = 0.78


FITTED = Constants()

_CHANNEL_POWER = 0.22  # Noise lengthens a group by less than the root of three colours.
_THIN = 8  # With fewer voxels along an axis, those on its two ends matter.


def strengths(problem: Problem, grid: Grid, options: ModelOptions, weight: float) -> Floats:
    """The weight of each difference where nothing jumps. A constraint needs only their ratios."""
    axes = grid.axis_weights
    ratios = options.with_horizontal_weight(axes)
    if problem.delta is not None:
        return ratios
    # Exactly 2 for all but thin volumes, so that the blocks of a large one weigh alike.
    neighbours = [2 if size >= _THIN else 2 - 2 / size for size in grid.shape]
    channels = min(problem.data.channels, 3) ** _CHANNEL_POWER * problem.group_scale
    factor = neighbour_factor(float(axes @ neighbours))
    return ratios * (weight * options.smoothing * channels * factor)


def reweighted(
    maps: Planes, problem: Problem, grid: Grid, strengths: Floats, constants: Constants
) -> Planes:
    """A field of weights for each difference, from its strength down to 0."""
    weights = maps.zeros(len(strengths), channels=1)
    gain = maps.constant(constants.gain / problem.group_scale)
    for axis, difference in enumerate(problem.basis.differences):
        # Under the blur noise cancels, and a faint surface does not.
        steps = grid.blur(grid.jumps(maps, difference, count=1), constants.blur, difference.offset)
        squares = squared_norm(steps, problem.observed, count=1)
        result = _weight(squares, problem.level, maps.constant(strengths[axis]), gain)
        weights.array[:, :, axis] = result.array[:, :, 0]
    return weights


@stencil(fields=1)
def _weight(squares: Window, level: Window, strength: Window, gain: Window) -> list[Lanes]:
    return [strength() * level() / (level() + squares().sqrt() * gain())]
