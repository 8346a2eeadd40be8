"""NumPy's .npy files, which do not say what their axes mean."""

import warnings
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from skpolyedge._command.files.memory import check_memory
from skpolyedge._command.files.page import Colour, Page, Stack

SIGNATURE = b"\x93NUMPY"


def read_npy(path: Path, channel_axis: int | None) -> Stack:
    try:
        # Mapped, so the size is known before anything is loaded.
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        raise ValueError(f"it is cut short, or is not an array of numbers ({error})") from error
    if array.dtype.kind not in "biuf":
        raise ValueError(f"it must hold real numbers, not {array.dtype}")

    shape = array.shape
    colour: Colour = "grey"
    if channel_axis is not None:
        if not -array.ndim <= channel_axis < array.ndim:
            raise ValueError(f"--channel-axis {channel_axis} is not an axis of shape {shape}")
        array = np.moveaxis(array, channel_axis, -1)
        colour = "rgb" if array.shape[-1] == 3 else "channels"
    elif array.ndim > 2 and shape[-1] in (3, 4):
        raise ValueError(f"shape {shape} looks like colour. Add --channel-axis -1")
    n_axes = array.ndim - (channel_axis is not None)
    if n_axes not in (1, 2, 3) or array.size == 0:
        raise ValueError(
            f"shape {shape} is not a signal (n,), an image (M, N) or a stack (pages, M, N). "
            "If it has a colour axis, name it with --channel-axis"
        )

    pages = array if n_axes == 3 else array[np.newaxis]
    check_memory(pages.shape[1:], array.itemsize)
    return Stack(
        (Page(_loaded(page), colour) for page in pages),
        len(pages),
        page_axis=n_axes == 3,
        channel_axis=-1 if channel_axis is None else channel_axis,
    )


def write_npy(file: BinaryIO, stack: Stack) -> None:
    arrays = []
    for page in stack.pages:
        if page.alpha is not None:
            warnings.warn("alpha is written as the last channel of the array", stacklevel=2)
        arrays.append(_array(page))
        if arrays[-1].shape != arrays[0].shape:
            raise ValueError("its pages differ in shape, so they make no array. Write a .tif")
    array = np.stack(arrays) if stack.page_axis or stack.count > 1 else arrays[0]
    if page.channel_axis is not None:
        array = np.moveaxis(array, -1, stack.channel_axis)
    np.save(file, array, allow_pickle=False)


def _loaded(page: NDArray[Any]) -> NDArray[Any]:
    return np.array(page, dtype=page.dtype.newbyteorder("="))


def _array(page: Page) -> NDArray[Any]:
    return page.pixels if page.alpha is None else page.samples()
