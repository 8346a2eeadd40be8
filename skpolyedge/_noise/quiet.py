"""Decide how much of what the quietest patches hold is noise."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._noise import detail
from skpolyedge._noise.bands import Bands, quarters
from skpolyedge._noise.differences import has_rare_steps, sigma_from_differences
from skpolyedge._noise.grain import WIDEST, Grain, fit_grain
from skpolyedge._noise.plateau import FEWEST_PATCHES, Plateau, measure_plateau
from skpolyedge._noise.spectrum import Spectrum, ramp

_RISES = 1.8  # The amplitude of the lowest band over the highest, from which there may be a grain.
_STANDS_OUT = 1.2, 1.4  # Its deviation over that of the white floor. Any scene can add less.
_LEVELS_OFF = 1.05, 1.2  # The excess in the lowest band that noise may have, and may not.
_LEAD = 0.04  # The chance error of a fit's lead.
_WIDE = 1.75  # Pixels. A grain as wide is also what a smooth texture looks like.
_FAINT = 0.01, 0.03  # Shares of the spread up to which a doubtful reading is left as it is.
_ROUND = 0.9  # The least flatness of a spectrum that has no direction.
_CLEAR = 0.5  # Noise of this share of the deviation of the image leaves the scene clear.
_LAG = 4  # The most pixels that enlarging makes of one.


class Level(NamedTuple):
    sigma: float
    effective: float
    is_under_detail: bool = (
        False  # If so, the growth and the map that were fitted are the detail's.
    )


def measure_level(
    patches: Floats,
    bands: Bands,
    relative: Floats,
    spectrum: Spectrum,
    repeats: int,
    *,
    is_vouched: bool = False,
) -> Level:
    """`repeats` is the most times that enlarging has repeated a pixel.

    If it `is_vouched` that there is more than white noise, a doubtful grain is taken for noise.
    """
    plateau = measure_plateau(patches, bands, relative)
    is_pattern = (spectrum.is_coloured or spectrum.has_peak) and _is_pattern(patches, plateau)
    if is_pattern or _is_ink(bands, relative):
        return _under_detail(patches, repeats, spectrum.sigma)
    sigma, effective, belief = with_grain(spectrum, plateau, is_vouched=is_vouched)
    if belief < 1 and spectrum.is_coloured:
        some = spectrum.quiet[:: 1 + len(spectrum.quiet) // 48]
        levelled = quarters(patches)[some] / relative[some].mean(1)[:, None, None]
        if has_rare_steps(levelled, repeats, spectrum.sigma):
            return _under_detail(patches, repeats, spectrum.sigma)
    if (
        plateau
        and (spectrum.is_coloured or belief)
        and _is_the_scene(plateau, spectrum, sigma, effective)
    ):
        return _under_detail(patches, repeats, spectrum.white)
    return Level(sigma, effective)


def with_grain(
    spectrum: Spectrum, plateau: Plateau | None, *, is_vouched: bool = False
) -> tuple[float, float, float]:
    """Sigma and the effective noise from all the bands, and the belief in a grain, from 0 to 1."""
    if plateau is None:
        return spectrum.sigma, spectrum.effective, 0.0
    sigma = spectrum.sigma
    effective = min(spectrum.effective, max(plateau.effective, sigma))
    if plateau.lowest < _RISES * spectrum.white:
        return sigma, effective, 0.0
    grain, belief = _grain(plateau, spectrum, is_vouched)
    sigma *= (grain.sigma / sigma) ** belief
    return sigma, max(effective * max(grain.effective / effective, 1) ** belief, sigma), belief


def white_level(patches: Floats, repeats: int, most: float = np.inf) -> float:
    """The deviation of white noise among lines, edges and patterns. Each can only add to it."""
    patches = patches[:, ::repeats, ::repeats]
    sigma = min(sigma_from_differences(patches), most)
    if sigma < _FAINT[1]:  # Rounding and clipping leave calm places in faint noise too.
        return sigma
    return detail.between_strokes(patches, min(detail.between_peaks(patches), sigma))


def _under_detail(patches: Floats, repeats: int, most: float) -> Level:
    sigma = white_level(patches, repeats, most)
    return Level(sigma, sigma, is_under_detail=True)


def _grain(plateau: Plateau, spectrum: Spectrum, is_vouched: bool) -> tuple[Grain, float]:
    """The grain that fits best, and the belief from 0 to 1 that it is noise."""
    grain = fit_grain(plateau.periodogram)
    if grain.width < _WIDE and not spectrum.is_coloured:  # It would show in the quiet quarters too.
        return grain, 0.0
    is_clear = grain.width < _WIDE and grain.sigma > 2 * grain.floor
    is_doubtful = not (is_clear or is_vouched)
    belief = ramp(grain.lead / _LEAD + is_vouched - 2 * is_doubtful, -2, 0)
    # A camera's grain is of several widths, so it fits no better than a texture. But it levels off.
    if is_clear and len(plateau.quiet) > FEWEST_PATCHES:
        belief = max(belief, 1 - ramp(plateau.excess, *_LEVELS_OFF))
    belief *= detail.is_even(plateau.periodogram)
    if belief and grain.width > _WIDE / 1.5:
        grain = fit_grain(plateau.unbiased_periodogram())
    else:  # The bands reach the level of a narrow grain, and need no model of it.
        grain = replace(grain, effective=plateau.effective)
    if not is_vouched:
        belief *= ramp(grain.sigma / grain.floor, *_STANDS_OUT)
    if belief and is_doubtful:
        is_plain = grain.width < WIDEST and detail.is_symmetric(plateau.sample)
        belief *= is_plain * ramp(grain.sigma, *_FAINT)
    # Edges in every patch, as on a chequerboard, can mimic the spectrum but not the histogram.
    some = plateau.sample[:: 1 + len(plateau.sample) // 12]
    return grain, 0.0 if belief and has_rare_steps(some, _LAG, grain.sigma) else belief


def _is_pattern(patches: Floats, plateau: Plateau | None) -> bool:
    return (
        detail.is_pattern(plateau.periodogram)
        if plateau
        else detail.between_peaks(patches) < np.inf
    )


def _is_ink(bands: Bands, relative: Floats) -> bool:
    """Whether what passes for noise that grows in the dark is itself what darkens the blocks.

    Lines that cover a share f of a block add more deviation than half the darkness, for f < 0.8.
    Rare photons do the same, but they are never dark.
    """
    if not np.ptp(relative):
        return False
    brightness, levels, powers = (
        a[bands.usable] for a in (bands.brightness, relative, bands.powers[1])
    )
    if levels[brightness.argmin()] < _RISES * levels[brightness.argmax()]:
        return False
    dark, middle = np.quantile(brightness, [0.1, 0.5])
    added = np.median(powers[brightness <= dark]) - np.median(powers[brightness >= middle])
    return bool(added > ((middle - dark) / 2) ** 2)


def _is_the_scene(plateau: Plateau, spectrum: Spectrum, sigma: float, effective: float) -> bool:
    """Where little stands out from noise that is not white, it has to be unmistakable."""
    is_round = plateau.periodogram.flatness > _ROUND
    if is_round and effective < _STANDS_OUT[0] * spectrum.white:
        return False
    few = plateau.patches[plateau.whole, ::3, ::3]
    if sigma < _CLEAR * np.nanstd(few):
        return False
    # Speckle is skewed too, but it has no direction and lies on a scene.
    may_be_speckle = is_round and np.nanmean(few, (1, 2)).std() > _CLEAR**2 * sigma
    is_gaussian = may_be_speckle or detail.is_symmetric(plateau.sample)
    return not (is_gaussian and detail.is_even(plateau.periodogram))
