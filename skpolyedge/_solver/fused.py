"""Drive the compiled iteration: its steps, its threads, and the Lagrange multiplier."""

import math

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._simd.loops import PAD
from skpolyedge._simd.planes import Planes
from skpolyedge._solver import primal_dual
from skpolyedge._solver.coarse import CoarseCorrection
from skpolyedge._solver.primal_dual import Arrays, Model, compile_sweep
from skpolyedge._solver.problem import Problem
from skpolyedge._solver.schedule import plan
from skpolyedge._solver.start import first_maps

_CACHE_BYTES = 400_000  # The rows of one sweep should fit in a core's own cache.
_FIRST_EPOCH = 128
# The paper's own problem is solved before the first coarse correction, and so pays for none.
_FIRST_CORRECTION, _CORRECTION_PERIOD = 48, 12
# In the paper's bases, the weaker the data term, the larger the error in the image for which a
# residual stands. Beyond this inverse multiplier over ‖p‖ it is scaled up, by at most this factor.
_WEAK_DATA_TERM, _LARGEST_ERROR_FACTOR = 0.47, 9.0


class Fused:
    """A relaxed primal-dual iteration whose primal step takes in the data term."""

    #: Iterations between looks at the residual, and for each solve that only yields weights.
    stride, pilot = 4, 12

    def __init__(
        self,
        problem: Problem,
        gradient_scale: float,
        start: Planes | None = None,
        rows_per_layer: int = 1,
        step: float = 0.065,
    ) -> None:
        """The primal residual is measured against `gradient_scale`, a typical subgradient's size.

        A volume gives its own `start`, and the height of its slices as `rows_per_layer`. `step`
        is the first primal step of a penalised problem.
        """
        self._gradient_scale, self._rows_per_layer = gradient_scale, rows_per_layer
        basis, data = problem.basis, problem.data
        self.problem, self.maps = problem, start or first_maps(problem)
        self._sweep = compile_sweep(
            Model(basis.powers, basis.differences, basis.is_local, data.channels)
        )
        self._dual = data.zeros(
            len(basis.powers) * len(basis.differences), rows=data.height + rows_per_layer
        )
        self._weight = problem.weight.array.copy()
        self._weight[..., PAD + data.width :] = 0
        self._polynomials = (data, data) if basis.is_local else problem.polynomials
        self._weak_inverse = math.inf
        if not basis.is_local:
            squares = (np.sum(basis.polynomials(n) ** 2) / n for n in (data.height, data.width))
            self._weak_inverse = _WEAK_DATA_TERM * math.sqrt(math.prod(squares))
        self._sums = np.zeros((data.height, 1, 4, 1), data.array.dtype)
        self._ahead = np.empty(0)
        self._step, self._inverse_multiplier = (step, 1.0) if problem.delta is None else (0.1, 0.6)
        # The constraint's projection rings, and dies away by (relaxation - 1) at each iteration.
        self._relaxation = 1.9 if problem.delta is None else 1.7
        self._num_iter, self._epoch_end = 0, _FIRST_EPOCH
        self._coarse: CoarseCorrection | None = None
        self._epoch_start: tuple[Floats, Floats] | None = None

    def set_radii(self, radii: Planes) -> None:
        """Take over the weight of each group: a field for each difference."""
        self._radii = radii
        radii.array[..., PAD + radii.width :] = 0
        layers = radii.array.reshape(-1, self._rows_per_layer, *radii.array.shape[2:])
        for field, difference in enumerate(self.problem.basis.differences):
            # The last pixels along an axis have no neighbour to differ from.
            if difference.offset[0]:
                layers[-1, :, field] = 0
            elif difference.offset[-1]:
                layers[:, :, field, PAD + radii.width - 1] = 0
            else:
                layers[:, -1, field] = 0
        self._num_iter, self._epoch_end, self._epoch_start = 0, _FIRST_EPOCH, None

    def iterate(self, count: int) -> float:
        """Do `count` iterations, and return the scaled residual."""
        if self._needs_correction():
            self._coarse = self._coarse or CoarseCorrection(self.problem)
            self._coarse.apply(self.maps)
        row_bytes = self.maps.array[0].nbytes * 2 + self._dual.array[0].nbytes
        fitting = _CACHE_BYTES // (row_bytes * self._rows_per_layer)
        is_bounded = self.problem.delta is not None
        deepest = self.stride if is_bounded else max(4, min(12, fitting))
        num_sweeps = math.ceil(count / deepest)
        for i in range(num_sweeps):
            residual = self._run(count * (i + 1) // num_sweeps - count * i // num_sweeps)
        self._num_iter += count
        if self._num_iter >= self._epoch_end:
            self._balance_steps()
        return residual

    def _needs_correction(self) -> bool:
        is_due = self._num_iter >= _FIRST_CORRECTION and self._num_iter % _CORRECTION_PERIOD == 0
        return is_due and self.problem.basis.name == "standard"

    def _run(self, depth: int) -> float:
        maps, threads, rows = self.maps, self.maps.threads, self._rows_per_layer
        schedule = plan(maps.height // rows, depth, threads.num_bands(maps.height, maps.width))
        if len(self._ahead) < schedule.num_slots * rows:
            self._ahead = maps.zeros(maps.array.shape[2], rows=schedule.num_slots * rows).array
        dual_step = 1 / (self._step * self.problem.basis.squared_norm)
        inverse = 1e-18 if self.problem.delta == 0 else self._inverse_multiplier
        settings = np.array([self._step, dual_step, self._relaxation, inverse], maps.array.dtype)
        vertical, horizontal = self._polynomials
        arrays = tuple(
            Arrays(
                primal=maps.array,
                ahead=self._ahead,
                dual=self._dual.array,
                data=self.problem.data.array,
                weight=self._weight,
                radii=self._radii.array,
                vertical=vertical.array,
                horizontal=horizontal.array,
                settings=settings.reshape(1, 1, 4, 1),
                sums=self._sums,
            )
        )
        threads.each(lambda band: self._sweep(band, arrays, rows), schedule.bands)
        self._sweep(schedule.wedges, arrays, rows)

        # Summed by rows and then in order, so that the number of threads cannot change a bit.
        sums = self._sums.sum((0, 1, 3), np.float64).tolist()
        size = maps.height * maps.width * maps.channels
        self._residuals = (
            math.sqrt(sums[primal_dual.PRIMAL_CHANGE] / size) / self._step / self._gradient_scale,
            math.sqrt(sums[primal_dual.DUAL_CHANGE] / size) / dual_step,
            self._update_multiplier(sums[primal_dual.MISFIT], sums[primal_dual.SENSITIVITY], depth),
        )
        primal, dual, constraint = self._residuals
        factor = min(max(inverse / self._weak_inverse, 1) ** 2, _LARGEST_ERROR_FACTOR)
        return max(primal * factor, dual, constraint)

    def _update_multiplier(self, misfit: float, sensitivity: float, depth: int) -> float:
        """Take one Newton step on the multiplier, and return the constraint's relative error."""
        if not self.problem.delta:
            return 0.0
        error = math.sqrt(misfit) / self.problem.delta - 1
        sensitivity *= depth * self._relaxation  # Every step of a sweep acts on the misfit.
        growth = 1 + error * (1 + misfit / sensitivity) if sensitivity > 0 else 0.25
        inverse = self._inverse_multiplier / min(max(growth, 0.25), 4)
        self._inverse_multiplier = min(max(inverse, 1e-18), 1e12)
        return 10 * abs(error)  # The result is that much more sensitive to delta.

    def _balance_steps(self) -> None:
        """In a long solve, suit the two steps to how far the primal and the dual still travel."""
        inner = np.s_[..., PAD : PAD + self.maps.width]
        now = self.maps.array[inner].copy(), self._dual.array[inner].copy()
        if self._coarse:  # The steps did not bring the maps that far.
            now[0][...] -= self._coarse.total[..., None]
        if self._epoch_start is not None:
            primal, dual = (
                math.sqrt(np.sum(np.square(new - old), dtype=np.float64))
                for new, old in zip(now, self._epoch_start, strict=True)
            )
            if primal > 0 and dual > 0:
                by_travel = primal / dual / math.sqrt(self.problem.basis.squared_norm) / self._step
                # A longer step makes the primal travel farther, so travel alone would run away.
                by_residual = 30 * self._residuals[0] / max(self._residuals[1], 1e-300)
                self._step *= min(max(math.sqrt(min(by_travel, by_residual)), 0.5), 2)
        self._epoch_start, self._epoch_end = now, math.ceil(1.3 * self._num_iter)
