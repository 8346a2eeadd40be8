"""Solve one block of a volume."""

from functools import partial

from skpolyedge._input.options import ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import Noise
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads
from skpolyedge._solver.fused import Fused
from skpolyedge._solver.polynomial import single_polynomial
from skpolyedge._solver.problem import Problem, bounded_problem, penalised_problem
from skpolyedge._solver.results import Solved
from skpolyedge._solver.rounds import Rounds, run_rounds
from skpolyedge._volumes.grid import Grid
from skpolyedge._volumes.start import first_maps
from skpolyedge._volumes.weights import FITTED, Constants, reweighted, strengths

_ROUNDS = Rounds(8, 16)  # With six neighbours a voxel settles sooner than a pixel.


def solve_volume(
    values: Floats,
    options: ModelOptions,
    noise: Noise,
    threads: Threads,
    constants: Constants = FITTED,
) -> Solved:
    """Solve for `values`, ``(slice, row, column, channel)`` in float64 with NaN where missing."""
    grid = Grid(values.shape[:-1], options.spacing)
    if options.is_penalised:
        problem = penalised_problem(values, options.polynomials, options, noise, threads)
    else:
        problem = bounded_problem(values, options.polynomials, options, noise, threads)
        if (maps := single_polynomial(problem, grid.shape, is_given=True)) is not None:
            return Solved(values, options, noise, problem, maps)
    return Solved(values, options, noise, problem, *_iterate(problem, grid, options, constants))


def _iterate(
    problem: Problem, grid: Grid, options: ModelOptions, constants: Constants
) -> tuple[Planes, int, float]:
    first, later = (
        strengths(problem, grid, options, weight)
        for weight in (
            constants.first if options.num_reweights else constants.alone,
            constants.later,
        )
    )
    scale = max(float(later.sum()), 1.0) if options.is_penalised else float(later.max()) / 2
    solver = Fused(problem, scale, first_maps(problem, grid), rows_per_layer=grid.shape[1])
    radii = problem.data.zeros(3, channels=1)
    radii.array[:] = first[:, None]
    weights = partial(reweighted, problem=problem, grid=grid, strengths=later, constants=constants)
    num_iter, residual = run_rounds(solver, radii, weights, _ROUNDS, options)
    return solver.maps, num_iter, residual
