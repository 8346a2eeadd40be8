"""NIfTI, through nibabel. Its first two axes are the columns and rows of a page."""

import gzip
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from skpolyedge._command.files.extras import library_for
from skpolyedge._command.files.geometry import Geometry, unit_ratio
from skpolyedge._command.files.memory import check_memory
from skpolyedge._command.files.page import Axes, Page, Stack
from skpolyedge._command.formats import is_gzipped

_AXIS_NAMES = "XYZTQQQ"
_UNITS = {"m": "meter", "mm": "mm", "um": "micron"}
_LONGEST_NIFTI1_AXIS = 2**15 - 1


@contextmanager
def open_nifti(path: Path) -> Iterator[Stack]:
    nibabel = library_for("nifti")
    with gzip.open(path) if is_gzipped(path) else path.open("rb") as file:
        version = nibabel.Nifti2Image if file.read(7)[4:] == b"n+2" else nibabel.Nifti1Image
        file.seek(0)
        image = version.from_stream(file)
        shape, dtype, data = image.shape, image.get_data_dtype(), image.dataobj
        if dtype.kind not in "iuf" or len(shape) < 2 or 0 in shape:
            raise ValueError(f"it must hold an image of real numbers, not {shape} of {dtype}")
        if (data.slope, data.inter) != (1, 0):
            dtype = np.result_type(dtype, np.float32)
        check_memory(shape[:2], dtype.itemsize)

        width, height, depth = (*image.header.get_zooms(), None)[:3]
        geometry = Geometry.from_sizes(height, width, _unit(image.header), depth)
        geometry = replace(geometry, affine=image.affine)
        nodata = (math.nan,) if dtype.kind == "f" else ()
        axes = Axes(_AXIS_NAMES[2 : len(shape)][::-1], shape[:1:-1])

        def pages() -> Iterator[Page]:
            for index in np.ndindex(axes.sizes):
                try:
                    pixels = data[:, :, *index[::-1]].T.astype(dtype.newbyteorder("="))
                except ValueError as error:
                    raise ValueError(f"the file is damaged or cut short ({error})") from error
                yield Page(pixels, nodata=nodata, geometry=geometry)
            file.read(1)  # At its end, gzip compares its checksum.

        yield Stack(pages(), axes.n_pages, (axes,), "nifti", image.header)


def write_nifti(file: BinaryIO, stack: Stack, *, compress: bool) -> None:
    first, pages = stack.alike()
    planes: Iterator[Any] = (page.pixels for page in pages)
    shape = (*stack.axes.sizes, *first.shape)[::-1]
    if stack.origin == "npy":
        # An array keeps the order of its indices, as it does in nibabel.
        whole = np.stack(list(planes)).reshape(shape[::-1])
        planes, shape = iter([whole.T]), whole.shape
    elif stack.axes.names.endswith("T"):
        shape = (*shape[:2], 1, *shape[2:])

    header = stack.header.copy() if stack.origin == "nifti" else _new_header(first.geometry, shape)
    dtype = first.pixels.dtype
    header.set_data_dtype({"b1": "u1", "f2": "f4"}.get(dtype.str[1:], dtype))
    header.set_slope_inter(1, 0)
    if stack.holds != "values":
        header["cal_min"] = header["cal_max"] = 0
        header.set_intent("label" if stack.holds == "labels" else "none")
    with gzip.GzipFile("", "wb", 6, file, mtime=0) if compress else nullcontext(file) as target:
        header.set_data_offset(0)  # It then follows the extensions.
        header.write_to(target)
        target.write(bytes(header.get_data_offset() - target.tell()))
        for plane in planes:
            target.write(plane.astype(header.get_data_dtype(), copy=False).tobytes())


def _unit(header: Any) -> str:
    try:
        return str(header.get_xyzt_units()[0])
    except KeyError:
        warnings.warn("its damaged unit is dropped", stacklevel=2)
        return ""


def _new_header(geometry: Geometry, shape: tuple[int, ...]) -> Any:
    nibabel = library_for("nifti")
    header = nibabel.Nifti2Header() if max(shape) > _LONGEST_NIFTI1_AXIS else nibabel.Nifti1Header()
    header.set_data_shape(shape)
    unit = geometry.unit if geometry.unit in _UNITS else "mm"
    scale = unit_ratio(geometry.unit, unit)
    header.set_xyzt_units(_UNITS[unit] if scale else "unknown")
    affine = geometry.affine
    if affine is None:
        height, width = geometry.pixel_size or (1, 1)
        sizes = np.multiply([width, height, geometry.slice_distance or width], scale or 1)
        affine = np.diag([*sizes, 1])
    header.set_qform(affine, "aligned" if geometry.affine is None else "scanner")
    header.set_sform(affine, "aligned" if geometry.affine is None else "scanner")
    return header
