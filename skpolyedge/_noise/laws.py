"""From a level for each patch to one law for a channel: with brightness, and across the frame."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import SignalDependence
from skpolyedge._noise.features import Plane
from skpolyedge._noise.survey import PATCH, Frame

_RATIOS = np.geomspace(
    1 / 4, 32, 71
)  # Of the noise in the brightest blocks to that in the darkest.
_SLIGHT = np.log(1.25)  # A smaller range of levels makes no difference to the result.
_SCATTER = 0.1  # Of the log of a level about any law, however sure the reading.


@dataclass(frozen=True)
class Channel:
    """The noise of one channel, as `Noise` has it, in units of the spread."""

    sigma: float
    effective: float
    dependence: SignalDependence = field(default_factory=SignalDependence)
    grid: Floats | None = None  # The relative noise at the middle of each surveyed patch.


@dataclass(frozen=True)
class Readings:
    """Logs of the noise in the patches of a plane."""

    plane: Plane
    frame: Frame
    levels: Floats
    doubts: Floats  # How far each may be from the truth.
    points: Floats  # (point, patch): the levels at
    brightness: Floats  # these values.

    @cached_property
    def weights(self) -> Floats:
        return 1 / (self.doubts**2 + _SCATTER**2)

    @cached_property
    def cells(self) -> NDArray[np.intp]:
        """Where each lies in the survey."""
        return self.frame.chosen[self.plane.used]


def fit_laws(readings: Readings) -> Channel:
    """White noise that fits the readings."""
    dependence, middles = _dependence(readings, None), readings.frame.middles
    levels = readings.levels - np.log(_variances(dependence, readings.plane)) / 2
    if middles and _varies(readings, levels, middles):
        # Bright objects that lie where the noise is strong mimic photon noise, so fit both.
        dependence = _dependence(readings, middles)
        levels = readings.levels - np.log(_variances(dependence, readings.plane)) / 2
        grid = np.exp(_surface(readings, levels, middles))
        variances = grid[readings.cells] ** 2 * _variances(dependence, readings.plane)
        sigma = float(np.sqrt(variances.mean()))
        return Channel(sigma, sigma, dependence, grid.reshape([*map(len, middles)]) / sigma)
    sigma = float(np.exp(np.average(levels, weights=readings.weights)))
    return Channel(sigma, sigma, dependence)


def _variances(dependence: SignalDependence, plane: Plane) -> Floats:
    return (
        np.nanmean(dependence(plane.brightness) ** 2, 1)
        if dependence.rate
        else np.ones(len(plane.used))
    )


def _dependence(readings: Readings, middles: list[Floats] | None) -> SignalDependence:
    """The law of photons or of speckle that fits best, with a mean square of 1; or none."""
    darkest, span = float(readings.brightness.min()), float(np.ptp(readings.brightness))
    if not span:
        return SignalDependence()
    places = (readings.brightness - darkest) / span
    bins = (places * 8).astype(np.intp).clip(max=7)
    # Sparse bright objects have their say, though most patches show the ground.
    weights = readings.weights / np.sqrt(np.bincount(bins.ravel())[bins])
    weights /= weights.sum()
    exponents, ratios = (grid.reshape(-1, 1, 1) for grid in np.meshgrid([0.5, 1], _RATIOS))
    errors = readings.points - exponents * np.log1p((ratios ** (1 / exponents) - 1) * places)
    if middles:
        errors -= _surface(readings, errors.mean(1), middles)[:, None, readings.cells]
    errors -= np.sum(errors * weights, (1, 2), keepdims=True)
    best = np.sum(np.log1p((errors / (2 * _SCATTER)) ** 2) * weights, (1, 2)).argmin()
    exponent, ratio = exponents.item(best), ratios.item(best)
    if abs(np.log(ratio)) < _SLIGHT:
        return SignalDependence()
    rate = (ratio ** (1 / exponent) - 1) / span
    # Photon noise is known to go on growing above the brightest blocks; other laws are not.
    reach = 20 * span if rate > 0 and exponent == 0.5 else span
    line = 1 + rate * np.clip(readings.plane.brightness - darkest, 0, reach)
    unit = float(np.nanmean(line ** (2 * exponent), dtype=np.float64)) ** (0.5 / exponent)
    return SignalDependence(
        (1 - rate * darkest) / unit, rate / unit, exponent, darkest, darkest + reach
    )


def _varies(readings: Readings, levels: Floats, middles: list[Floats]) -> bool:
    """Whether a tenth of the frame is surely noisier than another tenth."""
    bounds = levels + np.outer([-1, 1], readings.doubts)
    least, most = np.sort(_surface(readings, bounds, middles)[:, readings.cells])
    tenth = len(levels) // 10
    return bool(least[-1 - tenth] - most[tenth] > _SLIGHT)


def _surface(readings: Readings, levels: Floats, middles: list[Floats]) -> Floats:
    """A weighted local mean of ``(..., reading)`` at every patch. Its tail bridges gaps."""
    shape, parts = [len(line) for line in middles], (levels * readings.weights, readings.weights)
    blurred = []
    for part in parts:
        grid = np.zeros((*part.shape[:-1], np.prod(shape)))
        grid[..., readings.cells] = part
        grid = grid.reshape(*part.shape[:-1], *shape)
        for axis, line in enumerate(middles, -len(shape)):
            width = 0.8 * max(float(np.ptp(line)) / len(line), PATCH if axis > -3 else 4)
            kernel = (1 + ((line - line[:, None]) / width) ** 2) ** -3
            grid = np.moveaxis(np.moveaxis(grid, axis, -1) @ kernel, -1, axis)
        blurred.append(grid.reshape(*part.shape[:-1], -1))
    return blurred[0] / blurred[1]
