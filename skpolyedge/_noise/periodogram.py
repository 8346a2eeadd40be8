"""The power of whole patches at each frequency, and its mean on rings about the origin.

At each frequency the power of Gaussian noise is exponentially distributed, whatever its spectrum.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._model.basis import discrete_legendre
from skpolyedge._noise.bands import bridged
from skpolyedge._noise.survey import PATCH

_DOWN, _ACROSS = np.ix_(np.fft.fftfreq(PATCH, 1 / PATCH), np.arange(PATCH // 2 + 1))
# Each frequency once, in cycles a patch. The quadratic that is taken out holds the lowest ones.
_IS_KEPT = (np.hypot(_DOWN, _ACROSS) > 1) & ((_ACROSS % (PATCH // 2) > 0) | (_DOWN > 0))
_RADII = np.hypot(_DOWN, _ACROSS)[_IS_KEPT]
_RING = np.minimum(_RADII.round().astype(np.intp) - 1, PATCH // 2 + 2)
_RING_SIZES = np.bincount(_RING)
_MEANS = np.eye(len(_RING_SIZES))[_RING] / _RING_SIZES
RING_RADII, RING_SHARES = _RADII @ _MEANS, _RING_SIZES / _RING_SIZES.sum()
_TINY = 1e-20


@dataclass(frozen=True)
class Periodogram:
    powers: Floats  # (patch, frequency). White noise gives each its own variance.

    @classmethod
    def of(cls, patches: Floats) -> Self:
        """Of ``(patch, row, column)``, less a quadratic, and tapered so that peaks stay narrow."""
        if (missing := np.isnan(patches)).any():
            patches = bridged(patches - np.nanmean(patches, (1, 2), keepdims=True), missing)
        return cls(_powers(patches) + _TINY)

    @cached_property
    def rings(self) -> Floats:
        return self.powers.mean(0) @ _MEANS

    @cached_property
    def evenness(self) -> float:
        """1 for noise; less if patches differ more than by chance, and more if they repeat."""
        chance = np.euler_gamma - 0.5 / len(self.powers)
        logs = np.log(self.powers).mean(0) - np.log(self.powers.mean(0)) + chance
        return float(np.exp(logs @ _MEANS @ self._shares))

    @cached_property
    def flatness(self) -> float:
        """1 if each ring has the same power in all directions, and near 0 if it has peaks."""
        levelled = self.powers.mean(0) / np.exp(np.interp(_RADII, RING_RADII, np.log(self.rings)))
        geometric = np.exp(np.log(levelled) @ _MEANS + 0.5 / len(self.powers))
        return float(geometric / (levelled @ _MEANS) @ self._shares)

    @cached_property
    def share_in_peaks(self) -> float:
        """Of the power, what is beyond twice that an octave lower. No blur puts any there."""
        mean = self.powers.mean(0)
        return float((mean - 2 * mean[_octave_below()]).clip(0).sum() / mean.sum())

    @property
    def _shares(self) -> Floats:
        return self.rings * RING_SHARES / (self.rings @ RING_SHARES)

    def like(self, model: "Periodogram") -> NDArray[np.bool_]:
        """The patches whose low frequencies are no stronger than chance makes those of `model`."""
        low = _RADII < PATCH / 4
        expected = np.exp(np.interp(_RADII[low], RING_RADII, np.log(model.rings)))
        # Each octave counts alike. The taper leaves a quarter of the frequencies independent.
        weights = _RADII[low] ** -2 / np.sum(_RADII[low] ** -2)
        return self.powers[:, low] @ (weights / expected) < 1 + 3 * np.sqrt(4 * weights @ weights)


@cache
def ring_response() -> tuple[Floats, Floats]:
    """Frequencies in radians a pixel, and the share ``(frequency, ring)`` of each in each ring."""
    radii = np.arange(0.25, PATCH / 2**0.5, 0.5) * 2 * np.pi / PATCH
    rows, columns = np.indices((PATCH, PATCH))
    paths = [rows * np.sin(angle) + columns * np.cos(angle) for angle in np.pi / 16 * np.r_[1, 3]]
    phases = np.multiply.outer(radii, paths).astype(np.float32)
    waves = np.stack([np.cos(phases), np.sin(phases)], 1).reshape(-1, PATCH, PATCH)
    response = _powers(waves).reshape(len(radii), -1, len(_RADII)).mean(1) @ _MEANS * radii[:, None]
    return radii, response / response.sum(0)


@cache
def _octave_below() -> NDArray[np.intp]:
    """For each frequency, the index of the one nearest to its half."""
    points = (_DOWN + 1j * _ACROSS)[_IS_KEPT]
    return abs(points[:, None] / 2 - points).argmin(1)


def _powers(patches: Floats) -> Floats:
    taper, quadratics, white = _operators()
    rows = (patches * taper).reshape(len(patches), 1, -1)
    # Stacks of small products: one large product would start the BLAS library's threads.
    rows -= rows @ quadratics @ quadratics.T
    return abs(np.fft.rfft2(rows.reshape(patches.shape))[:, _IS_KEPT]) ** 2 / white


@cache
def _operators() -> tuple[Floats, Floats, Floats]:
    """Hann's taper, the tapered quadratics, and the power that unit white noise is left with."""
    line = np.sin(np.pi * (np.arange(PATCH) + 0.5) / PATCH) ** 2
    taper, terms = np.outer(line, line), discrete_legendre(PATCH, 2)
    surfaces = [taper * np.outer(terms[i], terms[j]) for i in range(3) for j in range(3 - i)]
    quadratics = np.linalg.qr(np.reshape(surfaces, (len(surfaces), -1)).T)[0]
    images = quadratics.T.reshape(-1, PATCH, PATCH)
    plain, weighted = (np.fft.rfft2(images * weight)[:, _IS_KEPT] for weight in (1, taper**2))
    overlaps = (quadratics.T * taper.ravel() ** 2) @ quadratics
    white = np.sum(taper**2) + np.sum(plain.conj() * (overlaps @ plain - 2 * weighted), 0).real
    return taper.astype(np.float32), quadratics.astype(np.float32), white.astype(np.float32)
