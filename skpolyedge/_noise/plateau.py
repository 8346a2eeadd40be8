"""Noise with a grain of several pixels: enlarged, compressed, or the hues of a camera.

Its spectrum is level below some frequency and falls ever faster above, so each octave downward
rises by a small power of the rise before. A scene's spectrum keeps its slope. Noise is also as
strong in one place, and in one direction, as in another.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._noise.bands import LOW, MIDDLE, Bands, power
from skpolyedge._noise.spectrum import ramp

_FEWEST_PATCHES = 4
# For a Gaussian blur the power is 1/4, an octave being a quarter in squared frequency.
_BEND = 0.3
_SHARES = np.array([112, 60, 60, 15, 6]) / 253  # Of a pixel's variance, from high to lowest.


@dataclass(frozen=True)
class Plateau:
    sigma: float
    effective: float  # An upper bound, whatever the belief.
    lowest: float  # The amplitude in the lowest band, scene and all.
    belief: float  # From 0 to 1, that the quiet patches hold coarse noise and little else.
    quiet: NDArray[np.intp]  # Those patches.


def measure_plateau(bands: Bands, relative: Floats) -> Plateau | None:
    """`relative` is the relative noise of each block. None if too few patches show noise."""
    whole = np.flatnonzero(bands.usable.reshape(-1, 16).mean(1) > 0.8)
    if bands.coarsest is None or len(whole) < _FEWEST_PATCHES:
        return None
    variance = relative.astype(np.float64) ** 2
    middles, uppers, highs = ((band / variance).reshape(-1, 16).mean(1) for band in bands.powers)
    lows = (bands.lows / variance.mean(1)).reshape(-1, 4).mean(1)
    lowest = power(bands.coarsest, LOW) / variance.reshape(-1, 16).mean(1)
    broad = (power(bands.coarse, MIDDLE) / variance.mean(1)).reshape(-1, 4)

    # A sharp scene shows in the high band, where such noise is weak, and a soft one in the low.
    quiet = whole
    for activity, factor in (highs, 2.5), (broad.mean(1) + lowest / 4, 2.0):
        limit = np.sort(activity[quiet])[max(len(quiet) // 8, _FEWEST_PATCHES - 1)]
        quiet = quiet[activity[quiet] <= factor * limit]
    amplitudes = np.sqrt([band[quiet].mean() for band in (highs, uppers, middles, lows, lowest)])
    high, _, middle, low, lower = amplitudes + 1e-12

    rise = max(low / middle, 1) ** _BEND
    excess = lower / low / rise
    leeway = 1 + 0.2 * ramp(low / high, 12, 24)  # Few scenes are as soft as that.
    unevenness = float(np.median(np.log(broad[quiet] + 1e-24).std(1)))
    directions = np.mean(bands.coarse.reshape(-1, 4, 64)[quiet, :, LOW] ** 2, (0, 1)) + 1e-24
    belief = (
        ramp(low / high, 1.8, 2.4)
        * (1 - ramp(excess / leeway, 1.05, 1.2))
        * (1 - ramp(unevenness, 0.4, 0.48))
        # A periodic pattern has a peak, at one frequency or in one direction.
        * ramp(min(lower / low, low / middle), 0.6, 0.75)
        * ramp(np.exp(np.log(directions).mean()) / directions.mean(), 0.55, 0.7)
    )
    amplitudes[-1] = min(lower, low * rise)
    effective = float(np.sqrt(low * amplitudes[-1]) * rise**0.5)
    return Plateau(float(np.sqrt(_SHARES @ amplitudes**2)), effective, float(lower), belief, quiet)
