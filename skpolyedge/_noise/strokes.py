"""Measure the thin strokes of print and line art, which neither noise nor impulses make."""

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._noise.survey import some_of

_LEAST_COVER = 0.005  # Impulses in a fifth of the pixels line up a tenth as often.
_MOST_PATCHES = 16


def stroke_height(patches: Floats) -> float:
    """The contrast of the strokes in ``(patch, row, column)``: the greater of dark and bright.

    A stroke is three pixels in line, each beyond both of those two steps to its sides.
    """
    if min(patches.shape[1:]) < 5:
        return 0.0
    patches = patches[some_of(patches, _MOST_PATCHES)].astype(np.float64)
    dark: list[Floats] = []
    bright: list[Floats] = []
    for order in (1, 2, 0), (2, 1, 0):
        lines = np.ascontiguousarray(patches.transpose(order))
        left, right = lines[2:-2] - lines[:-4], lines[2:-2] - lines[4:]
        for found, rises in (dark, -np.maximum(left, right)), (bright, np.minimum(left, right)):
            runs = np.minimum(np.minimum(rises[:, :-2], rises[:, 2:]), rises[:, 1:-1])
            found.append(runs.ravel())
    return max(_height(np.concatenate(dark)), _height(np.concatenate(bright)))


def _height(runs: Floats) -> float:
    count, raised = int(_LEAST_COVER * np.count_nonzero(~np.isnan(runs))), runs[runs > 0]
    return float(np.sort(raised)[-1 - count]) if 0 < count < len(raised) else 0.0
