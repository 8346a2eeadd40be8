"""What is assumed of the noise. `_noise` measures it."""

from dataclasses import dataclass

import numpy as np

from skpolyedge._model.arrays import Floats

LEAST_NOISE = 1e-4  # Of the spread. A clean image is solved as if it had this much.
_LIMITS = (0.15, 8.0)  # Of the relative noise; beyond them the solver would need more iterations.


@dataclass(frozen=True)
class Growth:
    """Relative noise ``(base + rate * clip(brightness, darkest, brightest)) ** exponent``.

    The exponent is 1/2 for photon noise and 1 for noise in proportion to the signal.
    """

    base: float = 1.0
    rate: float = 0.0
    exponent: float = 1.0
    darkest: float = 0.0
    brightest: float = 0.0

    def __call__(self, brightness: Floats) -> Floats:
        line = self.base + self.rate * np.clip(brightness, self.darkest, self.brightest)
        return np.clip(line**self.exponent, *_LIMITS)


@dataclass(frozen=True)
class Noise:
    """The noise and the contrast of a whole image. Vectors have one number for each channel."""

    offset: Floats  # A typical value.
    spread: Floats  # The range of values, outliers aside.
    sigma: Floats  # The standard deviation, as a root mean square over the image.
    effective: Floats  # That of white noise which needs as much smoothing.
    detail: Floats  # The amplitude of the scene's fine detail, where it is fairly busy.
    growth: tuple[Growth, ...]  # Each a function of (value - offset) / spread.
    rotation: Floats  # Rows: orthonormal blends of channels, in units of `scale`.
    blend_noise: Floats  # The noise in each blend.
    blend_signal: Floats  # The amplitude of the scene's detail in each blend.

    @property
    def scale(self) -> Floats:
        """The solver's unit for each channel: the effective noise, but never 0."""
        return np.maximum(self.effective, LEAST_NOISE * self.spread)

    @property
    def overall_sigma(self) -> float:
        largest = float(self.sigma.max())
        return largest * float(np.sqrt(np.mean((self.sigma / (largest or 1)) ** 2)))

    @property
    def is_even(self) -> bool:
        return not any(growth.rate for growth in self.growth)

    def part(self, *place: slice) -> "Noise":
        """The noise of one tile."""
        return self

    def relative(self, values: Floats) -> Floats:
        """The noise where the image is `values`, ``(..., channel)``, in units of `scale`."""
        brightness = ((values - self.offset) / self.spread).clip(-1e6, 1e6).astype(np.float32)
        return np.stack([growth(brightness[..., c]) for c, growth in enumerate(self.growth)], -1)
