"""Image files, read and written without losing depth, transparency or pages."""

from skpolyedge._command.files.atomic import atomic_output
from skpolyedge._command.files.page import Page, Stack, cmyk_to_rgb
from skpolyedge._command.files.reading import open_stack
from skpolyedge._command.files.writing import FORMATS, check_fits, write_stack

__all__ = [
    "FORMATS",
    "Page",
    "Stack",
    "atomic_output",
    "check_fits",
    "cmyk_to_rgb",
    "open_stack",
    "write_stack",
]
