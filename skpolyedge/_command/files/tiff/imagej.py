"""ImageJ's description of a hyperstack."""

import math
from dataclasses import replace
from typing import Any

from tifffile import imagej_metadata_tag

from skpolyedge._command.files.geometry import Geometry, unit_name, unit_ratio
from skpolyedge._command.files.page import Page, Stack

_AXIS_KEYS = {"C": "channels", "Z": "slices", "T": "frames"}
# What tifffile has read from the binary tag. The other keys are from the description.
_BINARY_KEYS = ("Info", "Labels", "Ranges", "LUTs", "Plot", "ROI", "Overlays", "Properties")
# The display range and the calibration of the values, which edges and labels do not share.
_VALUE_KEYS = ("min", "max", "Ranges", "cf", "vunit", "zeroclip", *(f"c{n}" for n in range(10)))


def calibrated(geometry: Geometry, metadata: dict[str, Any]) -> Geometry:
    """Add the unit and the distance between slices to what the resolution tags say."""
    unit = unit_name(str(metadata.get("unit", geometry.unit)))
    # ImageJ leaves out the sizes that are 1.
    height, width = geometry.pixel_size or ((1, 1) if unit else (None, None))
    depth = metadata.get("spacing", 1 if "unit" in metadata and "slices" in metadata else None)
    sizes = Geometry.from_sizes(height, width, unit, depth)
    scale = unit_ratio(str(metadata.get("zunit", unit)), unit)
    depth = sizes.slice_distance * scale if sizes.slice_distance and scale else None
    return replace(geometry, pixel_size=sizes.pixel_size, slice_distance=depth, unit=unit)


def can_describe(stack: Stack, first: Page) -> bool:
    """Whether a file from elsewhere has axes or sizes to keep, of a kind that ImageJ knows."""
    names = stack.axes.names
    is_in_order = names == "".join(name for name in "TZC" if name in names)
    has_news = bool(names) or stack.origin in ("dicom", "nifti", "mrc", "hyperstack")
    is_picture = first.colour == "rgb" and first.pixels.dtype == "u1"
    is_plain = first.colour == "grey" and first.pixels.dtype in ("u1", "u2", "i2", "u4", "f4")
    return is_in_order and has_news and first.alpha is None and (is_picture or is_plain)


def describe(stack: Stack, first: Page, byteorder: Any) -> tuple[bytes, tuple[Any, ...]]:
    """Return the description and the binary tags of the first page."""
    metadata = dict(stack.header) if stack.origin == "imagej" else _new_metadata(stack, first)
    if stack.holds != "values":
        metadata = {key: value for key, value in metadata.items() if key not in _VALUE_KEYS}
        if "channels" in metadata and "C" not in stack.axes.names:  # They were one page's samples.
            del metadata["channels"]
            metadata["images"] = stack.count
    lines = (
        f"{key}={str(value).lower() if isinstance(value, bool) else value}\n"
        for key, value in metadata.items()
        if key not in _BINARY_KEYS and isinstance(value, str | int | float)
    )
    binary = {key: metadata[key] for key in _BINARY_KEYS if key in metadata}
    description = "".join(c if c.isascii() else f"\\u{ord(c):04X}" for c in "".join(lines))
    return description.encode(), imagej_metadata_tag(binary, byteorder)


def _new_metadata(stack: Stack, first: Page) -> dict[str, Any]:
    names, sizes = stack.axes
    metadata = {"ImageJ": "1.11a", "images": math.prod(sizes), "hyperstack": True}
    metadata |= {_AXIS_KEYS[name]: size for name, size in zip(names, sizes, strict=True)}
    if first.geometry.unit and first.geometry.pixel_size:
        metadata["unit"] = first.geometry.unit
    if first.geometry.slice_distance:
        metadata["spacing"] = float(first.geometry.slice_distance)
    if stack.interval:
        metadata["finterval"] = stack.interval
    return metadata
