"""Check an image once, and present it as ``(*pixel axes, channel)`` without copying it.

A signal is held as an image of one row, and a volume is ``(slice, row, column, channel)``.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._input.on_disk import OnDisk, is_on_disk
from skpolyedge._input.options import integer, is_noise_map

_STRIP_SIZE = 2**16


@dataclass(frozen=True)
class Layout:
    """How the caller holds an image, and so how results go back."""

    ndim: int  # Channels aside.
    channel_axis: int | None

    def inward(self, array: Any) -> Any:
        """A view ``(*pixel axes, channel)`` of an array in the caller's layout."""
        if self.channel_axis is None:
            array = array[..., None]
        else:
            array = np.moveaxis(array, self.channel_axis, -1)
        return array[None] if self.ndim == 1 else array

    def outward(self, array: Any) -> Any:
        """The inverse of `inward`."""
        array = self.outward_maps(array)
        return array if self.channel_axis is None else np.moveaxis(array, -1, self.channel_axis)

    def outward_maps(self, array: Any) -> Any:
        """Drop from ``(..., *pixel axes, channel)`` the axes that the caller's image lacks."""
        array = array[..., 0, :, :] if self.ndim == 1 else array
        return array[..., 0] if self.channel_axis is None else array

    def inward_maps(self, array: Any) -> Any:
        """The inverse of `outward_maps`."""
        array = array[..., None] if self.channel_axis is None else array
        return array[..., None, :, :] if self.ndim == 1 else array

    def outward_plane(self, array: Any) -> Any:
        """A result without channels in the caller's layout."""
        return array[0] if self.ndim == 1 else array


