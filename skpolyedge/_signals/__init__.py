"""All that is for 1-D signals alone."""

from skpolyedge._signals.pieces import segment_signal
from skpolyedge._signals.steps import grades, measure_noise, probability, restore, strength

__all__ = ["grades", "measure_noise", "probability", "restore", "segment_signal", "strength"]
