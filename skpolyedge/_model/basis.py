"""The polynomial bases: which maps there are, how they make the image, and what a jump is."""

from dataclasses import dataclass
from functools import cache
from itertools import product
from math import comb, prod
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from skpolyedge._model.difference import Difference, Matrix

BASES = ("local", "standard", "orthonormal")

Powers = tuple[tuple[int, ...], ...]


def local_length(order: int) -> float:
    """The distance in pixels over which a local map of this order states its term's rise."""
    return 7.0 if order <= 1 else 12.0


@dataclass(frozen=True)
class Basis:
    """A basis of some degree, for an image, a volume or a signal (which is held as one row)."""

    name: str
    degree: int
    ndim: int = 2

    @property
    def is_signal(self) -> bool:
        return self.ndim == 1

    @property
    def is_local(self) -> bool:
        return self.name == "local"

    @property
    def powers(self) -> Powers:
        """Each map's power along each axis, in the paper's order 00, 01, ..., KK."""
        along = range(self.degree + 1)
        every = product([0], along) if self.is_signal else product(along, repeat=self.ndim)
        return tuple(power for power in every if not self.is_local or sum(power) <= self.degree)

    @property
    def differences(self) -> tuple[Difference, ...]:
        """The jump along each axis. A signal has only the horizontal one."""
        return _differences(self)

    @property
    def squared_norm(self) -> float:
        """A bound on the squared operator norm of all the differences together."""
        return _squared_norm(self)

    def polynomials(self, size: int) -> NDArray[np.float64]:
        """The paper's 1-D polynomials, ``(degree + 1, size)``, the first being all ones."""
        if self.name == "standard":
            return np.linspace(0, 1, size) ** np.arange(self.degree + 1)[:, None]
        return discrete_legendre(size, self.degree) * np.sqrt(size)

    def unit(self, *shape: int) -> float:
        """The first basis image's value. The solver takes it as 1 to keep its numbers near 1."""
        return prod(shape) ** -0.5 if self.name == "orthonormal" else 1.0

    def images(self, *shape: int, dtype: Any) -> NDArray[Any]:
        """The basis images, ``(map, *shape)``."""
        if self.is_local:
            first = np.eye(len(self.powers), dtype=dtype)[0]
            return np.broadcast_to(first.reshape(-1, *[1] * len(shape)), (len(first), *shape))
        height, width = shape
        down, right = np.transpose(self.powers)
        vertical = (self.polynomials(height) * self.unit(height, width)).astype(dtype)
        return vertical[down, :, None] * self.polynomials(width).astype(dtype)[right, None, :]


def discrete_legendre(size: int, degree: int) -> NDArray[np.float64]:
    """Polynomials that are orthonormal on `size` points; zeros for degrees too high for that."""
    points = np.linspace(-1, 1, size)
    orthonormal, triangle = np.linalg.qr(legendre.legvander(points, min(degree, size - 1)))
    rows = (orthonormal * np.sign(np.diag(triangle))).T
    return np.pad(rows, ((0, degree + 1 - len(rows)), (0, 0)))


@cache
def _differences(basis: Basis) -> tuple[Difference, ...]:
    reach = 0.5 if basis.is_local else 0.0
    offsets = [(0, 1)] if basis.is_signal else map(tuple, np.eye(basis.ndim, dtype=int).tolist())
    return tuple(
        Difference(offset, _shift(basis, offset, reach), _shift(basis, offset, -reach))
        for offset in offsets
    )


def _shift(basis: Basis, offset: tuple[int, ...], distance: float) -> Matrix:
    """The matrix that expands a local polynomial about a point `distance` along `offset`."""

    def entry(new: tuple[int, ...], old: tuple[int, ...]) -> float:
        factor = local_length(sum(new)) ** sum(new) / local_length(sum(old)) ** sum(old)
        for new_power, old_power, along in zip(new, old, offset, strict=True):
            if new_power > old_power:
                return 0.0
            factor *= comb(old_power, new_power) * (along * distance) ** (old_power - new_power)
        return factor

    return tuple(tuple(entry(new, old) for old in basis.powers) for new in basis.powers)


@cache
def _squared_norm(basis: Basis) -> float:
    if not basis.is_local:
        return 4.0 * len(basis.differences)
    # A difference is a convolution, so its norm is the largest that any frequency sees.
    phases = np.exp(1j * np.linspace(0, np.pi, 17))[:, None, None]
    responses = [phases * np.array(d.there) - np.array(d.here) for d in basis.differences]
    return 1.005 * sum(float(np.linalg.norm(r, 2, axis=(1, 2)).max()) ** 2 for r in responses)
