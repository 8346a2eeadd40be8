"""Put together the measurements of one channel."""

from dataclasses import dataclass, field

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import Growth
from skpolyedge._noise.bands import Bands, quarters
from skpolyedge._noise.flat import COARSEST_LEVEL
from skpolyedge._noise.frame import Frame
from skpolyedge._noise.growth import fit_growth
from skpolyedge._noise.levels import measure_rounding, shows_levels
from skpolyedge._noise.position import fit_variation
from skpolyedge._noise.quiet import measure_level, white_level
from skpolyedge._noise.spectrum import measure_spectrum, ramp
from skpolyedge._noise.survey import num_varied

FEWEST_QUARTERS = 8
_LEAST_EXCESS = 1.2  # A given sigma may be this far above white noise, as a rough guess at it.


@dataclass(frozen=True)
class Channel:
    sigma: float
    effective: float
    growth: Growth = field(default_factory=Growth)
    grid: Floats | None = None  # The relative noise at the points of the `Frame`.
    relative: Floats | None = None  # That of each block, if the spectrum could be measured.


def measure_channel(
    patches: Floats, bands: Bands | None, grain: int, overlap: float, frame: Frame | None
) -> Channel:
    """A pixel lies in `overlap` patches. Without a `frame`, position is not looked at."""
    rounding = measure_rounding(patches[:, ::grain, ::grain])
    if rounding and rounding.step > COARSEST_LEVEL:
        bands = Bands.of(patches, grain, rounding.step) if bands else None
    channel = _from_spectrum(patches, bands, grain, overlap, frame) if bands else None
    if channel is None:
        sigma = white_level(patches, grain)
        channel = Channel(sigma, sigma * grain)
    if rounding and rounding.effective * grain > channel.effective:
        return Channel(
            max(rounding.sigma, channel.sigma), rounding.effective * grain, rounding.growth
        )
    return channel


def given_channel(
    patches: Floats, bands: Bands | None, grain: int, overlap: float, sigma: float
) -> Channel:
    """What `sigma` has beyond the white noise that is seen is a grain, if one is seen too."""
    if bands is None or not _has_spectrum(patches, bands):
        return Channel(sigma, sigma)
    even = np.ones(bands.usable.shape, np.float32)
    spectrum = measure_spectrum(bands, even, overlap)
    if sigma < _LEAST_EXCESS * spectrum.white:
        return Channel(sigma, sigma)
    seen = measure_level(patches, bands, even, spectrum, grain, is_vouched=True)
    if seen.sigma < _LEAST_EXCESS * spectrum.white:
        return Channel(sigma, sigma)
    # A sigma that accounts for little of a grain is meant for none of it: that is the scene's.
    share = ramp((sigma**2 - spectrum.white**2) / (seen.sigma**2 - spectrum.white**2), 0.25, 0.75)
    return Channel(sigma, float(np.sqrt(sigma**2 + share * (seen.effective**2 - seen.sigma**2))))


def _has_spectrum(patches: Floats, bands: Bands) -> bool:
    num_whole = bands.usable.all(1).sum()
    # In a drawing, a few patches on its lines look like noise, among many more that do not.
    is_drawing = num_whole < 0.1 * len(bands.usable) and num_whole < 0.1 * num_varied(
        quarters(patches)
    )
    return num_whole >= FEWEST_QUARTERS and not is_drawing


def _from_spectrum(
    patches: Floats, bands: Bands, grain: int, overlap: float, frame: Frame | None
) -> Channel | None:
    if not _has_spectrum(patches, bands):
        return None
    growth, grid = fit_growth(bands), None
    relative = growth(bands.brightness)
    spectrum = measure_spectrum(bands, relative, overlap)
    variation = fit_variation(bands, relative, spectrum.quiet, frame) if frame else None
    # Noise of less than a level seems to come and go as the scene crosses the levels.
    if frame and variation and not shows_levels(quarters(patches)[spectrum.quiet]):
        if growth.rate:  # Bright objects that happen to lie where the noise is strong mimic it.
            ones = np.ones_like(relative)
            alone = fit_variation(bands, ones, measure_spectrum(bands, ones, overlap).quiet, frame)
            if alone and alone.misfit <= 1.02 * variation.misfit:
                growth, relative, variation = Growth(), ones, alone
        relative = relative * np.exp(variation.at_blocks)
        unit = np.sqrt(np.mean(relative[bands.usable] ** 2))
        relative, grid = relative / unit, np.exp(variation.at_points) / unit
        spectrum = measure_spectrum(bands, relative, overlap)

    level = measure_level(patches, bands, relative, spectrum, grain)
    if level.is_under_detail:
        return Channel(level.sigma, level.effective)
    return Channel(level.sigma, level.effective, growth, grid, relative)
