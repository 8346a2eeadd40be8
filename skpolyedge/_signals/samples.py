"""A signal with what is assumed of its noise, and the misfit of polynomials to it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.polynomial import legendre

from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import LEAST_NOISE, Noise


def memory(correlation: Any) -> Any:
    """How many samples of autoregressive noise tell as much of its mean as one independent one."""
    return (1 + correlation) / (1 - correlation)


@dataclass(frozen=True)
class Samples:
    """Arrays are ``(sample, channel)``, less the offset and in units of the contrast."""

    values: Floats  # NaN where missing.
    levels: Floats  # The standard deviation of the noise.
    autocorrelation: Floats  # At lag one, for each channel. The noise is autoregressive.

    @classmethod
    def of(cls, observed: Floats, noise: Noise) -> Self:
        """`observed` is ``(1, sample, channel)``, in the signal's units."""
        if noise.fluctuation is None or noise.autocorrelation is None:
            return cls.white(observed, noise, noise.scale)
        white = cls.white(observed, noise, noise.fluctuation)
        return replace(white, autocorrelation=noise.autocorrelation)

    @classmethod
    def white(cls, observed: Floats, noise: Noise, sigma: Floats) -> Self:
        """The same, with white noise whose root mean square is `sigma`."""
        values = (observed[0] - noise.offset) / noise.spread
        levels = sigma / noise.spread * (noise.position()[0] if noise.position else 1)
        levels = np.maximum(levels, LEAST_NOISE) * np.ones(values.shape)
        return cls(values, levels, np.zeros(len(sigma)))

    @staticmethod
    def outward(maps: Floats, noise: Noise) -> Floats:
        """Local maps ``(map, sample, channel)`` in the signal's units."""
        maps = maps * noise.spread
        maps[0] += noise.offset
        return maps

    def __len__(self) -> int:
        return len(self.values)

    def part(self, start: int, stop: int) -> Self:
        return replace(self, values=self.values[start:stop], levels=self.levels[start:stop])

    @cached_property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.values)

    def whitened(self, channel: int, start: int, stop: int, design: Floats) -> Floats:
        """The known rows of ``[design, values]``, transformed so that their noise is white.

        `design` is ``(..., stop - start, term)``. This is the Prais-Winsten transformation.
        """
        places = np.flatnonzero(self.known[start:stop, channel])
        rows = np.empty((*design.shape[:-2], len(places), design.shape[-1] + 1))
        rows[..., :-1], rows[..., -1] = design[..., places, :], self.values[start + places, channel]
        rows /= self.levels[start + places, channel, None]
        if self.autocorrelation[channel]:
            carried = self.autocorrelation[channel] ** np.diff(places)[:, None]
            rows[..., 1:, :] -= carried * rows[..., :-1, :]
            rows[..., 1:, :] /= np.sqrt(1 - carried**2)
        return rows

    def misfit_of(self, design: Floats, channel: int, start: int, stop: int) -> Floats:
        """The whitened squared misfit of each of a stack of designs."""
        rows = self.whitened(channel, start, stop, design)
        if rows.shape[-2] < rows.shape[-1]:
            return np.zeros(design.shape[:-2])
        return np.asarray(np.linalg.qr(rows, "r"))[..., -1, -1] ** 2

    def misfits(self, start: int, stop: int, degree: int) -> Floats:
        """``(degree + 1, channel)``: the whitened squared misfit of each degree's polynomial."""
        design = legendre.legvander(np.linspace(-1, 1, stop - start), degree)
        squares = np.zeros((degree + 2, self.values.shape[1]))
        for channel in range(self.values.shape[1]):
            if len(rows := self.whitened(channel, start, stop, design)):
                shares = np.asarray(np.linalg.qr(rows, "r"))[:, -1]
                squares[: len(shares), channel] = shares**2
        return np.cumsum(squares[::-1], axis=0)[-2::-1]
