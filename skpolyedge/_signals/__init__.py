"""All that is for 1-D signals alone."""

from skpolyedge._signals.edges import grades, probability, strength
from skpolyedge._signals.noise import measure_noise
from skpolyedge._signals.pieces import segment_signal
from skpolyedge._signals.steps import restore

__all__ = ["grades", "measure_noise", "probability", "restore", "segment_signal", "strength"]
