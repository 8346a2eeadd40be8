"""What the network is shown of each patch: spectral and order statistics.

None changes when the image is flipped, turned or rescaled. Powers are given as logs, relative to
the patch's own finest detail.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._noise.survey import PATCH
from skpolyedge._noise.windows import ROUNDING, Windows, bridged, quantiles

_RINGS = 1.2, 2.5, 4.2, 6.5, 9.5, 12.5, 15.5, 18.5, 23  # Their borders, in cycles a patch.
_SECTORS = 8
_FEWEST_WINDOWS = 24
_MEDIAN_OF_THREE_SQUARES = 2.366  # Of their sum, for standard normal variables.


@dataclass(frozen=True)
class Plane:
    """The patches of one channel, or of a weighted sum of channels, that hold any detail."""

    used: NDArray[np.intp]  # Their indices in the survey.
    patches: Floats  # With NaN in their holes.
    filled: Floats  # Bridged, and less their means.
    windows: Windows
    brightness: Floats  # (patch, block); NaN in holes.
    blank_share: float  # Of the surveyed patches, those that are plain polynomials.

    @classmethod
    def of(cls, patches: Floats) -> Self:
        missing, filled = np.isnan(patches), bridged(patches)
        means = filled.mean((1, 2), keepdims=True)
        windows = Windows.of(filled := filled - means, missing)
        is_known = windows.counts >= _FEWEST_WINDOWS
        used = np.flatnonzero(is_known & (windows.mean(windows.energies[2]) > ROUNDING))
        brightness = windows.blocks(windows.terms[0, 0]) / 3 + means[:, 0] if len(used) else means
        blank_share = 1 - len(used) / np.count_nonzero(is_known) if is_known.any() else 0.0
        if len(used) < len(patches):
            windows = Windows(windows.terms[:, :, used], windows.known[used])
        return cls(used, patches[used], filled[used], windows, brightness[used], blank_share)

    def ends(self, blocks: Floats) -> Floats:
        """``(2, patch)``: means over the darkest quarter of the blocks, and the brightest ninth."""
        return np.einsum("epb,pb->ep", self._end_weights, np.where(blocks == blocks, blocks, 0))

    @cached_property
    def _end_weights(self) -> Floats:
        both = np.array([self.brightness, -self.brightness])
        limits = np.fmax.accumulate(np.sort(both), -1)[[0, 1], :, [8, 3]]
        chosen = both <= limits[..., None] + ROUNDING**0.5  # Whole numbers tie, but for rounding.
        return (chosen / chosen.sum(-1, keepdims=True)).astype(np.float32)


def describe(plane: Plane, colour: tuple[Floats, Floats] | None = None) -> tuple[Floats, Floats]:
    """The features ``(patch, feature)``, and the log of the amplitude that is each patch's unit.

    `colour` is from `Colour.beside`, if there are other channels.
    """
    fine, missing = plane.windows, np.isnan(plane.patches)
    finest = fine.energies[2]
    flat_share = fine.mean(((finest < ROUNDING) & fine.known).astype(np.float32))
    unit = quantiles(finest, fine.counts, (0.5,))[0] / _MEDIAN_OF_THREE_SQUARES
    unit = unit + flat_share * fine.mean(finest) / 3 + ROUNDING

    powers, shapes = [*_spectrum(plane.filled)], [flat_share, fine.counts / finest[0].size]
    for windows in fine, *(Windows.of(plane.filled, missing, binning) for binning in (2, 4)):
        for energy in windows.energies:
            powers += [*quantiles(energy, windows.counts, (0.08, 0.5, 0.9)), windows.mean(energy)]
        powers += windows.calm((0.04, 0.25))
        shapes += _shapes(windows)
    for blocks in map(fine.blocks, fine.energies):
        counts = np.count_nonzero(~np.isnan(blocks), 1)
        powers += [*quantiles(np.fmax(blocks, 0), counts, (0, 0.2, 0.5, 0.85)), *plane.ends(blocks)]
    for lag in 1, 2:  # Between known pixels alone, so that these hold however many are missing.
        lines = plane.patches, plane.patches.swapaxes(1, 2)
        steps = abs(np.concatenate([line[:, lag:] - line[:, :-lag] for line in lines], 1))
        counts = np.count_nonzero(steps == steps, (1, 2))
        powers += [*quantiles(np.fmax(steps, 0), counts, (0.15, 0.4, 0.65, 0.9)) ** 2]
        shapes += [np.log1p(counts), np.count_nonzero(steps == 0, (1, 2)) / (counts + 1)]
    powers += [*np.diff(_histogram(plane), axis=0) ** 2]
    powers += [*colour[0][:, plane.used]] if colour else [unit] * 2 * (len(_RINGS) - 1)
    shapes += [np.full(len(unit), share) for share in ((1, *colour[1]) if colour else (0, 0, 0))]

    light = np.array([np.nanmean(plane.brightness, 1), *plane.ends(plane.brightness)])
    span = np.ptp(light) + np.sqrt(np.median(unit))
    light = (light - light.min()) / span
    powers += [np.full(len(unit), power) for power in (span**2, np.median(unit), unit.min())]
    shapes += [np.full(len(unit), plane.blank_share), *np.log(light + 0.02), *light]
    logs = np.log(np.clip((np.array(powers) + ROUNDING) / unit, 1e-5, 1e9)) / 2
    return np.vstack([logs, shapes]).T.astype(np.float32), np.log(unit) / 2


def ring_powers(filled: Floats) -> Floats:
    """``(ring, patch)``: the mean power at each distance from the origin of the spectrum."""
    return (_periodogram(filled) @ _bins()[0])[:, 0].T


def _spectrum(filled: Floats) -> Floats:
    """Noise has the same power in all directions, and no valleys; layers and patterns differ."""
    power, (rings, sectors) = _periodogram(filled), _bins()
    directions = np.sort((power @ sectors).reshape(len(power), -1, _SECTORS))[..., [0, 3, -1]]
    geometric = np.exp(np.log(power + ROUNDING) @ rings)
    valleys = quantiles(power, np.full(len(power), power.size // len(power)), (0.05, 0.2, 0.5))
    columns = [part.reshape(len(power), -1) for part in (power @ rings, geometric, directions)]
    return np.vstack([np.hstack(columns).T, valleys])


def _shapes(windows: Windows) -> list[Floats]:
    """How far the detail is from Gaussian: skewed, and made of edges and lines."""
    (_, x, xx), (y, xy, _), (yy, _, _) = windows.terms
    peaks, shapes = xx + yy, []
    sizes = abs(peaks)
    peaks *= sizes > ROUNDING**0.5  # What rounding makes of 0 has no direction.
    shapes.append(windows.mean(peaks, sizes) / (windows.mean(sizes, sizes) + ROUNDING))
    # Each pair is a direction as a doubled angle, which adds up along an edge or a line.
    for pair in (x * x - y * y, 2 * x * y), (peaks * (xx - yy), peaks * xy):
        lengths = np.sqrt(pair[0] ** 2 + pair[1] ** 2) + ROUNDING
        cosines, sines = (part / lengths for part in pair)
        agreement = sum(
            np.einsum("pij,pij->p", part[:, 2:], part[:, :-2])
            + np.einsum("pij,pij->p", part[..., 2:], part[..., :-2])
            for part in (cosines, sines)
        )
        shapes.append(agreement / np.maximum(windows.counts, 1))
    return shapes


def _histogram(plane: Plane) -> Floats:
    lowest = np.fmin.reduce(plane.patches, (1, 2), keepdims=True)
    counts = np.count_nonzero(plane.patches == plane.patches, (1, 2))
    return quantiles(np.fmax(plane.patches - lowest, 0), counts, (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1))


def _periodogram(filled: Floats) -> Floats:
    """``(patch, 1, frequency)``, under Hann's taper."""
    waves, half = _waves(), PATCH // 2 + 1
    products = waves @ filled @ waves.T.copy()
    (cc, cs), (sc, ss) = products.reshape(-1, 2, half, 2, half).transpose(1, 3, 0, 2, 4).copy()
    powers = (cc - ss) ** 2 + (cs + sc) ** 2, (cc + ss) ** 2 + (cs - sc) ** 2
    return np.stack(powers, 1).reshape(len(filled), 1, -1)


@cache
def _waves() -> Floats:
    places = (np.arange(PATCH) + 0.5) / PATCH
    taper, phases = np.sin(np.pi * places) ** 2, 2 * np.pi * np.c_[: PATCH // 2 + 1] * places
    waves = np.vstack([np.cos(phases), np.sin(phases)]) * taper / np.linalg.norm(taper)
    return waves.astype(np.float32)


@cache
def _bins() -> tuple[Floats, Floats]:
    """Matrices that average the periodogram over rings, and over the sectors of the outer rings."""
    down, across = np.indices((PATCH // 2 + 1,) * 2)
    points = np.stack([across + 1j * down, across - 1j * down]).reshape(-1, 1)
    rings = np.digitize(abs(points), _RINGS) == np.arange(1, len(_RINGS))
    turns = np.cos(2 * (np.angle(points) - np.pi * np.arange(_SECTORS) / _SECTORS))
    sectors = (rings[:, 1:-1, None] * np.exp(8 * turns)[:, None]).reshape(len(points), -1)
    return (rings / rings.sum(0)).astype(np.float32), (sectors / sectors.sum(0)).astype(np.float32)
