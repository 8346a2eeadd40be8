"""State the problem in the solver's units: no offset, and noise near 1."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._input.options import ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.basis import Basis
from skpolyedge._model.guessed import guessed
from skpolyedge._model.noise import Noise
from skpolyedge._noise import flat_areas
from skpolyedge._simd.filters import blur
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads
from skpolyedge._solver.holes import fill_holes

# The limits of float32: the tightest tolerance that it reaches, and the largest value that it
# holds to a small part of the noise.
_SINGLE_TOL = 2e-3
_SINGLE_RANGE = 3e4

_AUTOMATIC_DELTA = 0.97  # Of the norm of the noise, part of which any fit absorbs.
# A blend of channels with less signal than the first is smoothed more, by this power of the ratio.
_BOOST_POWER, _LARGEST_BOOST = 0.75, 3.0
_BRIGHTNESS_BLUR = 1.5


@dataclass(frozen=True)
class Units:
    """The solver sees ``rotation @ ((pixel - offset) / scale) * gain``."""

    offset: Floats
    scale: Floats
    rotation: Floats | None = None
    gain: Floats | float = 1.0

    def inward(self, values: Floats) -> Floats:
        scaled = values - self.offset
        scaled /= self.scale
        return scaled if self.rotation is None else _blend(self.rotation, scaled) * self.gain

    def outward(self, values: Floats, out: Floats, *, is_level: bool) -> None:
        """Write to `out` in the image's units. A level takes the offset; a slope does not."""
        if self.rotation is not None:
            values = _blend(self.rotation.T / self.gain, values)
        np.multiply(values, self.scale, out=out)
        if is_level:
            out += self.offset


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
    """Weight each pixel by its noise, and blend the channels so that hue is smoothed the most."""
    missing: Any = np.isnan(values)
    units, boost = Units(noise.offset, noise.scale), np.ones(values.shape[2])
    if np.ptp(noise.blend_signal) > 0:
        clarity = noise.blend_signal / noise.blend_noise
        boost = np.minimum((clarity.max() / clarity) ** _BOOST_POWER, _LARGEST_BOOST)
        units = Units(noise.offset, noise.scale, noise.rotation, boost / noise.blend_noise)
        missing = missing.any(-1, keepdims=True)
    data = _as_planes(units.inward(values), missing, options, threads)

    weight, level = (boost**-2).astype(data.array.dtype), data.constant(1.0)
    if not noise.is_even:
        brightness = np.empty(values.shape)
        units.outward(blur(data, _BRIGHTNESS_BLUR).field(0), brightness, is_level=True)
        variance = noise.relative(brightness) ** 2
        if units.rotation is not None:
            variance = _blend(units.rotation**2, variance)
        level = data.holding(np.sqrt(variance.mean(-1, keepdims=True)))
        weight = weight * level.field(0) / variance
    weight = weight * ~missing if missing.any() else weight
    weights = data.constant(weight) if weight.ndim == 1 else data.holding(weight)
    return Problem(basis, units, data, weights, level, _observed(data, values), None)


def bounded_problem(
    values: Floats, basis: Basis, options: ModelOptions, noise: Noise | None, threads: Threads
) -> Problem:
    """The paper's constraint. `noise` is needed unless `options` gives delta."""
    missing = np.isnan(values)
    known = (~missing).sum((0, 1))
    if options.delta is None:
        assert noise is not None
        # Each channel in units of its own noise, so that one bound serves them all.
        units, misfits = noise.scale, noise.sigma / noise.scale
        noisy = known - flat_areas(values).sum((0, 1))
        delta = _AUTOMATIC_DELTA * options.smoothing * float(np.sqrt(noisy @ misfits**2))
    else:
        units, delta = np.ones(len(known)), options.delta

    offset = (np.nansum if missing.any() else np.sum)(values, (0, 1)) / np.maximum(known, 1)
    scaled = Units(offset, units).inward(values)
    scale = _reach(
        np.where(missing, 0, scaled) if missing.any() else scaled, delta / known.sum() ** 0.5
    )
    scaled /= scale
    data = _as_planes(scaled, missing, options, threads)
    ones = data.constant(1.0)
    weight = data.holding(~missing) if missing.any() else ones
    bound, observed = min(delta / scale, 1e100), _observed(data, values)
    return Problem(basis, Units(offset, units * scale), data, weight, ones, observed, bound)


def _observed(data: Planes, values: Floats) -> Planes:
    guess = guessed(values)
    return data.constant(1.0) if guess is None else data.holding(~guess)


def _reach(centred: Floats, misfit: float) -> float:
    """How far the solver must move a pixel's maps: the misfit, unless the image says otherwise."""
    farthest = float(max(centred.max(), -centred.min())) or 1.0
    steps = np.diff(centred.reshape(-1, centred.shape[2]) / farthest, axis=0)
    roughness = farthest * float(np.sqrt(np.sum(steps**2) / centred.size))
    return min(max(float(misfit), 0.4 * roughness), farthest) or farthest


def _as_planes(
    scaled: Floats, missing: NDArray[np.bool_], options: ModelOptions, threads: Threads
) -> Planes:
    has_holes = missing.any()
    if has_holes:
        np.copyto(scaled, 0, where=missing)
    needs_double = 0 < options.tol < _SINGLE_TOL or max(scaled.max(), -scaled.min()) > _SINGLE_RANGE
    dtype: Any = np.float64 if needs_double else np.float32
    if has_holes:
        scaled = fill_holes(np.where(missing, np.nan, scaled).astype(dtype))
    return Planes.of(scaled, dtype, threads)


def _blend(matrix: Floats, values: Floats) -> Floats:
    # Row by row, which keeps the BLAS library on one thread.
    return values @ matrix.T
