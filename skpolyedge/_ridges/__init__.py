"""Find thin lines, and read their middles and widths from the image."""

from skpolyedge._ridges.lines import measured_lines
from skpolyedge._ridges.predictor import Ridges

__all__ = ["Ridges", "measured_lines"]
