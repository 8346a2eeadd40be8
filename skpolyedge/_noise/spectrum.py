"""Tell noise from texture by the spectrum of the quietest patches.

Noise that is correlated over a pixel or two has a spectrum that rises toward low frequencies and
then levels off, and is alike in all blocks. That of texture goes on rising, and varies from block
to block. The constants were measured on white noise under Gaussian blurs of 0.5 to 1.5 pixels.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._noise.bands import MIDDLE, Bands

_TEXTURE_RISE = 4.0  # Amplitude of scene content in the low band, relative to the middle one.
_COLOURED = 1.2  # The ratio of amplitudes from which a spectrum is not white.
_MOST_FOR_PEAKS = 32  # Quarters. A peak that matters is in all of them.
_SMOOTHING_POWER = 1.4  # Blobs of noise outlast single pixels, so they need more than their size.


@dataclass(frozen=True)
class Spectrum:
    sigma: float  # The standard deviation at a pixel.
    effective: float  # That of white noise which needs as much smoothing.
    white: float  # The amplitude in the high band.
    is_coloured: bool  # Whether the quiet quarters hold more than white noise.
    has_peak: bool  # Whether any one frequency of theirs stands out.
    quiet: NDArray[np.intp]  # Those quarters.


def measure_spectrum(bands: Bands, relative: Floats, overlap: float) -> Spectrum:
    """`relative` is the relative noise of each block; a pixel lies in `overlap` patches."""
    variance = relative.astype(np.float64) ** 2
    middles, uppers, highs = (band / variance for band in bands.powers)
    lows = bands.lows / variance.mean(1)

    whole = np.flatnonzero(bands.usable.all(1))
    activity = (middles.mean(1) + lows / 4)[whole]
    quiet = whole[activity <= 1.7 * np.sort(activity)[max(len(whole) // 10, 3)]]
    low, middle, upper, high = (
        float(np.sqrt(band[quiet].mean())) + 1e-12 for band in (lows, middles, uppers, highs)
    )

    rise = min(0.63 + 0.4 * max(middle / upper, 1), 2.5)  # From middle to low, were it all noise.
    excess = low / middle / rise
    unevenness = float(np.median(np.log(middles[quiet] + 1e-24).std(1)))
    uneven_texture = ramp(excess, 1.2, 1.5) * ramp(unevenness, 0.41, 0.47)
    texture = max(
        uneven_texture,
        ramp(excess, 1.25, 1.45) * (1 - ramp(upper / high, 1.4, 1.9)),  # Over a white floor.
        ramp(excess, 2.0, 2.6),
    )
    scene_share = np.clip(rise**2 * (excess**2 - 1) / (_TEXTURE_RISE**2 - rise**2), 0, 0.5)
    noise_middle = min(
        middle * float(np.sqrt(1 - scene_share)),
        # The spectrum of a scene over white noise bends the other way.
        upper * (upper / high) ** (1.2 + 1.5 * ramp(upper / high, 1.4, 2.0)),
        1.2 * low / rise,  # A peak in the middle is a periodic pattern.
    )

    doubt = 0.3 * np.sqrt(overlap / len(quiet))
    correlation = ramp(np.log(noise_middle / high) - doubt, 0.1, 0.25) * (1 - texture)
    # The tail of such texture reaches the high band too.
    high *= float(np.sqrt(max(1 - uneven_texture * (0.3 * middle / high) ** 2, 0.25)))
    shares = np.array([6, 15, 15, 28]) / 64
    amplitudes = np.array([1.25 * rise * noise_middle, 1.05 * noise_middle, upper, high])
    sigma, effective = float(np.sqrt(shares @ amplitudes**2)), noise_middle * rise**_SMOOTHING_POWER
    blocks = bands.fine[quiet[:_MOST_FOR_PEAKS]].reshape(-1, bands.fine.shape[-1])
    waves = np.einsum("bk,bk->k", blocks, blocks)[MIDDLE.start :]
    return Spectrum(
        high * (sigma / high) ** correlation,
        high * (effective / high) ** correlation,
        high,
        max(middle, upper) > _COLOURED * high,
        waves.max() > (_COLOURED**2 + 4 * np.sqrt(2 / len(blocks))) * waves.mean(),
        quiet,
    )


def ramp(value: float, start: float, stop: float) -> float:
    """From 0 at `start` to 1 at `stop`."""
    return min(max(float(value - start) / (stop - start), 0.0), 1.0)
