"""Choose how one channel is measured, and measure the principal components of several."""

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import LEAST_NOISE
from skpolyedge._noise import classical
from skpolyedge._noise.colour import Colour, principal_components, weighted_sum
from skpolyedge._noise.features import Plane
from skpolyedge._noise.fitted import Doubt, read_channel
from skpolyedge._noise.laws import Channel
from skpolyedge._noise.levels import measure_rounding
from skpolyedge._noise.survey import Frame, Starts, centred, num_varied, some_of
from skpolyedge._noise.windows import bridged

_ENOUGH, _LEAST_SAMPLE = 64, 0.4  # Patches with anything in them; and a share, for a large map.
_TIES = 0.3  # Ten times what chance puts between the variances of components that are all noise.
_LEAST_SHARE = 0.22  # Of a channel's noise. Copies of one channel leave the other components empty.


class Patches:
    """The survey ``(channel, patch, row, column)``, in units of the spread."""

    def __init__(
        self,
        values: Floats,
        shape: tuple[int, ...],
        starts: Starts | None,
        fitted: bool,
        cautious: bool,
    ) -> None:
        share = max(_ENOUGH / max(num_varied(values), 1), _LEAST_SAMPLE)
        chosen = some_of(np.fmax.reduce(values), round(share * values.shape[1]))
        self.frame, self.fitted = Frame(shape, starts, chosen), fitted
        values, self.cautious = values[:, chosen], cautious
        wide = centred(values)
        self.is_wide = 2 * np.isfinite(wide).sum() > np.isfinite(values).sum()
        self.values = wide if self.is_wide else values
        self.colour = Colour.of(self.values) if fitted and self.is_wide else None

    def channel(self, index: int, sigma: float | None) -> tuple[Channel, Doubt | None]:
        """The noise of one channel, whose `sigma` may be given."""
        if sigma == 0:
            return Channel(0.0, 0.0), None
        channel, doubt = self._measured(np.eye(len(self.values))[index], sigma)
        rounding = measure_rounding(self.values[index]) if sigma is None and self.is_wide else None
        if rounding and rounding.effective > channel.effective:
            sigma = max(rounding.sigma, channel.sigma)
            return Channel(sigma, rounding.effective, rounding.dependence), None
        return channel, doubt

    def components(
        self, channels: tuple[Channel, ...], is_blind: bool
    ) -> tuple[Floats, Floats, Floats]:
        """The detail's principal components, as in `Noise`: in a photograph, light and hues."""
        missing, ones = np.isnan(self.values), np.ones(len(channels))
        # Mixing would spread a hole in one channel to the others.
        if len(channels) == 1 or not self.is_wide or (missing != missing[0]).any():
            return np.eye(len(channels)), ones, ones
        scale = np.maximum([channel.effective for channel in channels], LEAST_NOISE)
        variances, rotation = principal_components(
            bridged(self.values), scale, binning=4, ties=_TIES
        )
        noise = ones
        if is_blind and self.fitted and scale.min() > LEAST_NOISE:
            levels = [self._measured(row * scale.min() / scale, None)[0] for row in rotation]
            noise = np.array([level.effective for level in levels]) / scale.min()
            noise = np.maximum(noise, _LEAST_SHARE) if noise.any() else ones
        return rotation, noise, np.sqrt(np.maximum(variances, 1e-6))

    def _measured(self, weights: Floats, sigma: float | None) -> tuple[Channel, Doubt | None]:
        values = weighted_sum(self.values, weights)
        plane = Plane.of(values) if self.is_wide else None
        if plane is None or not len(plane.used):
            if sigma is None:
                is_blank = plane and plane.blank_share
                sigma = 0.0 if is_blank else classical.sigma_from_differences(values)
            return Channel(sigma, sigma), None
        if not self.fitted:
            return classical.measure_channel(plane, self.frame, sigma), None
        colour = self.colour.beside(weights) if self.colour else None
        return read_channel(plane, colour, self.frame, sigma, self.cautious)
