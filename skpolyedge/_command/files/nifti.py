"""NIfTI, through nibabel. Its first two axes are the columns and rows of a page."""

import gzip
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from skpolyedge._command.files.extras import library_for
from skpolyedge._command.files.geometry import Geometry, Place, seconds, unit_ratio
from skpolyedge._command.files.page import Axes, Page, Stack
from skpolyedge._command.files.raw import read_planes, rescaled
from skpolyedge._command.formats import half_of_pair, header_file, open_unpacked

_AXIS_NAMES = "XYZTCQQ"
_UNITS = {"m": "meter", "mm": "mm", "um": "micron"}
_LONGEST_NIFTI1_AXIS = 2**15 - 1


def read_nifti(path: Path) -> Stack:
    nibabel = library_for("nifti")
    with open_unpacked(header_file(path)) as file:
        start = file.read(348)
        if not (magic := re.match(rb"(?s)(?:.{4}|.{344})(n[+i][12])\0", start)):
            raise ValueError(
                "it is Analyze 7.5, which does not tell left from right. Convert it to NIfTI"
            )
        is_pair, version = magic[1][1:2] == b"i", int(magic[1][2:])
        single = nibabel.Nifti2Header if version == 2 else nibabel.Nifti1Header
        pair = nibabel.nifti2.Nifti2PairHeader if version == 2 else nibabel.nifti1.Nifti1PairHeader
        file.seek(0)
        header = (pair if is_pair else single).from_fileobj(file)
    offset = max(header.get_data_offset(), 0 if is_pair else header.single_vox_offset)
    if is_pair:
        header["magic"], header["vox_offset"] = header.single_magic, 0
        header = single(header.binaryblock, extensions=header.extensions)
        if not (path := half_of_pair(path, ".img")).exists():
            raise ValueError(f"it is the header of a NIfTI pair, and {path.name} is not beside it")
    shape, dtype = header.get_data_shape(), header.get_data_dtype()
    if len(shape) < 2:
        raise ValueError(f"it must hold an image, not shape {shape}")
    axes = Axes(_AXIS_NAMES[2 : len(shape)][::-1], shape[:1:-1])
    planes = read_planes(path, offset, axes.n_pages, shape[1::-1], dtype)
    if (line := header.get_slope_inter()) not in ((None, None), (1, 0)):
        planes = (rescaled(plane, *line) for plane in planes)

    width, height, depth, step = (*header.get_zooms(), None, None)[:4]
    length_unit, time_unit = _units(header)
    geometry, place = Geometry.from_sizes(height, width, length_unit, depth), None
    if header["sform_code"] or header["qform_code"]:
        to_millimetres = np.diag([unit_ratio(length_unit, "mm") or 1] * 3 + [1])
        place = Place("nifti", to_millimetres @ header.get_best_affine())
    interval = seconds(step, time_unit) if math.prod(shape[3:4]) > 1 else None
    pages = (
        Page(plane, nodata=(math.nan,) * (plane.dtype.kind == "f"), geometry=geometry)
        for plane in planes
    )
    return Stack(pages, axes.n_pages, (axes,), "nifti", header, place=place, interval=interval)


def outer_shape(axes: Axes) -> tuple[int, ...] | None:
    """The sizes along z, time and the values of a voxel, or None if pages come in another order."""
    sizes: list[int] = []
    for name, size in reversed(list(zip(*axes, strict=True))):
        slot = len(sizes) if name in "IQ" else {"Z": 0, "T": 1}.get(name, max(2, len(sizes)))
        if size > 1 and slot < len(sizes):
            return None
        if size > 1:
            sizes += [1] * (slot - len(sizes)) + [size]
    return tuple(sizes)


def write_nifti(file: BinaryIO, stack: Stack, *, compress: bool) -> None:
    first, pages = stack.alike()
    planes: Iterator[Any] = (page.pixels for page in pages)
    shape = (*first.shape[::-1], *(outer_shape(stack.axes) or ()))
    if stack.origin == "npy":
        # An array keeps the order of its indices, as it does in nibabel.
        whole = np.stack(list(planes)).reshape(*stack.axes.sizes, *first.shape)
        planes, shape = iter([whole.T]), whole.shape

    header = stack.header.copy() if stack.origin == "nifti" else _new_header(stack, first, shape)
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


def _units(header: Any) -> tuple[str, str]:
    try:
        return header.get_xyzt_units()
    except KeyError:
        warnings.warn("its damaged unit is dropped", stacklevel=2)
        return "", ""


def _new_header(stack: Stack, first: Page, shape: tuple[int, ...]) -> Any:
    nibabel = library_for("nifti")
    header = nibabel.Nifti2Header() if max(shape) > _LONGEST_NIFTI1_AXIS else nibabel.Nifti1Header()
    header.set_data_shape(shape)
    geometry = first.geometry
    unit = (
        geometry.unit if geometry.unit in _UNITS else "um" if geometry.unit in ("nm", "Å") else "mm"
    )
    scale = unit_ratio(geometry.unit, unit)
    header.set_xyzt_units(_UNITS[unit] if scale else "unknown", "sec" if stack.interval else None)
    header["pixdim"][4] = stack.interval or 1
    height, width = geometry.pixel_size or (1, 1)
    sizes = np.multiply([width, height, geometry.slice_distance or width], scale or 1)
    affine, code = np.diag([*sizes, 1]), "aligned"
    if stack.place and stack.place.keeper == "nifti":
        affine, code = stack.place.affine, "scanner"
    header.set_qform(affine, code)
    header.set_sform(affine, code)
    return header
