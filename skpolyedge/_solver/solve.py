"""The loop that every basis and both solvers share: reweight, converge, and return to the image."""

import math

import numpy as np

from skpolyedge._input.options import ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Solution
from skpolyedge._model.noise import Noise
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads
from skpolyedge._solver.along_edges import refit_along_edges
from skpolyedge._solver.condat import Condat
from skpolyedge._solver.fused import Fused
from skpolyedge._solver.polynomial import single_polynomial
from skpolyedge._solver.problem import Problem, bounded_problem, penalised_problem
from skpolyedge._solver.results import denoised_image, parameter_maps
from skpolyedge._solver.reweight import group_weights

# The weight of the jumps against half the squared misfit, in units of the noise: for a single
# solve, for the first of several, and after reweighting.
_ALONE, _FIRST, _LATER = 0.8, 1.27, 1.55
_CHANNEL_POWER = 0.22  # Noise lengthens a group by less than the root of three colours.
_SIGNAL_FACTOR = 5.0  # A jump in a signal has no neighbours along an edge to share its cost.

# The last solve of a penalised problem is not judged before this, so that tiles stop together.
_LEAST_ITERATIONS = 48


def solve(
    values: Floats,
    dtype: np.dtype,
    options: ModelOptions,
    noise: Noise | None,
    threads: Threads,
    *,
    keep_maps: bool,
) -> Solution:
    """Solve for `values`, ``(row, column, channel)`` in float64 with NaN for missing data."""
    basis = options.polynomials
    if options.is_penalised:
        assert noise is not None
        problem = penalised_problem(values, basis, options, noise, threads)
    else:
        problem = bounded_problem(values, basis, options, noise, threads)

    maps = None if problem.delta is None else single_polynomial(problem)
    num_iter, residual = 0, 0.0
    if maps is None:
        maps, num_iter, residual = _iterate(problem, options)
    if options.refits and not basis.is_signal:
        refit_along_edges(maps, problem)

    denoised = denoised_image(maps, problem, values, dtype)
    kept = parameter_maps(maps, problem, denoised) if keep_maps else None
    return Solution(values, denoised, kept, num_iter, residual)


def _iterate(problem: Problem, options: ModelOptions) -> tuple[Planes, int, float]:
    first, later = _strengths(problem, options)
    # In the paper's bases every map moves the image, so each must be that much stiller.
    force = max(later) / len(problem.basis.powers) ** 0.5
    if problem.delta is None:
        force = max(sum(later), 1.0)
    solver = Condat(problem) if options.solver == "condat" else Fused(problem, force)
    radii = problem.data.zeros(len(first), channels=1)
    radii.array[:] = np.array(first, radii.array.dtype)[:, None]
    solver.set_radii(radii)

    # The rounds that only yield weights are of fixed length, so that all tiles weigh alike.
    pilot = min(solver.pilot, options.max_num_iter // (options.num_reweights + 1))
    for _ in range(options.num_reweights if pilot else 0):
        solver.iterate(pilot)
        solver.set_radii(group_weights(solver.maps, problem, later))

    num_iter, residual = pilot * options.num_reweights, math.inf
    count = _LEAST_ITERATIONS if options.is_penalised else 3 * solver.stride
    while num_iter < options.max_num_iter and not (residual <= options.tol > 0):
        count = min(count, options.max_num_iter - num_iter)
        residual = solver.iterate(count)
        num_iter, count = num_iter + count, solver.stride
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
