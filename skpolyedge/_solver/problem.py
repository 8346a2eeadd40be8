"""State the problem in the solver's units: no offset, and noise near 1."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._input.options import ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.basis import Basis
from skpolyedge._model.guessed import guessed
from skpolyedge._model.noise import Noise
from skpolyedge._noise import flat_areas
from skpolyedge._simd.filters import blur, scaled
from skpolyedge._simd.lanes import Lanes
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.stencil import Window, stencil
from skpolyedge._simd.threads import Threads
from skpolyedge._solver.holes import fill_holes
from skpolyedge._solver.units import Units, as_rows

# The limits of float32: the tightest tolerance that it reaches, and the largest value that it
# holds to a small part of the noise.
_SINGLE_TOL = 2e-3
_SINGLE_RANGE = 3e4

_AUTOMATIC_DELTA = 0.97  # Of the norm of the noise, part of which any fit absorbs.
# A component with less signal than the first is smoothed more, by this power of the ratio.
_BOOST_POWER, _LARGEST_BOOST = 0.75, 3.0
_BRIGHTNESS_BLUR = 1.5


@dataclass(frozen=True)
class Problem:
    """Minimise the jumps, with ``sum(weight * (data - image)**2)`` penalised or bounded."""

    basis: Basis
    units: Units
    data: Planes  # With its holes filled in.
    weight: Planes  # 0 in holes.
    level: Planes  # The local noise, one channel for all.
    observed: Planes  # 0 where the jumps of a channel are a guess, and otherwise 1.
    delta: float | None  # The bound on the misfit's root, or None to penalise half the misfit.

    @property
    def group_scale(self) -> float:
        """How much longer noise makes a group than it would with three channels or fewer."""
        return max(1.0, self.data.channels / 3) ** 0.5

    @cached_property
    def polynomials(self) -> tuple[Planes, Planes]:
        """The paper's vertical and horizontal polynomials, a field for each."""
        basis, data = self.basis, self.data
        vertical = data.zeros(basis.degree + 1, channels=1)
        horizontal = data.zeros(basis.degree + 1, rows=1, channels=1)
        vertical.array[:, 0] = basis.polynomials(data.height).T[..., None]
        horizontal.values[:, 0, :, 0] = basis.polynomials(data.width)
        return vertical, horizontal.mirrored()


def penalised_problem(
    values: Floats, basis: Basis, options: ModelOptions, noise: Noise, threads: Threads
) -> Problem:
    """Weight each pixel by its noise, and rotate the channels so that hue is smoothed the most."""
    units, boost = Units(noise.offset, noise.scale), np.ones(values.shape[-1])
    if np.ptp(noise.blend_signal) > 0:
        clarity = noise.blend_signal / noise.blend_noise
        boost = np.minimum((clarity.max() / clarity) ** _BOOST_POWER, _LARGEST_BOOST)
        units = Units(noise.offset, noise.scale, noise.rotation, boost / noise.blend_noise)
    data, missing = _as_planes(values, units, options, threads)

    weights, level = data.constant(boost**-2), data.constant(1.0)
    if not noise.is_even:
        relative = noise.relative(_brightness(data, units, values.shape) if noise.grows else values)
        variance = data.holding(as_rows(relative))
        np.square(variance.array, out=variance.array)
        if units.rotation is not None:
            mixing = (units.rotation**2).astype(data.array.dtype)
            variance.array[:, :, 0] = mixing @ variance.array[:, :, 0]
        level = _root(_mean(variance, data.constant(1 / data.channels)))
        weights = _weights(variance, level, weights)
    if missing is not None:
        weights = scaled(data.holding(~missing), weights)
    return Problem(basis, units, data, weights, level, _observed(data, values, missing), None)


def bounded_problem(
    values: Floats, basis: Basis, options: ModelOptions, noise: Noise | None, threads: Threads
) -> Problem:
    """The paper's constraint. `noise` is needed unless `options` gives delta."""
    missing, axes = np.isnan(values), tuple(range(values.ndim - 1))
    known = (~missing).sum(axes)
    if options.delta is None:
        assert noise is not None
        # Each channel in units of its own noise, so that one bound serves them all.
        units, misfits = noise.scale, noise.sigma / noise.scale
        noisy = known - flat_areas(values).sum(axes)
        delta = _AUTOMATIC_DELTA * options.smoothing * float(np.sqrt(noisy @ misfits**2))
    else:
        units, delta = np.ones(len(known)), options.delta

    offset = (np.nansum if missing.any() else np.sum)(values, axes) / np.maximum(known, 1)
    centred = Units(offset, units).inward(values)
    centred[missing] = 0
    scale = _reach(centred, delta / known.sum() ** 0.5)
    final = Units(offset, units * scale)
    data, holes = _as_planes(values, final, options, threads)
    ones = data.constant(1.0)
    weight = ones if holes is None else data.holding(~holes)
    bound, observed = min(delta / scale, 1e100), _observed(data, values, holes)
    return Problem(basis, final, data, weight, ones, observed, bound)


def _brightness(data: Planes, units: Units, shape: tuple[int, ...]) -> Floats:
    """A blurred image, by which to judge noise that depends on brightness."""
    if len(shape) == 3:
        blurred = blur(data, _BRIGHTNESS_BLUR).field(0)
    else:
        blurred = scipy.ndimage.gaussian_filter(data.field(0).reshape(shape), (1, 1, 1, 0))
    brightness = np.empty(shape)
    units.outward(blurred, brightness, is_level=True)
    return brightness


@stencil(fields=1, sum_channels=True)
def _mean(values: Window, share: Window) -> list[Lanes]:
    return [values() * share()]


@stencil(fields=1)
def _root(values: Window) -> list[Lanes]:
    return [values().sqrt()]


@stencil(fields=1)
def _weights(variance: Window, level: Window, factor: Window) -> list[Lanes]:
    return [factor() * level() / variance()]


def _observed(data: Planes, values: Floats, missing: NDArray[np.bool_] | None) -> Planes:
    guess = None if missing is None else guessed(values)
    return data.constant(1.0) if guess is None else data.holding(as_rows(~guess))


def _reach(centred: Floats, misfit: float) -> float:
    """How far the solver must move a pixel's maps: the misfit, unless the image says otherwise."""
    farthest = float(max(centred.max(), -centred.min())) or 1.0
    steps = np.diff(centred.reshape(-1, centred.shape[-1]) / farthest, axis=0)
    roughness = farthest * float(np.sqrt(np.sum(steps**2) / centred.size))
    return min(max(float(misfit), 0.4 * roughness), farthest) or farthest


def _as_planes(
    values: Floats, units: Units, options: ModelOptions, threads: Threads
) -> tuple[Planes, NDArray[np.bool_] | None]:
    """The data with their holes filled in, and where those are; None if nowhere."""
    rows, width, channels = as_rows(values).shape
    for dtype in [np.float64] if 0 < options.tol < _SINGLE_TOL else [np.float32, np.float64]:
        data = Planes.blank((rows, channels, 1, width), dtype, threads)
        units.inward(values, data.field(0))
        largest = max(data.array.max(), -data.array.min())
        if has_holes := np.isnan(largest):
            largest = np.fmax.reduce(abs(data.array), None)
        if largest <= _SINGLE_RANGE:
            break
    missing = None
    if has_holes:
        missing = np.isnan(data.field(0))
        data.field(0)[...] = as_rows(fill_holes(data.field(0).reshape(values.shape)))
    return data.mirrored(), missing
