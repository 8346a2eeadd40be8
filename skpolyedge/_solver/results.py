"""Take the solver's maps back to the image's units."""

import numpy as np

from skpolyedge._kernels.lanes import Lanes, dot
from skpolyedge._kernels.planes import Planes
from skpolyedge._kernels.stencil import Window, stencil
from skpolyedge._solver.problem import Floats, Problem
from skpolyedge._solver.start import polynomial_planes


def denoised_image(maps: Planes, problem: Problem, values: Floats, dtype: np.dtype) -> Floats:
    """ŷ, moved onto the ball about `values` if the iteration stopped just outside it."""
    basis, units = problem.basis, problem.units
    if not basis.is_local:
        maps = _synthesis(maps, *polynomial_planes(basis, maps), powers=basis.powers)
    denoised = np.empty(values.shape, dtype if problem.delta is None else np.float64)
    maps.threads.over_rows(
        lambda rows: units.outward(maps.field(0)[rows], denoised[rows], is_level=True),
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


def parameter_maps(maps: Planes, problem: Problem, denoised: Floats) -> Floats:
    """Maps ``(map, row, column, channel)`` that give `denoised` to the precision of its type."""
    basis = problem.basis
    result = np.empty((len(basis.powers), *denoised.shape), denoised.dtype)
    result[0] = denoised
    vertical, horizontal = basis.polynomials(maps.height), basis.polynomials(maps.width)
    for field, (down, right) in enumerate(basis.powers[1:], start=1):
        problem.units.outward(maps.field(field), result[field], is_level=False)
        if not basis.is_local:
            result[0] -= np.outer(vertical[down], horizontal[right])[..., None] * result[field]
    if basis.name == "orthonormal":
        result /= basis.unit(maps.height, maps.width)
    return result


@stencil(fields=1)
def _synthesis(
    maps: Window, vertical: Window, horizontal: Window, *, powers: tuple[tuple[int, int], ...]
) -> list[Lanes]:
    basis = [vertical(down) * horizontal(right) for down, right in powers]
    return [dot(basis, [maps(k) for k in range(len(powers))])]
