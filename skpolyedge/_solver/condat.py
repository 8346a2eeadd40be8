"""Algorithm 1 of Novosadová and Rajmic, line by line in plain NumPy.

It is slow, and is kept to be read beside the paper and to check the compiled solver against.
Arrays are ``(map, row, column, channel)``, which makes the paper's "reshape" unnecessary.
"""

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._simd.planes import Planes
from skpolyedge._solver.problem import Problem

VERTICAL, HORIZONTAL = 1, 2


class Condat:
    """Condat's algorithm, with the same methods as `Fused`."""

    stride, pilot = 10, 200

    def __init__(self, problem: Problem) -> None:
        data, basis = problem.data, problem.basis
        self.problem = problem
        self.y = data.field(0).astype(np.float64)
        self.P = basis.images(data.height, data.width, dtype=np.float64)[..., None]
        self.P /= basis.unit(data.height, data.width)

        # The paper's condition for convergence, with its bound on the norm of the differences.
        bound = (self.P**2).sum(0).max() + 8 * (basis.degree + 1) ** 2
        self.xi, self.rho = 0.05, 1.9
        self.sigma = 1 / (self.xi * bound)

        self.x = self.P * self.y / (self.P**2).sum(0)
        self.u1 = np.zeros_like(np.diff(self.x, axis=VERTICAL))
        self.u2 = np.zeros_like(np.diff(self.x, axis=HORIZONTAL))
        self.u3 = np.zeros_like(self.y)

    @property
    def maps(self) -> Planes:
        maps = self.problem.data.zeros(len(self.x))
        maps.values[...] = self.x
        return maps

    def set_radii(self, radii: Planes) -> None:
        """Set the two thresholds, which are 1 and λ unless the groups are reweighted."""
        self.vertical, self.horizontal = radii.values[0, :-1], radii.values[-1, :, :-1]

    def iterate(self, count: int) -> float:
        """Do `count` iterations, and return the scaled residual."""
        P, xi, sigma, rho = self.P, self.xi, self.sigma, self.rho
        x, u1, u2, u3 = self.x, self.u1, self.u2, self.u3
        for _ in range(count):
            x_bar = x - xi * (_adjoint(u1, VERTICAL) + _adjoint(u2, HORIZONTAL) + P * u3)
            ahead = 2 * x_bar - x
            p1 = u1 + sigma * np.diff(ahead, axis=VERTICAL)
            u1_bar = p1 - _group_soft_threshold(p1, self.vertical)
            p2 = u2 + sigma * np.diff(ahead, axis=HORIZONTAL)
            u2_bar = p2 - _group_soft_threshold(p2, self.horizontal)
            p3 = u3 + sigma * (P * ahead).sum(0)
            u3_bar = p3 - sigma * self._project_on_ball(p3 / sigma)

            moves = x_bar - x, u1_bar - u1, u2_bar - u2, u3_bar - u3
            x = rho * x_bar + (1 - rho) * x
            u1 = rho * u1_bar + (1 - rho) * u1
            u2 = rho * u2_bar + (1 - rho) * u2
            u3 = rho * u3_bar + (1 - rho) * u3
        self.x, self.u1, self.u2, self.u3 = x, u1, u2, u3

        primal, *duals = (np.sum(move**2) / self.y.size for move in moves)
        return float(max(np.sqrt(primal) / xi, np.sqrt(sum(duals)) / sigma))

    def _project_on_ball(self, z: Floats) -> Floats:
        """The nearest point within delta of y. Missing pixels are free."""
        assert self.problem.delta is not None
        residual = self.problem.weight.field(0) * (z - self.y)
        distance = np.sqrt(np.sum(residual**2))
        if distance <= self.problem.delta:
            return z
        return z - residual * (1 - self.problem.delta / distance)


def _adjoint(u: Floats, axis: int) -> Floats:
    return -np.diff(u, axis=axis, prepend=0, append=0)


def _group_soft_threshold(p: Floats, threshold: Floats) -> Floats:
    norm = np.sqrt((p**2).sum((0, 3), keepdims=True))
    return p * (1 - threshold / np.maximum(norm, threshold))
