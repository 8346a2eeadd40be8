"""The loop that images and volumes share: short solves that yield weights, then the last one."""

import math
from collections.abc import Callable
from typing import NamedTuple

from skpolyedge._input.options import ModelOptions
from skpolyedge._simd.planes import Planes
from skpolyedge._solver.condat import Condat
from skpolyedge._solver.fused import Fused


class Rounds(NamedTuple):
    """Their lengths are fixed, so that all tiles weigh alike and stop together."""

    pilot: int  # The iterations of each solve that only yields weights.
    least: int  # The last solve is not judged before this many.
    leeway: float = 1.0  # On `tol`.


def run_rounds(
    solver: Fused | Condat,
    radii: Planes,
    reweighted: Callable[[Planes], Planes],
    rounds: Rounds,
    options: ModelOptions,
) -> tuple[int, float]:
    """Start from the weights `radii`. Returns the number of iterations and the residual."""
    solver.set_radii(radii)
    pilot = min(rounds.pilot, options.max_num_iter // (options.num_reweights + 1))
    for _ in range(options.num_reweights if pilot else 0):
        solver.iterate(pilot)
        solver.set_radii(reweighted(solver.maps))

    num_iter, residual, count = pilot * options.num_reweights, math.inf, rounds.least
    while num_iter < options.max_num_iter and not (residual <= options.tol > 0):
        count = min(count, options.max_num_iter - num_iter)
        residual = solver.iterate(count) / rounds.leeway
        num_iter, count = num_iter + count, solver.stride
    return num_iter, residual
