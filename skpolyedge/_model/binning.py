"""Count several pixels as one, and bring what is found there back to the image's size."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import Noise, PositionMap
from skpolyedge._simd.filters import blur_reach

#: A bin is a whole number of such parts of a pixel, so that tiles can start on the image's bins.
PARTS = 4
_NOISE_SPREAD = 6.2  # Of normal noise alone, in deviations.
_LEAST_COVER = 0.1  # A bin with fewer of its pixels is a hole.


@dataclass(frozen=True)
class Binning:
    """Arrays start with the pixel axes."""

    factors: tuple[float, ...]  # The pixels in a bin, along each axis.

    @classmethod
    def for_scale(cls, scale: float, spacing: tuple[float, ...] | None, ndim: int) -> Self:
        """`scale` counts along the finest axis. Coarser ones are binned only to the same length."""
        sizes = spacing or (1.0,) * ndim
        return cls(tuple(max(round(PARTS * scale * min(sizes) / s) / PARTS, 1) for s in sizes))

    def spacing(self, spacing: tuple[float, ...] | None) -> tuple[float, ...] | None:
        return spacing and tuple(np.multiply(spacing, self.factors).tolist())

    def binned(self, values: Floats, noise: Noise) -> tuple[Floats, Noise]:
        """The mean of the known pixels round each bin's centre, and its noise."""
        is_known = ~np.isnan(values)
        means, position = self.shrunk(np.where(is_known, values - noise.offset, 0)), None
        if noise.position or not is_known.all():
            cover = self.shrunk(is_known.astype(np.float32))
            cover[cover < _LEAST_COVER] = np.nan
            variances = is_known * (noise.position() ** 2 if noise.position else np.float32(1))
            means /= cover
            position = PositionMap(np.nan_to_num(np.sqrt(self.shrunk(variances)) / cover, nan=1))
        return means + noise.offset, replace(self._averaged(noise), position=position)

    def shrunk(self, array: Floats) -> Floats:
        """Under a tent two bins wide. Plain squares would turn a fine pattern into a coarse one."""
        for axis, factor in enumerate(self.factors):
            if factor == 1:
                continue
            centres = (np.arange(math.ceil(array.shape[axis] / factor)) + 0.5) * factor - 0.5
            near = centres.astype(int)[:, None] + np.arange(-int(factor), int(factor) + 2)
            weights = np.maximum(1 - np.abs(near - centres[:, None]) / factor, 0)
            array = _weighted_means(array, axis, near, weights)
        return array

    def enlarged(self, array: Floats, shape: tuple[int, ...]) -> Floats:
        """By a cubic B-spline, whose crests are smooth and do not keep to the bins' centres."""
        for axis in reversed(
            range(len(shape))
        ):  # Picking single pixels is slow, so it comes first.
            if (factor := self.factors[axis]) == 1:
                continue
            places = (np.arange(shape[axis]) + 0.5) / factor - 0.5
            near = np.floor(places).astype(int)[:, None] + np.arange(-1, 3)
            apart = np.abs(near - places[:, None])
            weights = (2 - apart) ** 3 - 4 * np.maximum(1 - apart, 0) ** 3
            array = _weighted_means(array, axis, near, weights)
        return array

    def _averaged(self, noise: Noise) -> Noise:
        """The tents overlap, so a bin varies less than its long-range level says."""
        effective = noise.effective / math.sqrt(math.prod(self.factors))
        overlap = math.prod(math.sqrt(2 / 3 + 1 / (3 * f * f)) for f in self.factors)
        sigma = np.minimum(noise.sigma, effective * overlap)
        lost = _NOISE_SPREAD**2 * ((noise.sigma / noise.spread) ** 2 - (sigma / noise.spread) ** 2)
        shares = np.sqrt(np.maximum(1 - lost, 0.25))
        dependences = tuple(
            replace(
                d, rate=d.rate * share, darkest=d.darkest / share, brightest=d.brightest / share
            )
            for d, share in zip(noise.growth, shares.tolist(), strict=True)
        )
        spread = noise.spread * shares
        return replace(noise, spread=spread, sigma=sigma, effective=effective, growth=dependences)


def blurred(array: Floats, sigma: float) -> Floats:
    """Along the first two axes, for arrays too small to be worth a compiled blur."""
    steps = np.arange(-blur_reach(sigma), blur_reach(sigma) + 1)
    for axis in 0, 1:
        near = np.arange(array.shape[axis])[:, None] + steps
        array = _weighted_means(array, axis, near, np.exp(-0.5 * (steps[None] / sigma) ** 2))
    return array


def _weighted_means(array: Floats, axis: int, near: np.ndarray, weights: Floats) -> Floats:
    """A result for each row of `near`, which indexes `axis`. The ends go on beyond the border."""
    shares = (weights / weights.sum(1, keepdims=True)).astype(array.dtype)
    shares = shares.T.reshape(near.shape[1], -1, *[1] * (array.ndim - axis - 1))
    means = None
    for places, share in zip(near.T, shares, strict=True):
        if share.any():
            term = array.take(places, axis, mode="clip")
            term *= share
            means = term if means is None else np.add(means, term, out=means)
    assert means is not None
    return means
