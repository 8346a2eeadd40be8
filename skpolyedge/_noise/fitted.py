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
_DEVIATIONS = 2.56  # Between the lowest quantile and the highest.
_UNSURE = np.log(2.5)  # A gap between them
_AT_STAKE = 0.5  # matters if the highest is this share of the deviation within patches.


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
    plane: Plane, colour: tuple[Floats, Floats] | None, frame: Frame, sigma: float | None
) -> tuple[Channel, Doubt | None]:
    """With a given `sigma`, only the correlation is read."""
    features, units = describe(plane, colour)
    given = None if sigma is None else np.log(sigma) - units
    inputs = network.with_context(features, min(len(units), frame.num_distinct), given)
    places, brightness = frame.places(plane.used), np.nanmean(plane.brightness, 1)
    outputs = np.empty((len(units), network.NUM_OUTPUTS))
    order, num_groups = np.argsort(brightness), math.ceil(len(units) / _MOST_TOGETHER)
    for group in (order[start::num_groups] for start in range(num_groups)):
        bias = network.attention_bias(places[group], brightness[group])
        outputs[group] = network.predict(inputs[group], bias)

    low, cautious, _, high = outputs[:, network.LEVEL].T + units
    ratios = outputs[:, network.RATIO].mean(0)
    if sigma is not None:
        return Channel(sigma, sigma * _ratio(ratios[2])), None
    if outputs[:, network.CLEAN].mean() > 0:
        return Channel(0.0, 0.0), None

    ends = outputs[:, network.ENDS].T + units
    doubts = np.maximum(high - low, 0) / _DEVIATIONS
    readings = Readings(plane, frame, cautious, doubts, ends, plane.ends(plane.brightness))
    channel = fit_laws(readings)
    below, above = np.average([low - cautious, high - cautious], 1, readings.weights)
    most, doubt = channel.sigma * math.exp(above), None
    if above - below > _UNSURE and most > _AT_STAKE * np.nanstd(plane.patches[:, ::3, ::3]):
        doubt = Doubt(channel.sigma * math.exp(below), most)
        return Channel(doubt.low, doubt.low * _ratio(ratios[0])), doubt
    return replace(channel, effective=channel.sigma * _ratio(ratios[2])), None


def _ratio(log: float) -> float:
    """Exactly 1 for white noise, and with no jump."""
    return math.exp(min(log, 2 * max(log - _WHITE, 0))) if log > 0 else 1.0
