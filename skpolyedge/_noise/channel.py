"""Put together the measurements of one channel."""

from dataclasses import dataclass, field, replace

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import Growth
from skpolyedge._noise.bands import Bands, quarters
from skpolyedge._noise.differences import has_rare_steps, sigma_from_differences
from skpolyedge._noise.flat import COARSEST_LEVEL
from skpolyedge._noise.frame import Frame
from skpolyedge._noise.growth import fit_growth
from skpolyedge._noise.levels import measure_rounding, shows_levels
from skpolyedge._noise.plateau import Plateau, measure_plateau
from skpolyedge._noise.position import fit_variation
from skpolyedge._noise.spectrum import Spectrum, measure_spectrum
from skpolyedge._noise.survey import num_varied

FEWEST_QUARTERS = 8
_COARSEST_GRAIN = 4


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
        sigma = sigma_from_differences(patches[:, ::grain, ::grain])
        channel = Channel(sigma, sigma * grain)
    if rounding and rounding.effective * grain > channel.effective:
        return Channel(
            max(rounding.sigma, channel.sigma), rounding.effective * grain, rounding.growth
        )
    return channel


def combined(spectrum: Spectrum, plateau: Plateau | None) -> tuple[float, float]:
    """Sigma and the effective noise, from the fine bands and the coarse ones."""
    if plateau is None:
        return spectrum.sigma, spectrum.effective
    effective = min(spectrum.effective, max(plateau.effective, spectrum.sigma))
    sigma = spectrum.sigma * (plateau.sigma / spectrum.sigma) ** plateau.belief
    return sigma, max(effective * (plateau.effective / effective) ** plateau.belief, sigma)


def _from_spectrum(
    patches: Floats, bands: Bands, grain: int, overlap: float, frame: Frame | None
) -> Channel | None:
    num_whole = bands.usable.all(1).sum()
    # In a drawing, a few patches on its lines look like noise, among many more that do not.
    is_drawing = num_whole < 0.1 * len(bands.usable) and num_whole < 0.1 * num_varied(
        quarters(patches)
    )
    if num_whole < FEWEST_QUARTERS or is_drawing:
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

    # Edges in every patch, as on a chequerboard, can mimic the spectrum but not the histogram.
    plateau = measure_plateau(bands, relative)
    if plateau and plateau.belief:
        some = plateau.quiet[:: 1 + len(plateau.quiet) // 12]
        levels = relative.reshape(-1, 16)[some].mean(1)[:, None, None]
        if has_rare_steps(patches[some] / levels, _COARSEST_GRAIN, plateau.sigma):
            plateau = replace(plateau, belief=0.0)
    if spectrum.is_coloured and not (plateau and plateau.belief > 0.5):
        some = spectrum.quiet[:: 1 + len(spectrum.quiet) // 48]
        if has_rare_steps(
            quarters(patches)[some] / relative[some].mean(1)[:, None, None], grain, spectrum.sigma
        ):
            sigma = min(sigma_from_differences(patches[:, ::grain, ::grain]), spectrum.sigma)
            return Channel(sigma, sigma)
    return Channel(*combined(spectrum, plateau), growth, grid, relative)
