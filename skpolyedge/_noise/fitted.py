"""The noise of one channel, as the network reads it."""

import math
import warnings
from dataclasses import dataclass, replace

import numpy as np

from skpolyedge._input.caller import caller_level
from skpolyedge._model.arrays import Floats
from skpolyedge._noise import network
from skpolyedge._noise.features import Plane, describe
from skpolyedge._noise.laws import Channel, Readings, fit_laws
from skpolyedge._noise.survey import Frame

_MOST_TOGETHER = 100  # Patches that attend to one another.
_WHITE = np.log(1.08)  # The log of a ratio that is within the network's error of 1.
# The network gives the ratio over a band of low frequencies. For Gaussian correlation of 0.8 to 3.5
# pixels, this power of it is the ratio at frequency zero.
_TO_PLATEAU = 1.2
_ROUGH = np.log(2.2)  # The ratio for a correlation of one pixel. A wider one is the scene's.
_DEVIATIONS = 2.56  # Between the lowest quantile and the highest.
#: An estimate slides to its lowest quantile as the highest grows through these multiples of that,
_UNSURE, _WARNS = (1.3, 1.7), 2.5
_AT_STAKE = 0.35, 0.55  # and a level only if that is such a share of the image's deviation.
_VERY_UNSURE = 1.6, 2.0  # The same, for a slide to the highest.
_VOUCHED = 0.55, 0.8  # Shares of what looks like noise. A sigma that is less is not meant for it.


@dataclass(frozen=True)
class Doubt:
    """Noise that may be much stronger than was assumed."""

    low: float
    high: float

    def warn(self, unit: float) -> None:
        warnings.warn(
            "Fine detail fills the image and cannot be told from noise, which may be anything from "
            f"{self.low * unit:.2g} to {self.high * unit:.2g}. The low level is assumed, so that "
            "the detail is kept. Pass sigma to remove more, or to silence this warning.",
            stacklevel=caller_level(),
        )


def read_channel(
    plane: Plane,
    colour: tuple[Floats, Floats] | None,
    frame: Frame,
    sigma: float | None,
    cautious: bool,
) -> tuple[Channel, Doubt | None]:
    """With a given `sigma`, only the correlation is read. For `cautious` see `noise_of`."""
    outputs, brightness = _outputs(plane, colour, frame, sigma)
    low, usual, median, high = outputs[:, network.LEVEL].T
    ratios = outputs[:, network.RATIO].mean(0)
    log_ratio = np.interp(
        np.exp(ratios[3] - ratios[0]), _UNSURE, (_TO_PLATEAU * ratios[1], ratios[0])
    )
    if sigma is not None:
        share = np.interp(sigma / np.exp(median.mean()), _VOUCHED, (0, 1))
        return Channel(sigma, sigma * _ratio(share * log_ratio)), None
    if outputs[:, network.CLEAN].mean() > 0:
        return Channel(0.0, 0.0), None

    points = np.vstack([outputs[:, network.ENDS].T, median])
    brightness = np.vstack([plane.ends(plane.brightness), brightness])
    doubts = np.maximum(high - low, 0) / _DEVIATIONS
    readings = Readings(plane, frame, usual, doubts, points, brightness)
    channel = fit_laws(readings)
    least, most = channel.sigma * np.exp(np.average([low, high] - usual, 1, readings.weights))
    if not cautious:
        unsure = np.interp(most / least, _VERY_UNSURE, (0, 1))
        sigma = float(channel.sigma * (most / channel.sigma) ** unsure)
        rough = min(_TO_PLATEAU * ratios[3], _ROUGH)
        log_ratio += unsure * max(rough - log_ratio, 0)
        return replace(channel, sigma=sigma, effective=sigma * _ratio(log_ratio)), None
    stake = most / np.nanstd(plane.patches)
    if most > _WARNS * least and stake > _AT_STAKE[1]:
        if 0 < (ceiling := _usual_spread(plane)) < least:  # As among sharp stars.
            return Channel(ceiling, ceiling), None
        return Channel(least, least * _ratio(ratios[0])), Doubt(least, most)
    if colour:
        # The other channels vouch for the patches with detail. A camera, whose noise is correlated,
        # leaves most of it there, and more than shows.
        log_ratio = ratios[1]
        levels = median + np.interp(_ratio(log_ratio), (1, 2), (0, 1)) * (high - median)
        sigma = float(np.sqrt(np.mean(np.exp(2 * levels))))
    else:
        caution = np.interp(most / least, _UNSURE, (0, 1)) * np.interp(stake, _AT_STAKE, (0, 1))
        sigma = float(channel.sigma * (least / channel.sigma) ** caution)
    return replace(channel, sigma=sigma, effective=sigma * _ratio(log_ratio)), None


def _outputs(
    plane: Plane, colour: tuple[Floats, Floats] | None, frame: Frame, sigma: float | None
) -> tuple[Floats, Floats]:
    """The network's outputs, with levels in units of the spread; and each patch's brightness."""
    features, units = describe(plane, colour)
    given = None if sigma is None else np.log(sigma) - units
    inputs = network.with_context(features, min(len(units), frame.num_distinct), given)
    places, brightness = frame.places(plane.used), np.nanmean(plane.brightness, 1)
    outputs = np.empty((len(units), network.NUM_OUTPUTS))
    order, num_groups = np.argsort(brightness), math.ceil(len(units) / _MOST_TOGETHER)
    for group in (order[start::num_groups] for start in range(num_groups)):
        bias = network.attention_bias(places[group], brightness[group])
        outputs[group] = network.predict(inputs[group], bias)
    outputs[:, : network.ENDS.stop] += units[:, None]
    return outputs, brightness


def _usual_spread(plane: Plane) -> float:
    """The deviation of a patch's values but for rare ones. No noise can be stronger."""
    low, high = np.nanquantile(plane.patches, (0.1, 0.9), (1, 2))
    return float(np.sqrt(np.mean((high - low) ** 2))) / _DEVIATIONS


def _ratio(log: float) -> float:
    """Exactly 1 for white noise, and with no jump."""
    return math.exp(min(log, 2 * max(log - _WHITE, 0))) if log > 0 else 1.0
