"""Blend the channels so that the scene lies mostly in the first, and measure each blend's noise."""

from typing import NamedTuple

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import LEAST_NOISE
from skpolyedge._noise.bands import LOW, Bands
from skpolyedge._noise.channel import FEWEST_QUARTERS, Channel
from skpolyedge._noise.plateau import measure_plateau
from skpolyedge._noise.quiet import with_grain
from skpolyedge._noise.spectrum import measure_spectrum

_LEAST_SHARE = 0.22  # Of a channel's noise. Copies of one channel leave the other blends empty.
_BELOW_THE_BANDS = 1.5  # A JPEG's hues change in blocks of 16 pixels, coarser than any band.


class Blends(NamedTuple):
    """As the fields of `Noise`."""

    rotation: Floats
    noise: Floats
    signal: Floats

    @classmethod
    def unblended(cls, num_channels: int) -> "Blends":
        return cls(np.eye(num_channels), np.ones(num_channels), np.ones(num_channels))


def measure_blends(
    patches: Floats, bands: list[Bands], channels: list[Channel], overlap: float
) -> Blends:
    """Principal components of the scene's detail: in a photograph, brightness and two hues."""
    whole = np.array([b.usable.all(1) for b in bands])
    known, plain = whole.any(0), Blends.unblended(len(bands))
    if known.sum() < FEWEST_QUARTERS:
        return plain
    scale = np.maximum([channel.effective for channel in channels], LEAST_NOISE)
    coarse = np.stack([b.coarse[:, LOW] / s for b, s in zip(bands, scale, strict=True)])
    detail = coarse[:, known].reshape(len(bands), -1)
    variances, vectors = np.linalg.eigh(np.einsum("ik,jk->ij", detail, detail) / detail.shape[1])
    rotation, signal = vectors.T[::-1], np.sqrt(np.maximum(variances[::-1], 1e-6))
    # An eigenvector's sign is arbitrary, but the fitted filter tells bright from dark.
    rotation = rotation * np.copysign(1, np.sum(rotation**3, 1, keepdims=True))

    relatives = [channel.relative for channel in channels if channel.relative is not None]
    if len(relatives) < len(channels) or whole.all(0).sum() < FEWEST_QUARTERS:
        return Blends(rotation, plain.noise, signal)
    squares = np.square(relatives)
    noise, bounds = [], []
    for row, blend in zip(rotation, Bands.blends(bands, rotation / scale), strict=True):
        relative = np.sqrt(np.einsum("c,c...", row**2, squares))
        plateau = measure_plateau(
            np.einsum("c,c...", np.float32(row / scale), patches), blend, relative
        )
        noise.append(with_grain(measure_spectrum(blend, relative, overlap), plateau)[1])
        bounds.append(_BELOW_THE_BANDS * plateau.lowest if plateau else 0)
    # Demosaicing and compression blur the noise of the hues, but at low frequencies they leave it
    # as strong as that of the brightness.
    levels = np.maximum(noise, np.minimum(bounds, max(noise)))
    return Blends(rotation, np.maximum(levels, _LEAST_SHARE), signal)
