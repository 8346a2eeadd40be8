"""A coarse correction for the paper's bases: add a constant to each map.

A constant changes no jump, so the optimum leaves a residual that is orthogonal to every polynomial.
The powers of t are so alike that this can take constants a hundred times the noise, and the
iteration alone would need tens of thousands of steps to get there.
"""

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._simd.planes import Planes
from skpolyedge._solver.polynomial import gram_matrix, transformed
from skpolyedge._solver.problem import Problem
from skpolyedge._solver.results import synthesis

# Momentum covers the distance sooner, but would keep the maps ringing, so it fades.
_FIRST_MOMENTUM, _FADING = 0.9, 0.985


class CoarseCorrection:
    """Least squares on the residual, with momentum that restarts when it overshoots."""

    def __init__(self, problem: Problem) -> None:
        basis, data = problem.basis, problem.data
        self._problem, self._powers = problem, np.transpose(basis.powers)
        self._axes = [basis.polynomials(size).T for size in (data.height, data.width)]
        # The ridge leaves out constants too large for the maps' float type to hold beside a jump.
        ridge = np.finfo(data.array.dtype).eps * data.height * data.width
        gram = gram_matrix(problem, self._axes) + ridge * np.eye(len(basis.powers))
        self._inverse = np.linalg.inv(gram)
        self._velocity: Floats = np.zeros((data.channels, len(basis.powers)))
        self._momentum = _FIRST_MOMENTUM
        #: The sum of all the constants so far, ``(channel, map)``.
        self.total = self._velocity.copy()

    def apply(self, maps: Planes) -> None:
        problem = self._problem
        image = synthesis(maps, *problem.polynomials, powers=problem.basis.powers)
        residual = (problem.data.field(0) - image.field(0)) * problem.weight.field(0)
        gradient = transformed(residual.transpose(2, 0, 1), self._axes)[:, *self._powers]
        if np.vdot(gradient, self._velocity) < 0:
            self._velocity[:] = 0
        self._momentum *= _FADING
        self._velocity = (
            self._momentum * self._velocity + (self._inverse @ gradient[..., None])[..., 0]
        )
        self.total += self._velocity
        maps.values[...] += self._velocity.T[:, None, None].astype(maps.array.dtype)
