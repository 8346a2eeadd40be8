"""Recognise a raw frame whose colour filters repeat every two pixels."""

import warnings

import numpy as np

from skpolyedge._input.caller import caller_level
from skpolyedge._model.arrays import Floats

_SIDE = 16
# The pattern's power over that at the frequencies beside it, in most patches.
_LEAST_CONTRAST = 8.0
_FAINTEST = 1e-3  # As a power, where the spread is 1.


def warn_of_mosaic(patches: Floats) -> None:
    """Warn if the one channel of ``(patch, row, column)`` looks like a Bayer mosaic."""
    if len(patches) < 4 or min(patches.shape[1:]) < _SIDE:
        return
    squares = patches[:: 1 + len(patches) // 48, :_SIDE, :_SIDE]
    squares = squares[~np.isnan(squares).any((1, 2))]
    if not len(squares):
        return
    # Tapered, so that slopes and edges do not leak into the highest frequency.
    place = np.arange(_SIDE) + 0.5
    taper = np.sin(np.pi * place / _SIDE) ** 2
    slow = taper * np.cos(np.pi * np.outer([0, 4, 5, 6], place) / _SIDE)
    slow /= np.linalg.norm(slow, axis=1, keepdims=True)
    waves = np.vstack([slow, slow * (-1) ** np.arange(_SIDE)])
    powers = (waves @ squares @ waves.T) ** 2
    rows, columns, chequers = _have_peaks(
        np.stack([powers[:, 4:, :4], powers[:, :4, 4:], powers[:, 4:, 4:]])
    )
    # Stripes alone are interlacing. A coarser pattern may have a harmonic there.
    if (chequers or (rows and columns)) and _change(squares, 2) < _change(squares, 1):
        warnings.warn(
            "The image repeats every two pixels, like a raw Bayer mosaic, and smoothing will mix "
            "its colours. Demosaic it first, or pass its four colour planes as channels: "
            "np.dstack([image[i::2, j::2] for i in (0, 1) for j in (0, 1)]) with channel_axis=-1.",
            stacklevel=caller_level(),
        )


def _change(squares: Floats, lag: int) -> float:
    both_ways = squares, squares.swapaxes(1, 2)
    return sum(float(abs(s[:, lag:] - s[:, :-lag]).mean()) for s in both_ways)


def _have_peaks(powers: Floats) -> list[bool]:
    beside = np.maximum(powers[..., 1:, 0].mean(-1), powers[..., 0, 1:].mean(-1))
    return list(np.mean(powers[..., 0, 0] > _LEAST_CONTRAST * beside + _FAINTEST, -1) > 0.5)
