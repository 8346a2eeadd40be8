"""Measure the noise of a signal: its level at each sample, and its autocorrelation."""

import math
from dataclasses import dataclass

import numpy as np

from skpolyedge._input.image import Image
from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import LEAST_NOISE, Noise, PositionMap, SignalDependence
from skpolyedge._signals.autoregression import Search
from skpolyedge._signals.levels import are_counts, rounding_step, white_levels, with_short_bursts
from skpolyedge._signals.samples import memory
from skpolyedge._signals.spikes import find_spikes

_NUM_EXCERPTS, _EXCERPT = 4, 1000  # A longer signal's correlation is measured on so much of it.


@dataclass(frozen=True)
class _Channel:
    """In units of the contrast."""

    sigma: float
    effective: float
    fluctuation: float
    autocorrelation: float
    relative: Floats  # At each sample; its root mean square is 1.


def measure_noise(signal: Image, sigma: tuple[float, ...] | None) -> Noise:
    """A given `sigma`, or a map of it, stands for white noise."""
    values = signal.floats()[0]
    values[find_spikes(values)] = np.nan
    offset, spread = np.transpose([_offset_and_spread(line[~np.isnan(line)]) for line in values.T])
    spread[spread == 0] = spread.max() or 1.0
    ones = np.ones(len(spread))

    fluctuation = autocorrelation = None
    if signal.sigma_map is not None:
        levels = signal.sigma_map[0] / spread
        deviation = np.sqrt(np.mean(levels**2, axis=0))
        relative = np.divide(levels, deviation, np.ones(levels.shape), where=deviation > 0)
        deviation = effective = deviation * spread
    elif sigma is not None:
        deviation = effective = ones * sigma
        relative = ones
    else:
        channels = [_measure(*parts) for parts in zip(values.T, offset, spread, strict=True)]
        deviation = spread * [channel.sigma for channel in channels]
        effective = spread * [channel.effective for channel in channels]
        fluctuation = spread * [channel.fluctuation for channel in channels]
        autocorrelation = np.array([channel.autocorrelation for channel in channels])
        relative = np.stack([channel.relative for channel in channels], -1)
    return Noise(
        offset=offset,
        spread=spread,
        sigma=deviation,
        effective=effective,
        growth=(SignalDependence(),) * len(ones),
        rotation=np.eye(len(ones)),
        blend_noise=ones,
        blend_signal=ones,
        position=None if np.allclose(relative, 1) else PositionMap(relative[None]),
        fluctuation=fluctuation,
        autocorrelation=autocorrelation,
    )


def _offset_and_spread(line: Floats) -> tuple[float, float]:
    if not len(line):
        return 0.0, 0.0
    values, extremes = np.sort(line), len(line) // 1000
    spread = values[-1 - extremes] - values[extremes]
    return float(values[len(values) // 2]), float(spread or values[-1] - values[0])


def _measure(readings: Floats, offset: float, spread: float) -> _Channel:
    line = (readings - offset) / spread
    places = np.flatnonzero(~np.isnan(line))
    if len(places) < 3:
        return _Channel(0.0, 0.0, 0.0, 0.0, np.ones(len(line)))
    # Flicker between two readings strays no more than normal noise of half their step.
    floor = max(rounding_step(line[places]) / 2, LEAST_NOISE)
    levels = white_levels(line[places], floor)
    if are_counts(readings[places]):
        levels = with_short_bursts(readings[places], levels * spread) / spread
    levels = np.interp(np.arange(len(line)), places, levels)
    roughness = math.sqrt(np.mean(levels[places] ** 2))

    some = places
    if len(places) > _NUM_EXCERPTS * _EXCERPT:
        firsts = np.linspace(0, len(places) - _EXCERPT, _NUM_EXCERPTS).astype(int)
        some = places[(firsts[:, None] + np.arange(_EXCERPT)).ravel()]
    # Short gaps stay, since the correlation fades across them.
    slots = np.cumsum(np.minimum(np.diff(some, prepend=some[0]), 8))
    values, excerpt_levels = np.full(slots[-1] + 1, np.nan), np.ones(slots[-1] + 1)
    values[slots], excerpt_levels[slots] = line[some], levels[some]
    search = Search(values[:, None], excerpt_levels[:, None], bool(levels.min() <= 1.001 * floor))
    model = search.best()

    fluctuation, correlation = model.scale * roughness, model.correlation
    sigma = effective = roughness
    if search.is_noise(model):
        sigma, effective = fluctuation, fluctuation * math.sqrt(memory(correlation))
    if search.is_floored:
        sigma = min(sigma, model.unfloored_scale * roughness)
    sigma *= sigma > 1e-3 * LEAST_NOISE
    return _Channel(sigma, effective, fluctuation, correlation, levels / roughness)
