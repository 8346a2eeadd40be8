"""From strength to a boolean map, by way of grades: 0 for no edge, WEAK, and STRONG."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

WEAK, STRONG = 1, 2
#: Where the fitted filter's probability is cut. examples/training/thresholds.py chooses them.
PROBABILITY_LEVELS = 0.25, 0.6


def grade(strength: Any, low: Any, high: Any) -> Any:
    return (strength > low).astype(np.uint8) + (strength > high)


def grades_by_fraction(strength: Any, fractions: tuple[float, float]) -> Any:
    """The paper's threshold, for a NumPy or a Dask array."""
    strongest = strength.max()
    return grade(strength, fractions[0] * strongest, fractions[1] * strongest)


def label_lines(grades: NDArray[np.uint8]) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    """Number the connected edges from 1, and say for each number if it has a strong pixel."""
    labels, count = scipy.ndimage.label(grades, np.ones((3,) * grades.ndim))
    is_strong = np.zeros(count + 1, bool)
    is_strong[labels[grades == STRONG]] = True
    return labels, is_strong


def hysteresis(grades: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """Strong edges, and the weak ones joined to them. Diagonal neighbours count as joined."""
    edges, is_weak = grades == STRONG, grades == WEAK
    if is_weak.any():
        labels, is_strong = label_lines(grades)
        edges[is_weak] = is_strong[labels[is_weak]]
    return edges
