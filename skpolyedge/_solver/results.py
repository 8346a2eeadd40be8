"""Take the solver's maps back to the image's units."""

from dataclasses import dataclass

import numpy as np

from skpolyedge._input.options import ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.basis import Powers
from skpolyedge._model.fit import Solution
from skpolyedge._model.noise import Noise
from skpolyedge._simd.lanes import Lanes, dot
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.stencil import Window, stencil
from skpolyedge._simd.threads import Threads
from skpolyedge._solver.problem import Problem
from skpolyedge._solver.units import as_rows


@dataclass(frozen=True)
class Solved:
    """An image or a volume, and its maps in the solver's units: no offset, and noise near 1."""

    values: Floats
    options: ModelOptions
    noise: Noise | None
    problem: Problem
    maps: Planes  # The rows of a volume are those of all its slices.
    num_iter: int = 0
    residual: float = 0.0

    def solution(self, dtype: np.dtype, *, keep_maps: bool) -> Solution:
        """In the image's units."""
        shape, maps = self.values.shape, None
        denoised = _denoised_image(self.maps, self.problem, as_rows(self.values), dtype)
        if keep_maps:
            maps = _parameter_maps(self.maps, self.problem, denoised).reshape(-1, *shape)
        return Solution(self.values, denoised.reshape(shape), maps, self.num_iter, self.residual)


def _denoised_image(maps: Planes, problem: Problem, values: Floats, dtype: np.dtype) -> Floats:
    """ŷ, moved onto the ball about `values` if the iteration stopped just outside it."""
    basis, units = problem.basis, problem.units
    if not basis.is_local:
        maps = synthesis(maps, *problem.polynomials, powers=basis.powers)
    denoised = np.empty(values.shape, dtype if problem.delta is None else np.float64)
    maps.threads.over_rows(
        lambda rows, _: units.outward(maps.field(0)[rows], denoised[rows], is_level=True),
        maps.height,
        maps.width,
    )
    if problem.delta is not None:
        known = ~np.isnan(values)
        residual = np.subtract(denoised, values, out=np.zeros(values.shape), where=known)
        distance = np.sqrt(np.sum(np.square(residual / units.scale)))
        if distance > problem.delta:
            np.add(values, residual * (problem.delta / distance), out=denoised, where=known)
    return denoised.astype(dtype, copy=False)


def _parameter_maps(maps: Planes, problem: Problem, denoised: Floats) -> Floats:
    """Maps ``(map, row, column, channel)`` that give `denoised` to the precision of its type."""
    basis = problem.basis
    result = np.empty((len(basis.powers), *denoised.shape), denoised.dtype)
    if not basis.is_local:
        vertical, horizontal = basis.polynomials(maps.height), basis.polynomials(maps.width)

    def band(rows: slice, _: Threads) -> None:
        result[0, rows] = denoised[rows]
        for field, power in enumerate(basis.powers[1:], start=1):
            problem.units.outward(maps.field(field)[rows], result[field, rows], is_level=False)
            if not basis.is_local:
                image = np.outer(vertical[power[0], rows], horizontal[power[1]])
                result[0, rows] -= image[..., None] * result[field, rows]

    maps.threads.over_rows(band, maps.height, maps.width)
    if basis.name == "orthonormal":
        result /= basis.unit(maps.height, maps.width)
    return result


@stencil(fields=1)
def synthesis(maps: Window, vertical: Window, horizontal: Window, *, powers: Powers) -> list[Lanes]:
    basis = [vertical(down) * horizontal(right) for down, right in powers]
    return [dot(basis, [maps(k) for k in range(len(powers))])]