@dataclass(frozen=True)
class Image:
    """A checked image. `pixels` and `mask` are the caller's own data, in NumPy or Dask arrays."""

    pixels: Any
    mask: Any
    layout: Layout
    name: str = "image"
    sigma_map: Any = None  # Like `mask`, it may have one channel for all.

    @classmethod
    def check(
        cls,
        image: Any,
        mask: Any = None,
        channel_axis: Any = None,
        name: str = "image",
        *,
        sigma: Any = None,
        spacing: Any = None,
    ) -> Image:
        pixels = OnDisk(image) if is_on_disk(image) else as_real_array(image, name)
        layout = _check_layout(pixels.shape, channel_axis, name, has_spacing=spacing is not None)
        if mask is not None:
            mask = _check_mask(mask, pixels.shape, layout)
        sigma_map = None
        if is_noise_map(sigma) or _has_level_for_each_sample(sigma, pixels, layout):
            sigma_map = _for_each_pixel(
                as_real_array(sigma, "sigma"), "sigma", pixels.shape, layout
            )
            if not is_dask(sigma_map):
                check_sigma_map(sigma_map)
        return cls(layout.inward(pixels), mask, layout, name, sigma_map)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.pixels.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        """The float type of the results."""
        is_single = self.pixels.dtype.kind == "f" and self.pixels.dtype.itemsize == 4
        return np.dtype(np.float32 if is_single else np.float64)

    @property
    def is_lazy(self) -> bool:
        return any(map(is_dask, (self.pixels, self.mask, self.sigma_map)))

    def part(self, *place: slice) -> Image:
        return self.map(lambda array: array[place])

    def sample(self, *indices: NDArray[np.intp]) -> Image:
        """The pixels at which these indices, an array for each axis, cross."""

        def select(array: Any) -> Any:
            if len(indices) == 3 and not is_dask(array):  # Whole slices would be too much to copy.
                return array[np.ix_(*indices)]
            array = array[indices[0]]
            for axis, along in enumerate(indices[1:], start=1):
                array = np.take(array, along, axis=axis)
            return array

        return self.map(select)

    def map(self, select: Callable[[Any], Any]) -> Image:
        """Apply `select` to the pixels, and to the arrays that go with them."""
        mask, sigma_map = (None if a is None else select(a) for a in (self.mask, self.sigma_map))
        return replace(self, pixels=select(self.pixels), mask=mask, sigma_map=sigma_map)

    def strips(self) -> list[slice]:
        """Runs along the first axis that are small enough to copy."""
        height = self.shape[0]
        step = max(1, _STRIP_SIZE // math.prod(self.shape[1:]))
        return [slice(start, min(start + step, height)) for start in range(0, height, step)]

    def check_values(self) -> None:
        """Refuse infinity, and an image without data, before any long work."""
        if self.pixels.dtype.kind == "f" or self.mask is not None or np.ma.is_masked(self.pixels):
            strips = (self.part(rows).floats() for rows in self.strips())
            # A pass over a file is slow, and each tile refuses infinity anyway.
            count: Any = any if isinstance(self.pixels, OnDisk) else sum
            if not count(not np.isnan(strip).all() for strip in strips):
                raise ValueError(
                    "image has no data: every pixel is NaN or masked. In mask, True means "
                    "'use this pixel'."
                )

    def floats(self) -> NDArray[np.float64]:
        """A new array of the values, with NaN where they are missing."""
        values = np.ma.getdata(self.pixels).astype(np.float64, order="C", subok=False)
        if np.ma.is_masked(self.pixels):
            values[np.ma.getmaskarray(self.pixels)] = np.nan
        if self.mask is not None:
            np.copyto(values, np.nan, where=~self.mask)
        if self.pixels.dtype.kind == "f" and np.isinf(values).any():
            raise ValueError(
                f"{self.name} holds infinity. Mark such pixels as missing with NaN, or with "
                f"mask=np.isfinite({self.name}) where there is that option."
            )
        return values


def is_dask(array: Any) -> bool:
    return (
        hasattr(array, "__dask_graph__") and hasattr(array, "chunks") and hasattr(array, "blocks")
    )


def check_sigma_map(levels: Any) -> None:
    if not (np.isfinite(levels) & (levels >= 0)).all():
        raise ValueError("sigma must be finite and 0 or more at every pixel.")


def as_real_array(image: Any, name: str = "image") -> Any:
    """`image` as an array of real numbers; a masked or Dask array stays one."""
    if hasattr(image, "toarray"):
        raise TypeError(f"{name} is sparse, and sparse input is not supported; call .toarray().")
    if hasattr(image, "dims") and getattr(image, "chunks", None) and hasattr(image, "dtype"):
        image = image.data  # The Dask array inside an xarray.
    if not is_dask(image) and not np.ma.isMaskedArray(image):
        has_masked_parts = isinstance(image, list | tuple) and any(map(np.ma.isMaskedArray, image))
        try:
            image = np.ma.stack(image) if has_masked_parts else np.asarray(image)
        except ValueError as error:
            raise ValueError(f"{name} must have rows of equal length.") from error
    if image.dtype == object and image.ndim > 0:
        try:
            image = image.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise type(error)(f"{name} must hold real numbers: {error}") from error
    if image.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: pass real numbers, such as np.abs({name}).")
    if image.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be an array of real numbers; got dtype {image.dtype}.")
    return image


def _check_layout(
    shape: tuple[int, ...], channel_axis: Any, name: str, *, has_spacing: bool
) -> Layout:
    if np.isnan(shape).any():
        raise ValueError(f"{name} has chunks of unknown size; call .compute_chunk_sizes().")
    if 0 in shape:
        raise ValueError(f"{name} is empty: its shape is {shape}.")
    if channel_axis is None:
        if len(shape) == 3 and shape[2] in (3, 4) and not has_spacing:
            raise ValueError(
                f"{name} has shape {shape}, so it is probably in colour: write channel_axis=-1. "
                "If it is a volume, give its spacing, such as spacing=(1, 1, 1), or move the "
                "short axis to the front."
            )
        if len(shape) not in (1, 2, 3):
            advice = " For a volume with channels, give channel_axis." if len(shape) == 4 else ""
            raise ValueError(
                f"{name} must be 2-D, a 3-D volume or a 1-D signal; got shape {shape}.{advice}"
            )
        return Layout(len(shape), None)
    if len(shape) not in (2, 3, 4):
        raise ValueError(
            f"With channel_axis, {name} must be 3-D, 4-D for a volume or 2-D for a signal; "
            f"got shape {shape}."
        )
    axis = integer("channel_axis", channel_axis, -len(shape), len(shape) - 1)
    return Layout(len(shape) - 1, axis)


def _has_level_for_each_sample(sigma: Any, pixels: Any, layout: Layout) -> bool:
    """A flat `sigma` is for the channels where it can be, and otherwise for a signal's samples."""
    if layout.ndim != 1 or np.ndim(sigma) != 1:
        return False
    _, length, channels = layout.inward(pixels).shape
    return len(sigma) == length and length not in (1, channels)


def _check_mask(mask: Any, shape: tuple[int, ...], layout: Layout) -> Any:
    mask = OnDisk(mask) if is_on_disk(mask, "b") else as_real_array(mask, "mask")
    if np.ma.isMaskedArray(mask):
        mask = mask.filled(0)
    if mask.dtype != bool:
        if not is_dask(mask) and not any(np.isin(mask, (0, on)).all() for on in (1, 255)):
            raise ValueError(
                "mask must be boolean, True for the pixels to use; write for example mask > 0."
            )
        mask = mask != 0
    return _for_each_pixel(mask, "mask", shape, layout)


def _for_each_pixel(array: Any, name: str, shape: tuple[int, ...], layout: Layout) -> Any:
    """An inward view of an array in the image's shape, with or without its channels."""
    if array.shape == shape:
        return layout.inward(array)
    plane = (
        shape
        if layout.channel_axis is None
        else tuple(np.delete(shape, layout.channel_axis).tolist())
    )
    if array.shape != plane:
        raise ValueError(f"{name} must have the image's shape, {plane}; got {array.shape}.")
    return replace(layout, channel_axis=None).inward(array)
