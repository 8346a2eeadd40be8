"""TIFF, with the metadata of ImageJ, OME and GeoTIFF."""

from skpolyedge._command.files.tiff.reading import open_tiff
from skpolyedge._command.files.tiff.writing import style, write_tiff

__all__ = ["open_tiff", "style", "write_tiff"]
