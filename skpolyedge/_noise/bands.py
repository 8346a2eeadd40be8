"""Split patches into frequency bands that no quadratic reaches, and say which blocks to trust."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._model.basis import discrete_legendre

_BLOCK = 8
_ORDER = np.add.outer(np.arange(_BLOCK), np.arange(_BLOCK)).ravel()
_BY_ORDER = np.argsort(_ORDER, kind="stable")


def _band(lowest: int, highest: int) -> slice:
    return slice(int(np.sum(lowest > _ORDER)), int(np.sum(highest >= _ORDER)))


# Of the coefficients of a block. LOW is of the patch with its pixels binned two by two.
LOW, MIDDLE, UPPER, HIGH = _band(3, 4), _band(3, 5), _band(6, 7), _band(8, 14)
_MOST_MISSING = 0.12
_MOST_CLIPPED = 0.2


@dataclass(frozen=True)
class Bands:
    """Coefficients of 16 × 16 patches: `fine` of their four blocks, `coarse` of the binned patch.

    White noise gives every coefficient its own variance.
    """

    fine: Floats  # (patch, 4, 64)
    coarse: Floats  # (patch, 64)
    usable: NDArray[np.bool_]  # (patch, 4)

    @classmethod
    def of(cls, patches: Floats) -> Self:
        blocks = (
            patches.reshape(-1, 2, _BLOCK, 2, _BLOCK).swapaxes(2, 3).reshape(-1, _BLOCK, _BLOCK)
        )
        usable = _shows_noise(blocks)
        missing = np.isnan(blocks)
        if missing.any():
            usable &= missing.mean((1, 2)) <= _MOST_MISSING
            blocks = _bridged(blocks, missing)
        rows = blocks[:, ::2] + blocks[:, 1::2]
        binned = (rows[:, :, ::2] + rows[:, :, 1::2]).reshape(-1, 2, 2, 4, 4).swapaxes(2, 3) / 2
        # Stacks of small products: one large product would start the BLAS library's threads.
        stack = math.gcd(len(patches), 16)
        fine = blocks.reshape(-1, 4 * stack, _BLOCK**2) @ _transform()
        if missing.any():  # A bridged pixel has less noise than a real one.
            lost = np.minimum(missing.mean((1, 2)), _MOST_MISSING).reshape(*fine.shape[:2], 1)
            fine[..., 1:] /= np.sqrt(1 - 1.8 * lost)
        coarse = binned.reshape(-1, stack, _BLOCK**2) @ _transform()
        return cls(
            fine.reshape(len(patches), 4, -1),
            coarse.reshape(len(patches), -1),
            usable.reshape(-1, 4),
        )

    @cached_property
    def powers(self) -> tuple[Floats, Floats, Floats]:
        """Of each block: the middle, the upper and the high band."""
        return power(self.fine, MIDDLE), power(self.fine, UPPER), power(self.fine, HIGH)

    @cached_property
    def brightness(self) -> Floats:
        return self.fine[..., 0] / _BLOCK


def power(coefficients: Floats, band: slice) -> Floats:
    """The mean square over a band."""
    part = coefficients[..., band]
    return np.einsum("...k,...k->...", part, part).astype(np.float64) / part.shape[-1]


@cache
def _transform() -> Floats:
    """An orthonormal cosine transform, bent so that its first three waves are the quadratics."""
    waves = np.cos(np.pi * np.outer(np.arange(_BLOCK) + 0.5, np.arange(3, _BLOCK)) / _BLOCK)
    line, triangle = np.linalg.qr(np.hstack([discrete_legendre(_BLOCK, 2).T, waves]))
    line = line * np.sign(np.diag(triangle))
    return np.ascontiguousarray(np.kron(line, line)[:, _BY_ORDER], np.float32)


def _shows_noise(blocks: Floats) -> NDArray[np.bool_]:
    """False where clipping or paint has removed the noise from some of a block."""
    line = blocks.ravel()
    if np.count_nonzero(line[1:] == line[:-1]) < 6:
        return np.ones(len(blocks), bool)
    clipped = np.count_nonzero(blocks == np.nanmax(blocks), axis=(1, 2)) > _MOST_CLIPPED * _BLOCK**2
    last = np.ascontiguousarray(blocks.transpose(1, 2, 0))
    windows = [last[i : i + 6, j : j + 6] for i in range(3) for j in range(3)]
    centre = windows.pop(4)
    level_ring = np.logical_and.reduce([window == windows[0] for window in windows[1:]])
    painted = (level_ring & (centre == windows[0])).any((0, 1))
    lone_photon = (level_ring & (centre > windows[0])).any((0, 1))
    return ~clipped & (lone_photon | ~painted)


def _bridged(blocks: Floats, missing: NDArray[np.bool_]) -> Floats:
    """Fill each missing pixel with the mean of its known neighbours in the block."""

    def neighbours(values: Floats) -> Floats:
        padded = np.pad(values, ((0, 0), (1, 1), (1, 1)))
        return (
            padded[:, :-2, 1:-1] + padded[:, 2:, 1:-1] + padded[:, 1:-1, :-2] + padded[:, 1:-1, 2:]
        )

    count = neighbours((~missing).astype(blocks.dtype))
    return np.where(missing, neighbours(np.nan_to_num(blocks)) / np.maximum(count, 1), blocks)
