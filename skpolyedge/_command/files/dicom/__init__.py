"""DICOM, through pydicom: a file's frames, or the images of a series in a folder."""

from skpolyedge._command.files.dicom.reading import read_dicom

__all__ = ["read_dicom"]
