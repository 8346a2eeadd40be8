"""The little of EXIF that says how a picture is to be shown."""

import warnings
from typing import Any

from PIL import ExifTags, Image

from skpolyedge._command.files.geometry import Geometry

#: By the value of the ResolutionUnit tag, in TIFF too.
RESOLUTION_UNITS = {1: "", 2: "inch", 3: "cm", 4: "mm", 5: "um"}


def read_exif(data: bytes) -> tuple[Any, Geometry]:
    """Return the orientation and the resolution."""
    tags, exif = ExifTags.Base, Image.Exif()
    try:
        exif.load(data)
        unit = RESOLUTION_UNITS.get(exif.get(tags.ResolutionUnit, 2), "")
        resolution = exif.get(tags.XResolution), exif.get(tags.YResolution)
        return exif.get(tags.Orientation), Geometry.from_resolution(*resolution, unit)
    except Exception as error:  # Pillow has no one class of error for damage.
        warnings.warn(f"its damaged EXIF data are dropped ({error})", stacklevel=2)
        return None, Geometry()
