"""Image files, read and written without losing depth, missing data, axes or geometry."""

from skpolyedge._command.files.losses import check_fits
from skpolyedge._command.files.page import Axes, Page, Stack, cmyk_to_rgb
from skpolyedge._command.files.reading import open_stack
from skpolyedge._command.files.writing import write_stack

__all__ = ["Axes", "Page", "Stack", "check_fits", "cmyk_to_rgb", "open_stack", "write_stack"]
