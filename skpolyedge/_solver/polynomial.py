"""The answer when delta is so large that one polynomial fits the whole image.

Then there are no jumps, the constraint is inactive, and the iteration would be slow to say so.
"""

from math import factorial

import numpy as np
from numpy.polynomial import legendre

from skpolyedge._model.arrays import Floats
from skpolyedge._model.basis import local_length
from skpolyedge._simd.planes import Planes
from skpolyedge._solver.problem import Problem


def single_polynomial(problem: Problem) -> Planes | None:
    """The maps of the least-squares polynomial, if it lies within delta of the data."""
    data, basis = problem.data, problem.basis
    assert problem.delta is not None
    image: Floats = data.field(0).transpose(2, 0, 1).astype(np.float64)
    weight = np.broadcast_to(problem.weight.field(0), data.field(0).shape).transpose(2, 0, 1)
    vertical, horizontal = (_legendre(size, basis.degree) for size in image.shape[1:])
    down, right = np.transpose(basis.powers)

    def sums(values: Floats, rows: Floats, columns: Floats) -> Floats:
        return np.einsum("cmk,ml->clk", np.einsum("cmn,kn->cmk", values, columns.T.copy()), rows)

    gram: Floats
    if problem.weight.field(0).all():
        gram = (vertical.T @ vertical)[down][:, down] * (horizontal.T @ horizontal)[right][:, right]
        weighted = image
    else:
        pairs = [
            (p[:, :, None] * p[:, None, :]).reshape(len(p), -1) for p in (vertical, horizontal)
        ]
        moments = sums(weight, *pairs).reshape(-1, *[basis.degree + 1] * 4)
        gram = moments[:, down[:, None], down, right[:, None], right]
        weighted = weight * image
    projections = sums(weighted, vertical, horizontal)[:, down, right]
    fit = (np.linalg.pinv(gram, 1e-12, hermitian=True) @ projections[..., None])[..., 0]
    total = float(np.einsum("cmn,cmn->", weighted, image))
    if total - np.sum(fit * projections) > problem.delta**2 + 1e-13 * total:
        return None

    series = np.zeros((len(image), basis.degree + 1, basis.degree + 1))
    series[:, down, right] = fit
    maps = data.zeros(len(basis.powers))
    for field, (k, m) in enumerate(basis.powers):
        if basis.is_local:
            rows = _legendre(data.height, basis.degree, k) * local_length(k + m) ** (k + m)
            columns = _legendre(data.width, basis.degree, m)
        else:
            rows = (np.linalg.pinv(basis.polynomials(data.height).T) @ vertical)[[k]]
            columns = (np.linalg.pinv(basis.polynomials(data.width).T) @ horizontal)[[m]]
        maps.field(field)[...] = (rows @ series @ columns.T).transpose(1, 2, 0)
    return maps.mirrored()


def _legendre(size: int, degree: int, order: int = 0) -> Floats:
    """``(point, polynomial)``: Legendre polynomials' Taylor coefficients of `order`, in pixels."""
    series = legendre.legder(np.eye(degree + 1), order, scl=2 / max(size - 1, 1))
    values = legendre.legval(np.linspace(-1, 1, size), series).T / factorial(order)
    values[:, size:] = 0  # Too few points to tell these from lower degrees.
    return values
