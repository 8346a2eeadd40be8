"""Read edges from a solution."""

from skpolyedge._edges.reading import grades, probability, strength
from skpolyedge._edges.thresholds import grades_by_fraction, hysteresis, label_lines

__all__ = ["grades", "grades_by_fraction", "hysteresis", "label_lines", "probability", "strength"]
