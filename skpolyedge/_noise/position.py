"""How the noise changes across the frame, as from MRI coils, flat-field correction or a mosaic.

Texture raises a block's power as more noise would. So a block counts only where it and its
neighbours have the spectrum of the noise, and scatter no more than noise does.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._noise.bands import Bands
from skpolyedge._noise.frame import Frame

_NARROW = 14.0  # Pixels: the blur that brings the scatter of white noise down to 2 %.
_WHITE_SCATTER = 0.11  # Of the log of a block's amplitude.
_LEAST_RANGE = 0.25  # Of the log of the noise. Less makes no difference to the result.
_LEAST_COVER = 0.3  # The share of the usable blocks that must show plain noise.
_SCENE_SHARE = 0.6  # In photographs the fine bands have a third of the middle band's power.
_EDGE_SLOPE, _COARSE_SLOPE = 0.8, 0.18  # The steepest of noise: in a quarter, and in a wider area.
_STEEPER = 0.07  # Three times what chance gives between halves of a small image.
_MEDIAN_OF_VARIANCE = 0.79  # Of four standard normal variables.


@dataclass(frozen=True)
class Variation:
    """The log of the relative noise, up to a constant."""

    at_blocks: Floats  # In the order of `Bands`.
    at_points: Floats
    misfit: float  # The median distance of a block from it.


@dataclass(frozen=True)
class _Evidence:
    """Logs of amplitudes for each block, in the order of the image."""

    levels: Floats
    fine_slopes: Floats  # The middle band over those above, beyond what the noise gives.
    coarse_slopes: Floats  # The same for the low band over the middle one.
    scatter: float  # Of the levels, where there is only noise.

    @classmethod
    def of(cls, powers: Sequence[Floats], frame: Frame, quiet: NDArray[np.intp] | None) -> Self:
        """The `quiet` quarters show the spectrum of the noise; None says that it is white."""
        if quiet is not None:
            powers = [band / band[quiet].mean() for band in powers]
        middle, upper, high, low = powers
        fine = 0.35 * upper + 0.65 * high  # By their numbers of coefficients.
        slopes = np.log([middle / fine, low / middle.mean(1, keepdims=True)]) / 2
        levels, scatter = np.log(fine) / 2, _WHITE_SCATTER
        if quiet is not None:
            levels = np.log(0.26 * middle + 0.74 * fine) / 2
            slopes -= slopes[:, quiet].mean((1, 2), keepdims=True)
            variance = float(np.median(levels[quiet].var(1, ddof=1))) / _MEDIAN_OF_VARIANCE
            scatter = max(variance**0.5, scatter)
        return cls(
            frame.arranged(levels), frame.arranged(slopes[0]), frame.arranged(slopes[1]), scatter
        )


def fit_variation(
    bands: Bands, relative: Floats, quiet: NDArray[np.intp], frame: Frame
) -> Variation | None:
    """What `relative` leaves unexplained; None unless the evidence is clear."""
    variance, usable = relative.astype(np.float64) ** 2, frame.arranged(bands.usable)
    powers = [band / variance + 1e-24 for band in (*bands.powers, bands.lows[:, None])]
    evidence, widths = _Evidence.of(powers, frame, None), frame.widths(_NARROW)
    near, far = (frame.kernels(frame.centres, width) for width in widths)
    plain = usable & (evidence.fine_slopes < 5 * evidence.scatter)
    slopes = _mean(evidence.fine_slopes, plain, near)
    if np.count_nonzero(plain & (slopes < evidence.scatter)) > 0.2 * usable.sum():
        # Over white noise, the slope tells how much of a level is the scene's.
        levels = evidence.levels - _SCENE_SHARE * slopes.clip(0)
        choices = [plain & (slopes < limit * evidence.scatter) for limit in (3, 1)]
        coarse = evidence.coarse_slopes * (evidence.coarse_slopes < _EDGE_SLOPE)
        cover, texture = _LEAST_COVER, evidence.fine_slopes + coarse / 3
    else:
        evidence = _Evidence.of(powers, frame, quiet)
        levels, blur = evidence.levels, min(evidence.scatter / _WHITE_SCATTER, 2)
        widths = frame.widths(_NARROW * blur)
        near, far = (frame.kernels(frame.centres, width) for width in widths)
        plain = usable & (abs(evidence.fine_slopes) < 5 * evidence.scatter)
        plain &= evidence.coarse_slopes < _EDGE_SLOPE
        is_fine = abs(_mean(evidence.fine_slopes, plain, near)) < 1.5 * evidence.scatter
        choices = [plain & is_fine & (_mean(evidence.coarse_slopes, plain, near) < _COARSE_SLOPE)]
        # The coarser the noise, the more it is like a texture, and the more must be shown.
        cover, texture = max(_LEAST_COVER, 0.75 * blur - 0.65), evidence.coarse_slopes / 2

    least_range = max(_LEAST_RANGE, 1.6 * evidence.scatter)
    for plain in choices:
        weights = plain
        for is_last in False, False, True:
            if weights.sum() <= cover * usable.sum():
                return None
            surface = _surface(levels, weights, near, far)
            lowest, highest = _percentiles(surface[weights])
            if highest - lowest < least_range:
                return None
            if not is_last:
                fits = plain & (abs(levels - surface) < 2.5 * evidence.scatter)
                weights = fits & (_mean(fits, usable, near) > _LEAST_COVER)
        # More noise hides the scene and flattens the spectrum. A fine texture makes it steeper.
        is_loud = surface > (lowest + highest) / 2
        if texture[weights & is_loud].mean() < texture[weights & ~is_loud].mean() + _STEEPER:
            grid = _surface(levels, weights, *(frame.kernels(frame.points, w) for w in widths))
            misfit = float(np.median(abs(levels - surface)[plain]))
            return Variation(frame.listed(surface), grid, misfit)
    return None


def _mean(values: NDArray[Any], weights: NDArray[np.bool_], kernels: list[Floats]) -> Floats:
    return _blurred(values * weights, kernels) / (_blurred(weights, kernels) + 1e-9)


def _percentiles(values: Floats) -> Floats:
    return np.sort(values)[[len(values) // 25, -1 - len(values) // 25]]


def _surface(
    levels: Floats, weights: NDArray[np.bool_], near: list[Floats], far: list[Floats]
) -> Floats:
    """A local mean, which gives way to a wider one where few blocks count."""
    surface = levels[weights].mean()
    for kernels, prior in (far, 0.01), (near, 0.04):
        total = _blurred(levels * weights, kernels) + prior * surface
        surface = total / (_blurred(weights, kernels) + prior)
    return surface


def _blurred(values: NDArray[Any], kernels: list[Floats]) -> Floats:
    values = kernels[-2] @ values.astype(np.float64) @ kernels[-1].T
    return np.einsum("ij,j...->i...", kernels[0], values) if len(kernels) == 3 else values
