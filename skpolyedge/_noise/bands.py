"""Split patches into frequency bands that no quadratic reaches.

A patch has four quarters of 16 × 16 pixels, and a quarter has four blocks of 8 × 8.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Self

import numpy as np
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._model.basis import discrete_legendre
from skpolyedge._noise.flat import COARSEST_LEVEL, shows_noise

BLOCK, QUARTER = 8, 16
_ORDER = np.add.outer(np.arange(BLOCK), np.arange(BLOCK)).ravel()
_BY_ORDER = np.argsort(_ORDER, kind="stable")


def _band(lowest: int, highest: int) -> slice:
    return slice(int(np.sum(lowest > _ORDER)), int(np.sum(highest >= _ORDER)))


# Of the coefficients of a block. LOW is read on a quarter or a patch, binned down to a block.
LOW, MIDDLE, UPPER, HIGH = _band(3, 4), _band(3, 5), _band(6, 7), _band(8, 14)
_MOST_MISSING = 0.12


@dataclass(frozen=True)
class Bands:
    """Coefficients at three scales. White noise gives every one of them its own variance."""

    fine: Floats  # (quarter, 4, 64), of the blocks.
    coarse: Floats  # (quarter, 64)
    coarsest: Floats | None  # (patch, 64); None if the image is narrower than a patch.
    usable: NDArray[np.bool_]  # (quarter, 4)

    @classmethod
    def of(cls, patches: Floats, grain: int = 1, step: float = COARSEST_LEVEL) -> Self:
        """`grain` is the most times that enlarging has repeated a pixel. See `shows_noise`."""
        blocks = _split(quarters(patches), BLOCK)
        usable = shows_noise(blocks, grain, step)
        missing = np.isnan(blocks)
        if has_holes := missing.any():
            usable &= missing.mean((1, 2)) <= _MOST_MISSING
            blocks = bridged(blocks, missing)
        fine, binned = _transformed(blocks), _binned(blocks)
        if has_holes:  # A bridged pixel has less noise than a real one.
            lost = np.minimum(missing.mean((1, 2)), _MOST_MISSING)[:, None]
            fine[:, 1:] /= np.sqrt(1 - 1.8 * lost)
        is_whole = patches.shape[1:] == (2 * QUARTER, 2 * QUARTER)
        return cls(
            fine.reshape(-1, 4, BLOCK**2),
            _transformed(binned),
            _transformed(_binned(binned)) if is_whole else None,
            usable.reshape(-1, 4),
        )

    @classmethod
    def blends(cls, channels: list[Self], matrix: Floats) -> Iterator[Self]:
        """The bands of each blend of the channels that a row of `matrix` gives."""
        usable = np.logical_and.reduce([bands.usable for bands in channels])
        fine, coarse = np.stack([b.fine for b in channels]), np.stack([b.coarse for b in channels])
        coarsest = np.array([b.coarsest for b in channels if b.coarsest is not None])
        for row in matrix.astype(np.float32):
            blend = partial(np.einsum, "c,c...", row)
            yield cls(
                blend(fine), blend(coarse), blend(coarsest) if len(coarsest) else None, usable
            )

    @cached_property
    def powers(self) -> tuple[Floats, Floats, Floats]:
        """Of each block: the middle, the upper and the high band."""
        return power(self.fine, MIDDLE), power(self.fine, UPPER), power(self.fine, HIGH)

    @cached_property
    def lows(self) -> Floats:
        """The power in the low band of each quarter."""
        return power(self.coarse, LOW)

    @cached_property
    def brightness(self) -> Floats:
        return self.fine[..., 0] / BLOCK


def power(coefficients: Floats, band: slice) -> Floats:
    """The mean square over a band."""
    part = coefficients[..., band]
    return np.einsum("...k,...k->...", part, part).astype(np.float64) / part.shape[-1]


def quarters(patches: Floats) -> Floats:
    """The four corners of each patch in turn. In a narrow image they overlap."""
    return _split(patches, QUARTER)


def _split(squares: Floats, side: int) -> Floats:
    if squares.shape[1:] == (2 * side, 2 * side):
        # Copied a row at a time, which is several times as fast as a pixel at a time.
        rows = np.ascontiguousarray(squares).view(f"V{side * squares.itemsize}")
        parts = rows.reshape(-1, 2, side, 2).swapaxes(2, 3).copy()
        return parts.view(squares.dtype).reshape(-1, side, side)
    ends = slice(side), slice(-side, None)
    corners = [squares[:, rows, columns] for rows in ends for columns in ends]
    return np.stack(corners, 1).reshape(-1, side, side)


def _binned(blocks: Floats) -> Floats:
    """One block from every four, with their pixels binned two by two."""
    rows = blocks[:, ::2] + blocks[:, 1::2]
    small = (rows[:, :, ::2] + rows[:, :, 1::2]) / 2
    return small.reshape(-1, 2, 2, 4, 4).swapaxes(2, 3).reshape(-1, BLOCK, BLOCK)


def _transformed(blocks: Floats) -> Floats:
    # Stacks of small products: one large product would start the BLAS library's threads.
    stacks = blocks.reshape(-1, math.gcd(len(blocks), 64), BLOCK**2)
    return (stacks @ _transform()).reshape(-1, BLOCK**2)


@cache
def _transform() -> Floats:
    """An orthonormal cosine transform, bent so that its first three waves are the quadratics."""
    waves = np.cos(np.pi * np.outer(np.arange(BLOCK) + 0.5, np.arange(3, BLOCK)) / BLOCK)
    line, triangle = np.linalg.qr(np.hstack([discrete_legendre(BLOCK, 2).T, waves]))
    line = line * np.sign(np.diag(triangle))
    return np.ascontiguousarray(np.kron(line, line)[:, _BY_ORDER], np.float32)


def bridged(blocks: Floats, missing: NDArray[np.bool_]) -> Floats:
    """Fill each missing pixel with the mean of its known neighbours in its square."""

    def neighbours(values: Floats) -> Floats:
        padded = np.pad(values, ((0, 0), (1, 1), (1, 1)))
        return (
            padded[:, :-2, 1:-1] + padded[:, 2:, 1:-1] + padded[:, 1:-1, :-2] + padded[:, 1:-1, 2:]
        )

    count = neighbours((~missing).astype(blocks.dtype))
    return np.where(missing, neighbours(np.nan_to_num(blocks)) / np.maximum(count, 1), blocks)
