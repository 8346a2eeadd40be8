"""Estimates of white noise with nothing fitted in them: for the paper's method, and for scraps."""

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._noise.features import Plane, ring_powers
from skpolyedge._noise.laws import Channel, Readings, fit_laws
from skpolyedge._noise.survey import Frame
from skpolyedge._noise.windows import ROUNDING, Windows

_MEDIAN_OF_MAGNITUDE = 0.6745  # Of a standard normal variable,
_CUT, _SIGMA_WITHIN_CUT = 2.2, 0.9162  # and its deviation within a cut.
_CALM_SHARES = 0.3, 0.04
_SCATTERS = 0.04, 0.08, 0.09  # Of the logs of those two levels and the spectrum's, in white noise.
_FEWEST_WINDOWS = 400  # In a patch, with all nine pixels known.
_LEAST_EXCESS = 1.2  # A given sigma may be this far above white noise, as a rough guess at it.


def measure_channel(plane: Plane, frame: Frame, sigma: float | None) -> Channel:
    """From calm windows or the highest frequencies. What `sigma` has beyond that is correlated."""
    channel = _from_calm_windows(plane, frame)
    if sigma is None:
        return channel
    # Unless the calmer patches vary far more than sigma says: then that is the scene.
    calmer = plane.filled[np.argsort(plane.filled.var((1, 2)))[: 1 + len(plane.used) // 2]]
    if sigma < _LEAST_EXCESS * channel.sigma or np.std(calmer[:, 6:] - calmer[:, :-6]) > 2 * sigma:
        return Channel(sigma, sigma)
    return Channel(sigma, max(sigma, float(np.sqrt(np.median(ring_powers(calmer)[0])))))


def _from_calm_windows(plane: Plane, frame: Frame) -> Channel:
    missing = np.isnan(plane.patches)
    is_whole = Windows.of(missing.astype(np.float32), np.zeros(1, bool)).terms[0, 0] == 0
    windows = Windows(plane.windows.terms * is_whole, is_whole)
    # Clipping and paint leave flat windows, which would pass for the calmest.
    flat_shares = windows.mean(1.0 * (is_whole & (windows.energies[2] < ROUNDING)))
    shows_noise = (windows.counts >= _FEWEST_WINDOWS) & (flat_shares < _CALM_SHARES[1])
    if shows_noise.mean() < 0.5:
        sigma = sigma_from_differences(plane.patches)
        return Channel(sigma, sigma)
    # Detail can only add to each of these, so the one that is surely the lowest serves.
    powers = *windows.calm(_CALM_SHARES), ring_powers(plane.filled)[-2:].mean(0)
    choices, scatters = np.log(np.add(powers, ROUNDING)) / 2, np.array(_SCATTERS)
    choices += scatters[:, None] ** 2  # The log of a mean square is this much too low.
    bounds = np.median(choices[:, shows_noise], 1) + 3 * scatters / np.sqrt(shows_noise.sum())
    best = bounds[: 2 if missing.any() else 3].argmin()  # Bridged holes lack the finest noise.
    levels, overall = choices[best], windows.mean(windows.energies[2]) / 3
    # Detail that raises the rest of a patch may reach its calmest windows too.
    excess = abs(np.log(overall + ROUNDING) / 2 - levels)
    if np.median(excess) > np.log(2):  # As in print, whose ink would pass for a law of the noise.
        sigma = float(np.exp(np.median(levels[shows_noise])))
        return Channel(sigma, sigma)
    doubts = np.where(shows_noise, scatters[best] + excess, 100)
    brightness = np.nanmedian(plane.brightness, 1)
    return fit_laws(Readings(plane, frame, levels, doubts, levels[None], brightness[None]))


def sigma_from_differences(patches: Floats) -> float:
    """From second differences along both axes of ``(patch, row, column)``; NaN is missing."""
    lines = [p.reshape(-1, p.shape[2]) for p in (patches, patches.swapaxes(1, 2)) if p.shape[2] > 2]
    if not lines:
        return 0.0
    sizes = np.concatenate([np.abs(np.diff(line, 2)).ravel() for line in lines])
    sizes = sizes[~np.isnan(sizes)]
    if len(sizes) < 0.05 * np.count_nonzero(~np.isnan(patches)):
        # Hardly any three known pixels touch, so close the gaps.
        sizes = np.abs(np.diff(lines[0][~np.isnan(lines[0])], 2))
    if not len(sizes):
        return 0.0
    sizes = np.sort(sizes).astype(np.float64)
    power_so_far, sigma = np.cumsum(sizes**2), sizes[len(sizes) // 2] / _MEDIAN_OF_MAGNITUDE
    for _ in range(5):  # Edges lie beyond the cut.
        count = max(1, int(np.searchsorted(sizes, _CUT * sigma, side="right")))
        sigma = np.sqrt(power_so_far[count - 1] / count) / _SIGMA_WITHIN_CUT
    return float(sigma) / 6**0.5
