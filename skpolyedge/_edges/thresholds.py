"""From strength to a boolean map, by way of grades: 0 for no edge, WEAK, and STRONG."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._simd.scalar import kernel

WEAK, STRONG = 1, 2
#: Where the network's probability is cut. examples/training/thresholds.py chooses them.
PROBABILITY_LEVELS = 0.2, 0.6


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
    # Not by `label_lines`: importing scipy.ndimage takes several times as long as finding edges.
    padded = np.pad(np.ascontiguousarray(grades, np.uint8), 1)
    around = np.ravel_multi_index(tuple(np.indices((3,) * grades.ndim)), padded.shape).ravel()
    _promote(padded.ravel(), around - around[len(around) // 2], np.count_nonzero(grades == WEAK))
    return padded[(slice(1, -1),) * grades.ndim] == STRONG


@kernel
def _promote(grades: NDArray[np.uint8], offsets: NDArray[Any], num_weak: int) -> None:
    """Make strong each weak pixel that a chain of neighbours joins to a strong one."""
    pending = np.zeros(num_weak + 1, np.int64)
    for first in range(len(grades) if num_weak else 0):
        if grades[first] == STRONG:
            pending[0], count = first, 1
            while count:
                count -= 1
                place = pending[count]
                for offset in offsets:
                    if grades[place + offset] == WEAK:
                        grades[place + offset], pending[count] = STRONG, place + offset
                        count += 1
