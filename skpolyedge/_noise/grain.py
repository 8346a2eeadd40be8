"""Noise with a grain of several pixels: blurred, enlarged or compressed.

Its spectrum is level below some frequency, and above it falls ever faster to a white floor. That of
a texture falls as a power of the frequency. Both families are fitted, and the nearer one wins.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._noise.periodogram import RING_RADII, RING_SHARES, Periodogram, ring_response

WIDEST = 4.5  # In pixels. A patch shows too little of a wider grain.
_WIDTHS = np.geomspace(0.4, WIDEST, 48)
_DEEPEST = 0.002  # Of the greatest power. Below it lie side lobes and rounding, which tell nothing.
_FLOORS = np.geomspace(_DEEPEST, 1, 20)
_WEIGHTS = 1 / RING_RADII / np.sum(1 / RING_RADII)  # Each octave counts alike.


@dataclass(frozen=True)
class Grain:
    sigma: float
    effective: float
    floor: float  # The deviation of the white noise beneath.
    width: float  # The deviation of the Gaussian that would blur white noise to it.
    lead: float  # How much nearer it comes to the log of the power than any texture does.


@dataclass(frozen=True)
class _Family:
    """Spectra that are 1 at frequency 0."""

    widths: Floats
    rings: Floats  # (spectrum, ring): the power that a periodogram would show.
    variances: Floats

    @cached_property
    def _logs(self) -> tuple[Floats, Floats]:
        floors = _FLOORS[:, None] * self.rings[:, None, :1]
        logs = _centred(np.log(self.rings[:, None] + floors)).astype(np.float32)
        return logs, logs**2 @ _WEIGHTS

    def nearest(self, rings: Floats) -> tuple[int, float]:
        """The spectrum that fits best over some floor, and the deviation of the log from it."""
        logs, norms = self._logs
        seen = _centred(np.log(rings + _DEEPEST * rings[0]))
        misfits = (norms - logs @ np.float32(2 * _WEIGHTS * seen)).min(1) + seen**2 @ _WEIGHTS
        return int(misfits.argmin()), float(np.sqrt(max(misfits.min(), 0)))


def fit_grain(periodogram: Periodogram) -> Grain:
    grains, textures = _families()
    rings = periodogram.rings
    (best, misfit), (_, texture_misfit) = grains.nearest(rings), textures.nearest(rings)
    # What the fit misses is counted as it was seen, and it supplies what is too low to be seen.
    floor = min(rings[len(rings) // 2 :].mean(), rings[-2:].mean())
    shape = grains.rings[best]
    weights = RING_RADII * shape / (rings + _DEEPEST * rings[0]) ** 2
    strength = max(weights @ (rings - floor) / (weights @ shape), 0)
    variance = strength * grains.variances[best] + RING_SHARES @ (rings - strength * shape)
    return Grain(
        float(np.sqrt(max(variance, floor))),
        float(np.sqrt(strength + floor)),
        float(np.sqrt(floor)),
        float(grains.widths[best]),
        texture_misfit - misfit,
    )


@cache
def _families() -> tuple[_Family, _Family]:
    """Grains, of a lens and of a sharper resampling; and Matérn's textures, of any coarseness."""
    frequencies, response = ring_response()

    def family(widths: Floats, *laws: Callable[[Floats], Floats]) -> _Family:
        spectra = np.vstack([law(np.outer(widths, frequencies) ** 2) for law in laws])
        # The share of all frequencies at each radius, in a square whose corners are cut off.
        shares = frequencies * (np.pi / 4 - np.arccos(np.minimum(np.pi / frequencies, 1))).clip(0)
        return _Family(
            np.tile(widths, len(laws)), spectra @ response, spectra @ shares / shares.sum()
        )

    return (
        family(_WIDTHS, lambda x: np.exp(-x), lambda x: np.exp(-x / 2 - x**2 / 4)),
        family(
            np.geomspace(1.3, 40, 24), *(lambda x, p=p: (1 + x / p) ** -p for p in (1, 1.5, 2, 3))
        ),
    )


def _centred(logs: Floats) -> Floats:
    return logs - (logs @ _WEIGHTS)[..., None]
