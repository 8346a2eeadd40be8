"""The three maps ``(row, column)`` of a solution, by the network wherever it has a say."""

from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from skpolyedge._edges import fitted, plain
from skpolyedge._input.options import EdgeOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Fit
from skpolyedge._simd.threads import Threads


def strength(options: EdgeOptions, fit: Fit, threads: Threads) -> Floats:
    """In the image's units for each pixel."""
    return _reader(options, fit).strength(options, fit, threads)


def probability(options: EdgeOptions, fit: Fit, threads: Threads) -> Floats:
    return _reader(options, fit).probability(options, fit, threads)


def grades(options: EdgeOptions, fit: Fit, threads: Threads) -> NDArray[np.uint8]:
    """Against the automatic threshold."""
    return _reader(options, fit).grades(options, fit, threads)


def _reader(options: EdgeOptions, fit: Fit) -> ModuleType:
    return plain if fit.probability is None or options.mode == "synthesis" else fitted
