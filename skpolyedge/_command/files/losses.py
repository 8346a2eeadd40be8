"""What a format cannot hold: an error if it is the data, and a warning if it describes them."""

import warnings
from pathlib import Path

import numpy as np

from skpolyedge._command.files import nifti, tiff
from skpolyedge._command.files.extras import library_for
from skpolyedge._command.files.page import AXIS_NAMES, Page, Stack
from skpolyedge._command.formats import RASTER_FORMATS, suffix_of

_SCIENTIFIC = ("nifti", "fits", "mrc")
_MOST_PIXELS_A_METRE = {"png": 2**31, "jpg": 2**16 / 0.0254, "fits": 0}


def check_fits(path: Path, page: Page, stack: Stack) -> None:
    """Raise unless the format of `path` can hold a stack of pages like this one."""
    kind = RASTER_FORMATS[suffix_of(path)]
    if kind in _SCIENTIFIC:
        library_for(kind)
    if len(page.shape) == 1:
        if kind not in ("npy", "csv") and (kind != "fits" or page.colour != "grey"):
            raise ValueError(f"{path.name} cannot hold a 1-D signal. Write a .csv or a .npy")
    elif lost := _lost_data(kind, page, stack):
        raise ValueError(f"{path.name} cannot hold {lost}. Write a .tif or a .npy")


def warn_of_losses(path: Path, page: Page, stack: Stack) -> None:
    kind, place = RASTER_FORMATS[suffix_of(path)], stack.place
    if kind in ("npy", "csv"):  # Whoever asks for a bare array expects no more.
        return
    losses = _lost_metadata(path, kind, page, stack)
    # Every MRC file has a place, but most say no more by it than their voxel size.
    is_plain = place and place.keeper == "mrc" and not (place.affine * (1 - np.eye(4))).any()
    if place and place.keeper != kind and not is_plain:
        suffix = next(key for key, name in RASTER_FORMATS.items() if name == place.keeper)
        source = place.file and f", from {place.file}"
        losses.append(f"its coordinates{source}; a {suffix} would keep them")
    if stack.sidecars:
        losses.append(f"what is in {', '.join(stack.sidecars)}. Copy that beside the result")
    if page.tiff_options.get("photometric") == "miniswhite" and kind != "tif":
        losses.append("its min-is-white tag, and will look like a negative; a .tif would keep it")
    for lost in losses:
        warnings.warn(f"{path.name} lacks {lost}", stacklevel=2)


def _lost_data(kind: str, page: Page, stack: Stack) -> str | None:
    if kind in ("npy", "tif"):
        return None
    if kind == "csv":
        return "an image"
    if page.alpha is not None and kind != "png":
        return "transparency"
    if kind == "nifti" and nifti.outer_shape(stack.axes) is None:
        return f"pages in the order {stack.axes.names}: it needs channels, times, then slices"
    if kind in _SCIENTIFIC:
        return None if page.colour == "grey" else "channels"
    if stack.count > 1:
        return f"{stack.count} pages"
    if page.colour == "channels":
        return f"{page.pixels.shape[-1]} channels that are not colours"
    if page.pixels.dtype.kind not in "bu" or page.depth > 16:
        return f"{page.pixels.dtype} values"
    return f"{page.depth}-bit values" if kind == "jpg" and page.depth != 8 else None


def _lost_metadata(path: Path, kind: str, page: Page, stack: Stack) -> list[str]:
    style = tiff.style(path, stack, page) if kind == "tif" else kind
    if style == stack.origin:
        return []
    names, geometry = stack.axes.names, page.geometry
    kept = {"fits": "", "mrc": "Z" * names.endswith("Z")}.get(style, names)
    if style == "ome" and not set(names) <= set(AXIS_NAMES):
        kept = ""
    long = {name for axes in stack.series for name, size in zip(*axes, strict=True) if size > 1}
    finest = max(geometry.resolution("m") or [0]) if stack.origin else 0
    losses = {
        **{
            f"the meaning of its {name} axis, of {noun}s": name in long and name not in kept
            for name, noun in AXIS_NAMES.items()
        },
        "its frame interval": stack.interval and style not in ("imagej", "ome", "nifti"),
        "its pixel size": finest > _MOST_PIXELS_A_METRE.get(style, np.inf),
        "the distance between its slices": (
            "Z" in long and geometry.slice_distance and style in ("shaped", "fits")
        ),
        "its header's extensions": stack.origin == "nifti" and stack.header.extensions,
        "its extended header": stack.origin == "mrc" and stack.header[1],
    }
    return [name for name, is_lost in losses.items() if is_lost]
