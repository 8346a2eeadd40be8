"""What is assumed of the noise. `_noise` measures it."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from skpolyedge._model.arrays import Floats

LEAST_NOISE = 1e-4  # Of the spread. A clean image is solved as if it had this much.
_LIMITS = (0.15, 8.0)  # Of the relative noise; beyond them the solver would need more iterations.
_MAP_LIMITS = (0.01, 16.0)  # The same with a map, which a caller may give and must see obeyed.


@dataclass(frozen=True)
class SignalDependence:
    """Signal-dependent noise, ``(base + rate * clip(brightness, darkest, brightest)) ** exponent``.

    The exponent is 1/2 for photon noise, 1 for speckle and 2 for the steps of stereo depth.
    """

    base: float = 1.0
    rate: float = 0.0
    exponent: float = 1.0
    darkest: float = 0.0
    brightest: float = 0.0

    def __call__(self, brightness: Floats) -> Floats:
        line = np.clip(brightness, self.darkest, self.brightest)
        line *= self.rate
        line += self.base
        line **= self.exponent
        return line.clip(*_LIMITS, out=line)


@dataclass(frozen=True)
class PositionMap:
    """Relative noise ``grid / unit``, interpolated linearly between the grid's points."""

    grid: Floats  # (*pixel axes, channel); one channel may stand for all.
    unit: Floats | float = 1.0
    #: For each axis, where its pixels lie in the grid. None if the grid is the pixels.
    places: tuple[Floats, ...] | None = None

    def part(self, *place: slice) -> Self:
        if self.places is None:
            return replace(self, grid=self.grid[place])
        parts = tuple(line[part] for line, part in zip(self.places, place, strict=False))
        return replace(self, places=parts + self.places[len(place) :])

    def __call__(self) -> Floats:
        result = np.asarray(self.grid / self.unit, np.float32)
        for axis, line in reversed(list(enumerate(self.places or ()))):
            before = line.astype(np.intp)
            share = (line - before).astype(np.float32).reshape(-1, *[1] * (result.ndim - axis - 1))
            steps = np.diff(result, axis=axis, append=result.take([-1], axis))
            result, steps = result.take(before, axis), steps.take(before, axis)
            steps *= share
            result += steps
        return result


@dataclass(frozen=True)
class Impulses:
    """Which peaks and pits of one channel are impulses."""

    sigma: float  # A rough level of the noise, in the image's units.
    least: float  # The least height, in those units,
    score: float  # and in deviations of the pixels around.
    cluster: int  # The most that may touch by chance.
    stuck: tuple[float, ...]  # The values of salt and pepper, which need less height.
    stuck_cluster: int


@dataclass(frozen=True)
class Noise:
    """The noise and the contrast of a whole image. Vectors have one number for each channel."""

    offset: Floats  # A typical value.
    spread: Floats  # The range of values, outliers aside.
    sigma: Floats  # The standard deviation, as a root mean square over the image.
    effective: Floats  # That of white noise which needs as much smoothing.
    growth: tuple[SignalDependence, ...]  # Each a function of (value - offset) / spread.
    rotation: Floats  # Rows: the principal components of the channels, in units of `scale`.
    blend_noise: Floats  # The noise in each component.
    blend_signal: Floats  # The amplitude of the scene's detail in each component.
    position: PositionMap | None = None  # It multiplies the signal-dependent noise.
    impulses: tuple[Impulses, ...] = ()
    fill: tuple[float, ...] = ()  # Huge values that stand for missing data.
    is_skewed: bool = False
    #: Of a signal: the deviation and the lag-one correlation of the autoregressive process that a
    #: change point must stand out from. It is the noise, or a trend that wanders.
    fluctuation: Floats | None = None
    autocorrelation: Floats | None = None

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        """The inverse of `dataclasses.asdict`. Format 1 has fewer fields, and a needless one."""
        fields = {name: value for name, value in fields.items() if name != "detail"}
        position = fields.get("position")
        parts: dict[str, Any] = {
            "growth": tuple(SignalDependence(**channel) for channel in fields["growth"]),
            "position": PositionMap(**position) if position else None,
            "impulses": tuple(Impulses(**channel) for channel in fields.get("impulses", ())),
        }
        return cls(**fields | parts)

    @property
    def scale(self) -> Floats:
        """The solver's unit for each channel: the effective noise, but never 0."""
        return np.maximum(self.effective, LEAST_NOISE * self.spread)

    @property
    def overall_sigma(self) -> float:
        largest = float(self.sigma.max())
        return largest * float(np.sqrt(np.mean((self.sigma / (largest or 1)) ** 2)))

    @property
    def grows(self) -> bool:
        """Whether the noise depends on brightness."""
        return any(dependence.rate for dependence in self.growth)

    @property
    def is_even(self) -> bool:
        return self.position is None and not self.grows

    def part(self, *place: slice) -> Self:
        """The noise of one tile."""
        return replace(self, position=self.position.part(*place)) if self.position else self

    def with_sigma_map(self, sigma_map: Floats | None) -> Self:
        """The noise of the pixels for which the caller gave these levels, if any."""
        if sigma_map is None:
            return self
        return replace(self, position=PositionMap(sigma_map, self.scale))

    def relative(self, values: Floats) -> Floats:
        """The noise where the image is `values`, ``(..., channel)``, in units of `scale`."""
        result = np.ones(values.shape, np.float32)
        for c, dependence in enumerate(self.growth):
            if dependence.rate:
                brightness = values[..., c] - self.offset[c]
                brightness /= self.spread[c]
                result[..., c] = dependence(
                    brightness.clip(-1e6, 1e6, out=brightness).astype(np.float32)
                )
        if self.position:
            result *= self.position()
            result.clip(*_MAP_LIMITS, out=result)
        return result
