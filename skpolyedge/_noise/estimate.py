"""Put the measurements together, for all the channels of an image."""

import math
from dataclasses import dataclass

import numpy as np

from skpolyedge._input.image import Image
from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import LEAST_NOISE, Growth, Noise
from skpolyedge._noise.bands import HIGH, LOW, MIDDLE, Bands, power
from skpolyedge._noise.differences import has_rare_steps, sigma_from_differences
from skpolyedge._noise.growth import fit_growth
from skpolyedge._noise.spectrum import Spectrum, measure_spectrum
from skpolyedge._noise.survey import (
    PATCH,
    content,
    misses_content,
    num_varied,
    split_patches,
    survey,
)

_FEWEST_PATCHES = 8


@dataclass(frozen=True)
class _Channel:
    sigma: float
    effective: float
    growth: Growth
    spectrum: Spectrum | None = None


def noise_of(image: Image, sigma: tuple[float, ...] | None = None) -> Noise:
    """The noise of a NumPy image or volume."""
    mosaic = survey(image)
    part = image
    if len(image.shape) == 3 and misses_content(mosaic, math.prod(image.shape[:-1])):
        part = content(image)
        mosaic = survey(part)
    return measure_noise(mosaic, math.prod(part.shape[:-1]), sigma).with_sigma_map(image.sigma_map)


def measure_noise(
    mosaic: Image,
    num_pixels: int,
    sigma: tuple[float, ...] | None = None,
) -> Noise:
    """Measure the `survey` of an image. A given `sigma` stands for white, even noise.

    Of a map of sigma only the root mean square is kept; see `Noise.with_sigma_map`.
    """
    if mosaic.sigma_map is not None:
        levels = np.asarray(mosaic.sigma_map, float).reshape(-1, mosaic.sigma_map.shape[-1])
        largest = levels.max() or 1.0
        sigma = tuple(
            np.broadcast_to(
                largest * np.sqrt(np.mean((levels / largest) ** 2, 0)), mosaic.shape[-1]
            )
        )
    patches = np.ascontiguousarray(split_patches(mosaic.floats()))
    offset, spread = np.transpose([_offset_and_spread(channel) for channel in patches])
    is_constant = spread == 0
    spread[is_constant] = spread.max() or 1.0
    patches -= offset[:, None, None, None]
    patches /= spread[:, None, None, None]
    patches = patches.clip(-1e6, 1e6, out=patches).astype(np.float32)

    has_patches = patches.shape[2:] == (PATCH, PATCH) and not np.isnan(patches).all((1, 2, 3)).any()
    bands = [Bands.of(channel) if has_patches else None for channel in patches]
    if sigma is None:
        overlap = max(patches[0].size / num_pixels, 1)
        channels = [_measure(p, b, overlap) for p, b in zip(patches, bands, strict=True)]
    else:
        channels = [_Channel(level, level, Growth()) for level in np.divide(sigma, spread)]

    effective = np.array([channel.effective for channel in channels])
    missing = np.isnan(patches)
    # Blending would spread a hole in one channel to the others.
    can_blend = has_patches and len(patches) > 1 and (missing == missing[0]).all()
    blends: tuple[Floats, Floats, Floats]
    blends = np.eye(len(patches)), np.ones(len(patches)), np.ones(len(patches))
    if can_blend:
        blends = _blends([b for b in bands if b], np.maximum(effective, LEAST_NOISE), channels)
    measured = np.array([channel.sigma for channel in channels]) * spread
    return Noise(
        offset,
        spread,
        measured if sigma is None else np.broadcast_to(sigma, len(patches)).copy(),
        effective * spread,
        np.array([_detail(*pair) for pair in zip(bands, channels, strict=True)]) * spread,
        tuple(channel.growth for channel in channels),
        *blends,
    )


def _offset_and_spread(patches: Floats) -> tuple[float, float]:
    # A symmetric handful of each patch is enough, unless it misses a small object.
    few = patches[:, 1::4, 1::4], patches[:, 2::4, 2::4]
    for values in np.concatenate([part.ravel() for part in few]), patches.ravel():
        values = np.sort(values[~np.isnan(values)])
        if len(values):
            outliers = len(values) // 1000
            spread = values[-1 - outliers] - values[outliers]
            if spread > 0 and patches.shape[1:] == (PATCH, PATCH):
                break
    if not len(values):
        return 0.0, 0.0
    return float(values[len(values) // 2]), float(spread or values[-1] - values[0])


def _measure(patches: Floats, bands: Bands | None, overlap: float) -> _Channel:
    num_whole = bands.usable.all(1).sum() if bands else 0
    # In a drawing, a few patches on its lines look like noise, among many more that do not.
    is_drawing = num_whole < 0.1 * len(patches) and num_whole < 0.1 * num_varied(patches)
    if bands is None or num_whole < _FEWEST_PATCHES or is_drawing:
        sigma = sigma_from_differences(patches)
        return _Channel(sigma, sigma, Growth())
    growth = fit_growth(bands)
    spectrum = measure_spectrum(bands, growth(bands.brightness), overlap)
    if spectrum.is_coloured:
        # Edges in every patch, as on a chequerboard, can mimic the spectrum but not the histogram.
        some = spectrum.quiet[:: 1 + len(spectrum.quiet) // 48]
        relative = growth(bands.brightness[some].mean(1))
        if has_rare_steps(patches[some] / relative[:, None, None]):
            sigma = min(sigma_from_differences(patches), spectrum.sigma)
            return _Channel(sigma, sigma, Growth())
    return _Channel(spectrum.sigma, spectrum.effective, growth, spectrum)


def _detail(bands: Bands | None, channel: _Channel) -> float:
    if bands is None:
        return 0.0
    noise = min(channel.effective, 1.3 * channel.sigma) * channel.growth(bands.brightness)
    excess = np.sort((bands.powers[0] - 1.3 * noise**2) * bands.usable, axis=None)
    return float(np.sqrt(max(excess[len(excess) * 2 // 3], 0)))


def _blends(
    bands: list[Bands], scale: Floats, channels: list[_Channel]
) -> tuple[Floats, Floats, Floats]:
    """Principal components of the scene's detail: in a photograph, brightness and two hues."""
    known = np.logical_or.reduce([b.usable.all(1) for b in bands])
    ones = np.ones(len(bands))
    if known.sum() < _FEWEST_PATCHES:
        return np.eye(len(bands)), ones, ones
    coarse = np.stack([b.coarse[:, LOW] / s for b, s in zip(bands, scale, strict=True)])
    detail = coarse[:, known].reshape(len(bands), -1)
    variances, vectors = np.linalg.eigh(np.einsum("ik,jk->ij", detail, detail) / detail.shape[1])
    rotation, signal = vectors.T[::-1], np.sqrt(np.maximum(variances[::-1], 1e-6))

    spectra = [channel.spectrum for channel in channels if channel.spectrum]
    if len(spectra) < len(channels):
        return rotation, ones, signal
    quiet = min((spectrum.quiet for spectrum in spectra), key=len)
    band = MIDDLE if np.mean([spectrum.correlation for spectrum in spectra]) > 0.5 else HIGH
    fine = np.stack([b.fine[quiet][..., band] for b in bands]).astype(np.float64)
    fine /= np.sqrt(power(fine, slice(None)).mean((1, 2)) + 1e-24)[:, None, None, None]
    blended = power(np.einsum("ij,j...->i...", rotation, fine), slice(None)).mean((1, 2))
    return rotation, np.sqrt(np.maximum(blended, 0.05)), signal
