"""Read the middles and widths of thin lines from an image, and the cells between them."""

from skpolyedge._ridges.lines import measured_lines

__all__ = ["measured_lines"]
