"""Solve one block of a volume."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skpolyedge._input.options import ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import Noise
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads
from skpolyedge._solver.fused import Fused
from skpolyedge._solver.polynomial import single_polynomial
from skpolyedge._solver.problem import Problem, bounded_problem, penalised_problem
from skpolyedge._volumes.grid import Grid
from skpolyedge._volumes.start import first_maps
from skpolyedge._volumes.weights import FITTED, Constants, reweighted, strengths

# Iterations of each solve that only yields weights, and the fewest of the last. They are fixed so
# that all blocks weigh alike and stop together. With six neighbours a voxel settles sooner.
_PILOT, _LEAST_ITERATIONS = 8, 16


@dataclass(frozen=True)
class SolvedVolume:
    """The maps, still in the solver's units: no offset, and noise near 1."""

    problem: Problem
    grid: Grid
    maps: Planes
    num_iter: int = 0
    residual: float = 0.0

    def filter_inputs(self) -> tuple[Floats, Floats, Floats, NDArray[np.bool_]]:
        """The data, ŷ, the noise level (one channel for all), and where the data are known.

        Each is ``(slice, row, column, channel)``, and may be a read-only or strided view.
        """
        problem = self.problem
        data, solved, level, weight = (
            self.grid.view(planes)[0].astype(np.float32, copy=False)
            for planes in (problem.data, self.maps, problem.level, problem.weight)
        )
        return data, solved, level, np.broadcast_to(weight > 0, data.shape)


def solve_volume(
    values: Floats,
    options: ModelOptions,
    noise: Noise,
    threads: Threads,
    constants: Constants = FITTED,
) -> SolvedVolume:
    """Solve for `values`, ``(slice, row, column, channel)`` in float64 with NaN where missing."""
    grid = Grid(values.shape[:-1], options.spacing)
    if options.is_penalised:
        problem = penalised_problem(values, options.polynomials, options, noise, threads)
    else:
        problem = bounded_problem(values, options.polynomials, options, noise, threads)
        if (maps := single_polynomial(problem, grid.shape)) is not None:
            return SolvedVolume(problem, grid, maps)
    return _iterate(problem, grid, options, constants)


def _iterate(
    problem: Problem, grid: Grid, options: ModelOptions, constants: Constants
) -> SolvedVolume:
    first, later = (
        strengths(problem, grid, options, weight)
        for weight in (
            constants.first if options.num_reweights else constants.alone,
            constants.later,
        )
    )
    scale = max(later.sum(), 1.0) if options.is_penalised else later.max() / 2
    solver = Fused(problem, scale, first_maps(problem, grid), rows_per_layer=grid.shape[1])
    radii = problem.data.zeros(3, channels=1)
    radii.array[:] = first[:, None]
    solver.set_radii(radii)

    pilot = min(_PILOT, options.max_num_iter // (options.num_reweights + 1))
    for _ in range(options.num_reweights if pilot else 0):
        solver.iterate(pilot)
        solver.set_radii(reweighted(solver.maps, problem, grid, later, constants))

    num_iter, residual, count = pilot * options.num_reweights, math.inf, _LEAST_ITERATIONS
    while num_iter < options.max_num_iter and not (residual <= options.tol > 0):
        count = min(count, options.max_num_iter - num_iter)
        residual = solver.iterate(count)
        num_iter, count = num_iter + count, solver.stride
    return SolvedVolume(problem, grid, solver.maps, num_iter, residual)
