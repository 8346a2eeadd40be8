"""The packages that only some formats need."""

from importlib import import_module
from typing import Any

_MODULES = {
    "nifti": ("NIfTI", "nibabel"),
    "fits": ("FITS", "astropy.io.fits"),
    "dicom": ("DICOM", "pydicom"),
    "mrc": ("MRC", "mrcfile"),
    "imagej": ("ImageJ's .zip", "roifile"),
}


def library_for(kind: str) -> Any:
    """Import the module that handles this format, or name the extra that brings it."""
    name, module = _MODULES[kind]
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ValueError(
            f"{name} needs {package}. Install it, or the extra skpolyedge[{kind}]"
        ) from error
