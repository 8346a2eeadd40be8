"""The energy of each order of detail in small windows of ``(patch, row, column)``."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._model.basis import discrete_legendre

ROUNDING = 1e-12  # The energy that float32 leaves in a polynomial whose spread is 1.
_TIE = 1.0001  # Whole numbers give equal energies, which rounding must not part.
_BLOCKS = np.repeat(np.eye(6, dtype=np.float32), 5, axis=0)  # A patch has 6 × 6, of 5 × 5 windows.


@dataclass(frozen=True)
class Windows:
    """Windows of 3 × 3 bins, in an orthonormal basis: white noise gives each term its variance."""

    terms: Floats  # (vertical order, horizontal order, patch, row, column); 0 where not `known`.
    known: NDArray[np.bool_]  # (patch, row, column): whether the middle bin holds any data.

    @classmethod
    def of(cls, filled: Floats, missing: NDArray[np.bool_], binning: int = 1) -> Self:
        down, across = (_filters(size, binning) for size in filled.shape[1:])
        # Stacks of small products: one large product would start the BLAS library's threads.
        terms = (down[:, None] @ filled)[:, None] @ across.swapaxes(1, 2).copy()[:, None]
        known = np.ones(terms.shape[2:], bool)
        if missing.any():
            middle = [(f[2] < 0).astype(np.float32) for f in (down, across)]
            known = middle[0] @ (~missing).astype(np.float32) @ middle[1].T > 0
            terms *= known
        return cls(terms, known)

    @cached_property
    def counts(self) -> NDArray[np.intp]:
        return np.count_nonzero(self.known, (1, 2))

    @cached_property
    def energies(self) -> tuple[Floats, Floats, Floats]:
        """Sums of squares: of the two slopes, the three curvatures and the three finest terms."""
        (_, x, xx), (y, xy, xxy), (yy, xyy, xxyy) = self.terms
        return x * x + y * y, xx * xx + yy * yy + xy * xy, xxy * xxy + xyy * xyy + xxyy * xxyy

    def mean(self, *factors: NDArray[Any]) -> Floats:
        """The mean of a product over the known windows of each patch."""
        sums = np.einsum(",".join(["pij"] * len(factors)) + "->p", *factors)
        return sums / np.maximum(self.counts, 1)

    def calm(self, shares: tuple[float, ...]) -> list[Floats]:
        """The mean square of the finest terms, in the share of windows with the least else.

        In white Gaussian noise the terms are independent, so the choice adds no bias.
        """
        slopes, curvatures, finest = self.energies
        coarse, levels = slopes + curvatures, []
        for limit in quantiles(coarse, self.counts, shares):
            chosen = ((coarse <= _TIE * limit[:, None, None]) & self.known).astype(np.float32)
            levels.append(self.mean(finest, chosen) / (3 * self.mean(chosen) + ROUNDING))
        return levels

    def blocks(self, values: NDArray[Any]) -> Floats:
        """Means ``(patch, block)`` over the known windows of each block; NaN if it has none."""
        with np.errstate(invalid="ignore"):
            return _block_sums(values) / self._block_counts

    @cached_property
    def _block_counts(self) -> Floats:
        return _block_sums(self.known.astype(np.float32))


def quantiles(sizes: Floats, counts: NDArray[np.intp], shares: tuple[float, ...]) -> Floats:
    """``(share, patch)``, of the `counts` greatest sizes in each patch. The rest are holes."""
    ordered = np.sort(sizes.reshape(len(sizes), -1))
    below_top = (1 - np.array(shares))[:, None] * np.maximum(counts - 1, 0)
    return ordered[np.arange(len(sizes)), (ordered.shape[1] - 1 - below_top).round().astype(int)]


def bridged(patches: Floats) -> Floats:
    """Each missing pixel becomes a mean of the nearest known ones in its patch."""
    missing = np.isnan(patches)
    if not missing.any():
        return patches
    down, across = (np.exp(-2.0 * abs(np.arange(n) - np.c_[:n])) for n in patches.shape[-2:])
    sums, weights = (down @ part @ across for part in (np.where(missing, 0, patches), ~missing))
    return np.where(missing, sums / (weights + 1e-300), patches).astype(np.float32)


def _block_sums(values: NDArray[Any]) -> Floats:
    return (_BLOCKS.T @ values @ _BLOCKS).reshape(len(values), -1)


@cache
def _filters(size: int, binning: int) -> Floats:
    """``(order, window, pixel)``: the level, slope and curvature of three bins in a line."""
    taps = np.repeat(discrete_legendre(3, 2), binning, axis=1) / binning**0.5
    taps *= np.sign(taps[:, -1:])
    spare = size - 3 * binning
    starts = range(0, spare + 1, min(binning, 2))
    return np.stack([np.pad(taps, [(0, 0), (i, spare - i)]) for i in starts], 1).astype(np.float32)
