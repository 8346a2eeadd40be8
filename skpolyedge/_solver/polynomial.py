"""The answer when delta is so large that one polynomial fits the whole image or volume.

Then there are no jumps, the constraint is inactive, and the iteration would be slow to say so.
"""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre

from skpolyedge._input.caller import caller_level
from skpolyedge._model.arrays import Floats
from skpolyedge._model.basis import local_length
from skpolyedge._simd.planes import Planes
from skpolyedge._solver.problem import Problem


def single_polynomial(
    problem: Problem, shape: tuple[int, ...] | None = None, *, is_given: bool = False
) -> Planes | None:
    """The maps of the least-squares polynomial, if it lies within delta of the data.

    A volume gives its `shape`, since the planes hold its slices stacked. It warns if δ
    `is_given`, and not chosen from the noise.
    """
    data, basis = problem.data, problem.basis
    assert problem.delta is not None
    shape = shape or (data.height, data.width)
    image: Floats = data.field(0).transpose(2, 0, 1).astype(np.float64).reshape(-1, *shape)
    axes = [_legendre(size, basis.degree) for size in shape]
    powers = np.transpose(basis.powers)

    gram = gram_matrix(problem, axes)
    weighted = image if problem.weight.field(0).all() else _weight(problem, shape) * image
    projections = transformed(weighted, axes)[:, *powers]
    fit = (np.linalg.pinv(gram, 1e-12, hermitian=True) @ projections[..., None])[..., 0]
    total = float(np.einsum("i,i->", weighted.ravel(), image.ravel()))
    misfit = total - np.sum(fit * projections)
    if misfit > problem.delta**2 + 1e-13 * total:
        return None
    # Nothing is lost if the image is a polynomial, or has hardly more pixels than that has terms.
    if is_given and misfit > 1e-9 * total and math.prod(shape) > 4 * len(basis.powers):
        warn_of_one_polynomial()

    series = np.zeros((len(image), *[basis.degree + 1] * len(shape)))
    series[:, *powers] = fit
    maps = data.zeros(len(basis.powers))
    for field, power in enumerate(basis.powers):
        orders = zip(shape, power, axes, strict=True)
        if basis.is_local:
            unit = local_length(sum(power)) ** sum(power)
            matrices = [_legendre(size, basis.degree, k) for size, k, _ in orders]
        else:
            unit = 1.0
            matrices = [
                (np.linalg.pinv(basis.polynomials(size).T) @ p)[[k]] for size, k, p in orders
            ]
        values = transformed(series * unit, [matrix.T for matrix in matrices])
        maps.field(field)[...] = values.reshape(len(image), -1, values.shape[-1]).transpose(1, 2, 0)
    return maps.mirrored()


def warn_of_one_polynomial() -> None:
    warnings.warn(
        "delta is so large that one polynomial fits the whole image, so every edge may be lost. "
        "Useful values lie near estimate_noise(image) * sqrt(image.size).",
        stacklevel=caller_level(),
    )


def gram_matrix(problem: Problem, axes: Sequence[Floats]) -> Floats:
    """Over the known pixels, for the products of `axes`, each ``(point, polynomial)``."""
    powers = np.transpose(problem.basis.powers)
    if problem.weight.field(0).all():
        return np.prod([(p.T @ p)[k][:, k] for p, k in zip(axes, powers, strict=True)], axis=0)
    pairs = [(p[:, :, None] * p[:, None, :]).reshape(len(p), -1) for p in axes]
    pair_powers = powers[:, :, None] * (problem.basis.degree + 1) + powers[:, None, :]
    return transformed(_weight(problem, tuple(map(len, axes))), pairs)[:, *pair_powers]


def _weight(problem: Problem, shape: tuple[int, ...]) -> Floats:
    weight = np.broadcast_to(problem.weight.field(0), problem.data.field(0).shape)
    return weight.transpose(2, 0, 1).reshape(-1, *shape)


def transformed(array: Floats, matrices: Sequence[Floats]) -> Floats:
    """Multiply each axis but the first by its matrix ``(old, new)``, on one thread."""
    for matrix in reversed(matrices):
        array = np.moveaxis(np.einsum("...n,kn->...k", array, matrix.T.copy()), -1, 1)
    return array


def _legendre(size: int, degree: int, order: int = 0) -> Floats:
    """``(point, polynomial)``: Legendre polynomials' Taylor coefficients of `order`, in pixels."""
    series = legendre.legder(np.eye(degree + 1), order, scl=2 / max(size - 1, 1))
    values = legendre.legval(np.linspace(-1, 1, size), series).T / math.factorial(order)
    values[:, size:] = 0  # Too few points to tell these from lower degrees.
    return values
