"""NumPy's .npy files, which do not say what their axes mean."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from skpolyedge._command.files.page import Axes, Colour, Page, Stack
from skpolyedge._command.files.raw import read_planes


def read_npy(path: Path, channel_axis: int | None) -> Stack:
    shape, is_fortran, dtype, offset = _read_header(path)
    sizes = list(shape)
    colour: Colour = "grey"
    if channel_axis is not None:
        if not -len(shape) <= channel_axis < len(shape):
            raise ValueError(f"--channel-axis {channel_axis} is not an axis of shape {shape}")
        colour = "rgb" if sizes.pop(channel_axis) == 3 else "channels"
    elif len(shape) > 2 and shape[-1] in (3, 4):
        raise ValueError(f"shape {shape} looks like colour. Add --channel-axis -1")
    if len(sizes) not in (1, 2, 3) or 0 in shape:
        raise ValueError(
            f"shape {shape} is not a signal (n,), an image (M, N) or a stack (pages, M, N). "
            "If it has a colour axis, name it with --channel-axis"
        )
    axes = Axes("I", (sizes[0],)) if len(sizes) == 3 else Axes("", ())
    page_shape = shape[len(axes.sizes) :]
    planes = read_planes(
        path,
        offset,
        math.prod(shape[: len(axes.sizes)]),
        page_shape[:: -1 if is_fortran else 1],
        dtype,
    )

    def arrays() -> Iterator[NDArray[Any]]:
        # Counted from the end, the channels' axis is the same in a page as in the stack.
        axis = None if channel_axis is None else channel_axis % len(shape) - len(shape)
        if axes.sizes and (is_fortran or axis == -len(shape)):
            # A page is scattered over the file. A map of the file counts against some limits.
            whole = np.load(path, mmap_mode="r")
            yield from map(np.array, whole if axis is None else np.moveaxis(whole, axis, -1))
            return
        for page in map(np.transpose, planes) if is_fortran else planes:
            yield page if axis is None else np.moveaxis(page, axis, -1)

    native = dtype.newbyteorder("=")
    pages = (Page(array.astype(native, copy=False), colour) for array in arrays())
    axis = -1 if channel_axis is None else channel_axis
    return Stack(pages, axes.n_pages, (axes,), "npy", channel_axis=axis)


def write_npy(file: BinaryIO, stack: Stack) -> None:
    first, pages = stack.alike()
    if first.alpha is not None:
        warnings.warn("alpha is written as the last channel of the array", stacklevel=2)
    shape = [*stack.axes.sizes, *_array(first).shape]
    axis = len(shape) - 1 if first.channel_axis is None else stack.channel_axis % len(shape)
    shape.insert(axis, shape.pop())
    # NIfTI lists its axes fastest first, and so does the array that nibabel makes of it.
    is_fortran = stack.origin == "nifti"
    header = {
        "descr": npy_format.dtype_to_descr(first.pixels.dtype),
        "fortran_order": is_fortran,
        "shape": tuple(shape[::-1] if is_fortran else shape),
    }
    npy_format.write_array_header_1_0(file, header)
    start, axis_in_page = file.tell(), axis - len(stack.axes.sizes)
    for index, page in enumerate(pages):
        array = np.ascontiguousarray(np.moveaxis(_array(page), -1, max(axis_in_page, 0)))
        if axis_in_page >= 0:
            file.write(array.data)
        else:  # Each channel has all its pages together.
            for channel, plane in enumerate(array):
                file.seek(start + (channel * stack.count + index) * plane.nbytes)
                file.write(plane.data)


def _read_header(path: Path) -> tuple[tuple[int, ...], bool, np.dtype[Any], int]:
    """Return the shape, whether the order is Fortran's, the type, and where the data begin."""
    with path.open("rb") as file:
        try:
            is_first_version = npy_format.read_magic(file) == (1, 0)
            read = (
                npy_format.read_array_header_1_0
                if is_first_version
                else npy_format.read_array_header_2_0
            )
            shape, is_fortran, dtype = read(file)
        except ValueError as error:
            raise ValueError(f"the file is damaged or cut short ({error})") from error
        offset = file.tell()
    if dtype.hasobject:
        raise ValueError("it is not an array of numbers")
    return shape, is_fortran, dtype, offset


def _array(page: Page) -> NDArray[Any]:
    return page.pixels if page.alpha is None else page.samples()
