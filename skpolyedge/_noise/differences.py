"""A robust estimate of white noise that needs no whole patches: for drawings and scraps."""

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats

_MEDIAN_OF_MAGNITUDE = 0.6745  # Of a standard normal variable.
_CUT = 2.2
_FAINT = 0.06  # Of the spread, which is the unit of the patches.
_BLOCKINESS = 1.3
_ROUNDING = 1e-6  # Of float32, on patches whose spread is 1.
_SIGMA_WITHIN_CUT = 0.9162


def sigma_from_differences(patches: Floats) -> float:
    """From second differences along both axes of ``(patch, row, column)``; NaN is missing."""
    lines = [p.reshape(-1, p.shape[2]) for p in (patches, patches.swapaxes(1, 2)) if p.shape[2] > 2]
    if not lines:
        return 0.0
    sizes = np.concatenate([np.abs(np.diff(line, 2)).ravel() for line in lines])
    near_flat = np.concatenate([_near_flat(line).ravel() for line in lines])
    known = ~np.isnan(sizes)
    if known.sum() < 0.05 * np.count_nonzero(~np.isnan(patches)):
        # Hardly any three known pixels touch, so close the gaps.
        sizes = np.abs(np.diff(lines[0][~np.isnan(lines[0])], 2))
    elif (known & ~near_flat).sum() > 0.1 * known.sum():
        sizes = sizes[known & ~near_flat]
    else:  # Flat nearly everywhere: a drawing, not an image with a clipped area.
        sizes = sizes[known]
    if not len(sizes):
        return 0.0
    sigma = _trimmed_sigma(sizes) / 6**0.5
    if sigma > _FAINT and min(patches.shape[1:]) >= 16:
        # In a very fine pattern most second differences touch an edge, and most first ones do not.
        steps = np.concatenate([np.abs(np.diff(line)).ravel() for line in lines])
        if (
            np.count_nonzero(steps > 0.3 * sigma) < 0.4 * np.count_nonzero(~np.isnan(steps))
            and near_flat.mean() < 0.1
        ):
            return _trimmed_sigma(steps[~np.isnan(steps)]) / 2**0.5
    return sigma


def has_rare_steps(patches: Floats, lag: int, sigma: float) -> bool:
    """Whether a few large differences between pixels `lag` apart carry most of their power.

    JPEG leaves such steps too, so where its blocks show and `sigma` is a small part of the spread
    they must be rarer.
    """
    steps = np.stack([p[:, lag:] - p[:, :-lag] for p in (patches, patches.swapaxes(1, 2))])
    sizes = np.abs(np.nan_to_num(steps - np.nan_to_num(steps).mean((2, 3), keepdims=True))).ravel()
    share = 0.3 if sigma < _FAINT and _shows_blocks(patches) else 0.7
    return _trimmed_sigma(sizes) < share * float(np.sqrt(np.mean(sizes**2, dtype=np.float64)))


def _shows_blocks(patches: Floats) -> bool:
    """Whether in most patches every eighth row and column has larger steps than the others."""
    for lines in patches, patches.swapaxes(1, 2):
        steps = np.abs(np.nan_to_num(np.diff(lines, axis=2))).sum(1)
        phases = np.sort([steps[:, phase::8].mean(1) for phase in range(8)], axis=0)
        if np.mean(phases[-1] > _BLOCKINESS * phases[-3]) < 0.5:
            return False
    return True


def is_skewed(patches: Floats) -> bool:
    """Whether pixels lie below the mean of their neighbours more often than above, or less."""
    some = patches[:: 1 + len(patches) // 24]
    around = some[:, :-2, 1:-1] + some[:, 2:, 1:-1] + some[:, 1:-1, :-2] + some[:, 1:-1, 2:]
    rises = 4 * some[:, 1:-1, 1:-1] - around
    above, below = np.count_nonzero(rises > _ROUNDING), np.count_nonzero(rises < -_ROUNDING)
    return bool(abs(above - below) > 0.02 * (above + below) + 3 * (above + below) ** 0.5)


def _trimmed_sigma(sizes: Floats) -> float:
    """The deviation of the normal variable whose magnitudes these are, outliers aside."""
    sizes = np.sort(sizes).astype(np.float64)
    power_so_far = np.cumsum(sizes**2)
    sigma = sizes[len(sizes) // 2] / _MEDIAN_OF_MAGNITUDE
    for _ in range(5):
        count = max(1, int(np.searchsorted(sizes, _CUT * sigma, side="right")))
        sigma = np.sqrt(power_so_far[count - 1] / count) / _SIGMA_WITHIN_CUT
    return float(sigma)


def _near_flat(lines: Floats) -> np.ndarray:
    """Whether each second difference is beside four equal values."""
    level = (lines[:, :-2] == lines[:, 1:-1]) & (lines[:, 1:-1] == lines[:, 2:])
    return scipy.ndimage.maximum_filter1d(scipy.ndimage.minimum_filter1d(level, 2), 7)
