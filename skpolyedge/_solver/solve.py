"""Solve one image, in any basis and with either solver."""

from functools import partial

import numpy as np

from skpolyedge._input.options import ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import Noise
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads
from skpolyedge._solver.along_edges import refit_along_edges
from skpolyedge._solver.condat import Condat
from skpolyedge._solver.fused import Fused
from skpolyedge._solver.polynomial import single_polynomial
from skpolyedge._solver.problem import Problem, bounded_problem, penalised_problem
from skpolyedge._solver.results import Solved
from skpolyedge._solver.reweight import group_weights
from skpolyedge._solver.rounds import Rounds, run_rounds

# The weight of the jumps against half the squared misfit, in units of the noise: for a single
# solve, for the first of several, and after reweighting.
_ALONE, _FIRST, _LATER = 0.8, 1.27, 1.55
_CHANNEL_POWER = 0.22  # Noise lengthens a group by less than the root of three colours.
_SIGNAL_FACTOR = 5.0  # A jump in a signal has no neighbours along an edge to share its cost.

# The network needs only a rough solution. Without it, the refit along edges also makes up for
# an early stop, in which a longer primal step gets farther.
_BEFORE_NETWORK, _BEFORE_REFIT, _ONE_PROBLEM = Rounds(12, 12, 10.0), Rounds(8, 24), Rounds(12, 48)
_LONG_STEP = 0.09


def solve(values: Floats, options: ModelOptions, noise: Noise | None, threads: Threads) -> Solved:
    """Solve for `values`, ``(row, column, channel)`` in float64 with NaN for missing data."""
    basis = options.polynomials
    if options.is_penalised:
        assert noise is not None
        problem = penalised_problem(values, basis, options, noise, threads)
    else:
        problem = bounded_problem(values, basis, options, noise, threads)

    is_given = options.delta is not None
    maps = None if problem.delta is None else single_polynomial(problem, is_given=is_given)
    num_iter, residual = 0, 0.0
    if maps is None:
        maps, num_iter, residual = _iterate(problem, options)
    if options.refits and not basis.is_signal:
        refit_along_edges(maps, problem)
    return Solved(values, options, noise, problem, maps, num_iter, residual)


def _iterate(problem: Problem, options: ModelOptions) -> tuple[Planes, int, float]:
    first, later = _strengths(problem, options)
    # In the paper's bases every map moves the image, so each must be that much stiller.
    force = max(later) / len(problem.basis.powers) ** 0.5
    if problem.delta is None:
        force = max(sum(later), 1.0)
    solver: Fused | Condat
    if options.refits and not options.refine:
        solver, rounds = Fused(problem, force, step=_LONG_STEP), _BEFORE_REFIT
    else:
        solver = Condat(problem) if options.solver == "condat" else Fused(problem, force)
        rounds = _BEFORE_NETWORK if options.refine else _ONE_PROBLEM
    if not options.is_penalised:
        rounds = Rounds(solver.pilot, 3 * solver.stride)
    radii = problem.data.zeros(len(first), channels=1)
    radii.array[:] = np.array(first, radii.array.dtype)[:, None]
    reweighted = partial(group_weights, problem=problem, strengths=later)
    num_iter, residual = run_rounds(solver, radii, reweighted, rounds, options)
    return solver.maps, num_iter, residual


def _strengths(problem: Problem, options: ModelOptions) -> tuple[list[float], list[float]]:
    """The weight of each difference in the first solve, and before reweighting in later ones."""
    first = later = 1.0
    if problem.delta is None:
        scale = (
            options.smoothing
            * min(problem.data.channels, 3) ** _CHANNEL_POWER
            * problem.group_scale
        )
        scale *= _SIGNAL_FACTOR if problem.basis.is_signal else 1
        first, later = scale * (_FIRST if options.num_reweights else _ALONE), scale * _LATER
    shares = options.difference_weights
    return [first * share for share in shares], [later * share for share in shares]
