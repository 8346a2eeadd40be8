"""MRC, the format of electron microscopy, through mrcfile."""

import math
import warnings
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from skpolyedge._command.files.extras import library_for
from skpolyedge._command.files.geometry import Geometry, Place, unit_ratio
from skpolyedge._command.files.page import Axes, Page, Stack
from skpolyedge._command.files.raw import read_planes

_IMOD_STAMP = int.from_bytes(b"DOMI")
_STORABLE = {"b1": "u2", "u1": "u2", "i1": "i1", "i2": "i2", "u2": "u2", "f2": "f2"}


def read_mrc(path: Path) -> Stack:
    mrcfile = library_for("mrc")
    with mrcfile.open(path, header_only=True, permissive=True) as mrc, np.errstate(all="ignore"):
        header, extension = mrc.header.copy(), mrc.extended_header
        voxel = np.nan_to_num(mrc.voxel_size.item(), posinf=0)
    *sizes, height, width = mrcfile.utils.data_shape_from_header(header)
    dtype = mrcfile.utils.data_dtype_from_header(header)
    stamp, flags = np.frombuffer(header.extra2.tobytes(), header.mode.dtype, 2, offset=40)
    is_imod, is_standard = stamp == _IMOD_STAMP, header.nversion // 10 == 2014
    # Before MRC2014 bytes were often unsigned. Only IMOD says so, but the stated range may tell.
    if dtype == "i1" and (not flags & 1 if is_imod else header.dmin >= 0 and header.dmax > 127):
        dtype = np.dtype("u1")
    axes = Axes("I" * len(sizes) if header.ispg == 0 else "IZ"[-len(sizes) :], tuple(sizes))
    offset = header.nbytes + int(header.nsymbt)
    planes = read_planes(path, offset, axes.n_pages, (height, width), dtype)
    if dtype == "i1" and not (is_imod or is_standard or header.dmin < 0):
        planes = map(_doubting_the_sign, planes)

    # Columns, rows and sections may each run along any axis of space.
    order = [int(header[name]) - 1 for name in ("mapc", "mapr", "maps")]
    order = order if sorted(order) == [0, 1, 2] else [0, 1, 2]
    across, down, depth = voxel[order]
    affine = np.diag([*np.where(voxel > 0, voxel, 1), 1])[:, [*order, 3]]
    start = [int(header[name]) for name in ("nxstart", "nystart", "nzstart")]
    is_old_imod = is_imod and not (flags & 4 or is_standard)  # Its origin has the other sign.
    origin = np.array(header.origin.item()) * (-1 if is_old_imod else 1)
    affine[:3, 3] = origin if origin.any() else affine[:3, :3] @ start  # Two ways to state it.
    geometry = Geometry.from_sizes(down, across, "Å", depth)
    pages = (Page(plane, geometry=geometry) for plane in planes)
    place = Place("mrc", affine) if geometry.pixel_size else None
    return Stack(pages, axes.n_pages, (axes,), "mrc", (header, extension.tobytes()), place=place)


def _doubting_the_sign(plane: NDArray[Any]) -> NDArray[Any]:
    if plane.min() < 0:
        warnings.warn(
            "its header does not say whether its bytes have a sign, and they are read as -128 to "
            "127. If they run from 0 to 255, set the header's minimum and maximum to those",
            stacklevel=2,
        )
    return plane


def write_mrc(file: BinaryIO, stack: Stack, *, as_images: bool) -> None:
    mrcfile = library_for("mrc")
    first, pages = stack.alike()
    dtype = np.dtype(_STORABLE.get(first.pixels.dtype.str[1:], "f4"))
    if stack.origin == "mrc":
        header, extension = stack.header[0].copy(), stack.header[1]
    else:
        header, extension = _new_header(file, stack, first, as_images), b""
    byte_order = header.mode.dtype.byteorder
    header.mode, header.map = mrcfile.utils.mode_from_dtype(dtype), b"MAP "
    header.machst = mrcfile.utils.machine_stamp_from_byte_order(byte_order)
    file.seek(header.nbytes)
    file.write(extension)
    statistics = []
    for page in pages:
        plane = page.pixels.astype(dtype.newbyteorder(byte_order))
        if not np.array_equal(plane, page.pixels, equal_nan=True):
            warnings.warn(f"MRC rounds its {page.pixels.dtype} values to float32", stacklevel=2)
        file.write(plane.tobytes())
        known = plane[np.isfinite(plane)].astype(np.float64)
        if known.size:
            statistics.append((known.min(), known.max(), known.mean(), known.var(), known.size))
    if statistics:  # Viewers set their contrast by these.
        lows, highs, means, variances, counts = np.transpose(statistics)
        mean = np.average(means, weights=counts)
        header.dmin, header.dmax, header.dmean = lows.min(), highs.max(), mean
        header.rms = math.sqrt(np.average(variances + (means - mean) ** 2, weights=counts))
    file.seek(0)
    file.write(header.tobytes())


def _new_header(file: BinaryIO, stack: Stack, first: Page, as_images: bool) -> Any:
    names, sizes = stack.axes
    is_volume = names.endswith(("Z", "I", "Q")) and not as_images
    if len(sizes) > 1 + is_volume:
        sizes = (stack.count,)
    geometry, shape = first.geometry, (*sizes, *first.shape)
    height, width = geometry.pixel_size or (0, 0)
    depth = geometry.slice_distance or (0 if is_volume else width)
    with library_for("mrc").new_mmap(file.name, shape, overwrite=True) as mrc:
        if len(sizes) == 1 and not is_volume:
            mrc.set_image_stack()
        mrc.voxel_size = np.multiply(
            [width, height, depth], unit_ratio(geometry.unit, "Å") or 0
        ).tolist()
        return mrc.header.copy()
