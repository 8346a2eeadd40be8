"""Find the whole patches that hold least of the scene, and what their low bands allow of noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._noise.bands import LOW, MIDDLE, Bands, power
from skpolyedge._noise.periodogram import Periodogram
from skpolyedge._noise.survey import some_of

FEWEST_PATCHES, _MOST_PATCHES = 4, 64
# Noise levels off toward low frequencies: each octave downward rises by this power of the rise
# before. For a Gaussian blur it is 1/4, an octave being a quarter in squared frequency.
_BEND = 0.3


@dataclass(frozen=True)
class Plateau:
    effective: float  # An upper bound.
    lowest: float  # The amplitude in the lowest band, scene and all.
    excess: float  # That over what noise would have there.
    patches: Floats  # All that were surveyed,
    levels: Floats  # and the relative noise of each.
    whole: NDArray[np.intp]  # Those that show noise.
    smooth: NDArray[np.intp]  # Those of them with no sharp detail.
    quiet: NDArray[np.intp]  # Those of them with no soft detail either.

    @cached_property
    def sample(self) -> Floats:
        """Some quiet patches, with even noise."""
        return self._levelled(self.quiet)

    @cached_property
    def periodogram(self) -> Periodogram:
        return Periodogram.of(self.sample)

    def unbiased_periodogram(self) -> Periodogram:
        """A wide grain varies much by chance, so the quietest patches understate it."""
        every, chosen = Periodogram.of(self._levelled(self.smooth)), self.periodogram
        for _ in range(2):
            if (is_alike := every.like(chosen)).sum() >= FEWEST_PATCHES:
                chosen = Periodogram(every.powers[is_alike])
        return chosen

    def _levelled(self, chosen: NDArray[np.intp]) -> Floats:
        if len(chosen) > _MOST_PATCHES:
            chosen = chosen[some_of(self.patches[chosen], _MOST_PATCHES)]
        return np.divide(self.patches[chosen], self.levels[chosen, None, None], dtype=np.float32)


def measure_plateau(patches: Floats, bands: Bands, relative: Floats) -> Plateau | None:
    """`relative` is the relative noise of each block. None if too few patches show noise."""
    whole = np.flatnonzero(bands.usable.reshape(-1, 16).mean(1) > 0.8)
    if bands.coarsest is None or len(whole) < FEWEST_PATCHES:
        return None
    variance = relative.astype(np.float64) ** 2
    middles, highs = ((band / variance).reshape(-1, 16).mean(1) for band in bands.powers[::2])
    of_quarters, of_patches = variance.mean(1), variance.reshape(-1, 16).mean(1)
    lows = (bands.lows / of_quarters).reshape(-1, 4).mean(1)
    lowest = power(bands.coarsest, LOW) / of_patches
    broad = (power(bands.coarse, MIDDLE) / of_quarters).reshape(-1, 4).mean(1)

    def calmest(among: NDArray[np.intp], activity: Floats, factor: float) -> NDArray[np.intp]:
        limit = np.sort(activity[among])[max(len(among) // 8, FEWEST_PATCHES - 1)]
        return among[activity[among] <= factor * limit]

    # A sharp scene shows in the high band, where coarse noise is weak, and a soft one in the low.
    smooth = calmest(whole, highs, 2.5)
    quiet = calmest(smooth, broad + lowest / 4, 2.0)
    middle, low, lower = np.sqrt([band[quiet].mean() for band in (middles, lows, lowest)]) + 1e-12
    rise = max(low / middle, 1) ** _BEND
    effective = float(np.sqrt(low * min(lower, low * rise) * rise))
    return Plateau(
        effective,
        float(lower),
        lower / low / rise,
        patches,
        np.sqrt(of_patches),
        whole,
        smooth,
        quiet,
    )
