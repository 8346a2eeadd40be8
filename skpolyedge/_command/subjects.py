"""Group a file's pages into what is solved at once: single images, or volumes."""

import math
import warnings
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._command.files import Axes, Page, Stack
from skpolyedge._command.files.memory import check_memory
from skpolyedge._command.files.page import SCATTERED, both
from skpolyedge._command.masks import Mask


@dataclass(frozen=True)
class Subject:
    """An image, a signal or a volume as the functions take it, and the pages that it came from."""

    pages: list[Page]
    pixels: NDArray[Any]
    options: dict[str, Any]
    #: For a volume, the axis of `pixels` along which the pages lie.
    page_axis: int | None = None

    @property
    def is_blank(self) -> bool:
        return self.options["mask"] is not None and not self.options["mask"].any()

    def split(self, result: NDArray[Any]) -> list[NDArray[Any]]:
        """Return each page's part of a result."""
        if self.page_axis is None:
            return [result]
        return list(result if self.page_axis == 0 else result.T)

    def channel(self, index: int) -> "Subject":
        has_channels, mask = self.options["channel_axis"] is not None, self.options["mask"]
        if not 0 <= index < (count := self.pixels.shape[-1] if has_channels else 1):
            raise ValueError(f"it has {count} channel(s), and --use-channel counts them from 0")
        if not has_channels:
            return self
        mask = mask[..., index] if np.ndim(mask) == self.pixels.ndim else mask
        pages = [
            replace(page, pixels=page.pixels[..., index], colour="grey") for page in self.pages
        ]
        options = self.options | {"mask": mask, "channel_axis": None}
        return Subject(pages, self.pixels[..., index], options, self.page_axis)


def with_channels_joined(stack: Stack) -> Stack:
    """Make one page of the pages that a TIFF has for the channels of one image."""
    counts = [dict(zip(*axes, strict=True)).get("C", 0) for axes in stack.series]
    if stack.origin == "nifti" or min(counts) == 0 or max(counts) == 1:
        return stack

    def pages() -> Iterator[Page]:
        for names, sizes in stack.series:
            c = names.index("C")
            n_between = math.prod(sizes[c + 1 :])
            for _ in range(math.prod(sizes[:c])):
                block = list(islice(stack.pages, sizes[c] * n_between))
                for start in range(n_between):
                    pixels = np.dstack([page.pixels for page in block[start::n_between]])
                    yield replace(block[start], pixels=pixels, colour="channels")

    series = tuple(
        Axes(names.replace("C", ""), tuple(np.delete(sizes, names.index("C")).tolist()))
        for names, sizes in stack.series
    )
    count = sum(axes.n_pages for axes in series)
    return replace(stack, pages=pages(), count=count, stated_axes=series, origin="hyperstack")


def is_volume(stack: Stack, args: Namespace) -> bool:
    if args.volume is not None:
        return bool(args.volume)
    return stack.origin == "nifti" and stack.n_slices > 1


def group_pages(
    stack: Stack, masks: Iterator[Mask | None], args: Namespace
) -> Iterator[list[Subject]]:
    """Yield subjects whose pages alternate in the file, as the channels of a hyperstack do."""
    images = (_image(page, mask, args) for page, mask in zip(stack.pages, masks, strict=True))
    if not is_volume(stack, args):
        if len(args.options.get("spacing", ())) == 3:
            raise ValueError("--spacing has three sizes. Add --volume, or give those of Y and X")
        yield from ([image] for image in images)
        return
    for axes in stack.series:
        z = _depth_axis(axes)
        n_slices, n_alternating = math.prod(axes.sizes[z : z + 1]), math.prod(axes.sizes[z + 1 :])
        for _ in range(math.prod(axes.sizes[:z])):
            block = [next(images)]
            first = block[0].pixels
            check_memory((n_slices, *first.shape), first.itemsize * (n_alternating + 1))
            block += islice(images, n_slices * n_alternating - 1)
            is_reversed = stack.origin == "nifti"
            yield [_volume(block[i::n_alternating], is_reversed) for i in range(n_alternating)]
    next(images, None)  # A reader may check the file's end.


def _image(page: Page, given: Mask | None, args: Namespace) -> Subject:
    if args.missing:
        # A file can state only one such value, and NaN shows itself.
        page = replace(page, nodata=tuple(sorted((*page.nodata, *args.missing), key=math.isnan)))
    mask = page.mask
    if given is not None:
        if given.shape != page.shape:
            raise ValueError(f"--mask has shape {given.shape}, and the image {page.shape}")
        mask = both(mask, given)
    if page.pixels.dtype.kind == "f" and both(mask, np.isinf(page.pixels)).any():
        raise ValueError("it holds infinity. Add --missing=inf,-inf to leave those pixels out")
    options = {"mask": mask, "channel_axis": page.channel_axis, **args.options}
    return Subject([page], page.pixels, options)


def _depth_axis(axes: Axes) -> int:
    if "Z" in axes.names:
        return axes.names.index("Z")
    if axes.names == SCATTERED:
        raise ValueError("its images make no volume. Leave out --volume")
    long = [index for index, size in enumerate(axes.sizes) if size > 1]
    if len(long) > 1:
        raise ValueError(
            f"its pages lie along {axes.names} {axes.sizes}, and none of these is Z. "
            "Name its axes, or leave out --volume"
        )
    if long and (name := axes.names[long[0]]) in "TC":
        warnings.warn(f"it has no Z axis, so its {name} axis is taken for depth", stacklevel=2)
    return long[0] if long else 0


def _volume(slices: list[Subject], is_reversed: bool) -> Subject:
    pages = [each.pages[0] for each in slices]
    if len(pages[0].shape) == 1:
        raise ValueError("it is a signal. Leave out --volume")
    if len({page.pixels.shape for page in pages}) > 1:
        raise ValueError("its pages differ in shape, so they make no volume. Leave out --volume")
    pixels, mask = np.stack([page.pixels for page in pages]), None
    masks = [each.options["mask"] for each in slices]
    if given := [each for each in masks if each is not None]:
        everywhere = np.ones(max(given, key=np.ndim).shape, bool)
        mask = np.stack([both(each, everywhere) for each in masks])
    options = dict(slices[0].options)
    if "spacing" not in options:
        options["spacing"] = _voxel_size(pages[0])[:: -1 if is_reversed else 1]
    if is_reversed:  # As nibabel has it, so that the result is what Python gives.
        pixels, mask = pixels.T, None if mask is None else mask.T
    return Subject(pages, pixels, options | {"mask": mask}, 2 if is_reversed else 0)


def _voxel_size(page: Page) -> tuple[float, float, float]:
    geometry = page.geometry
    height, width = geometry.pixel_size or (1.0, 1.0)
    if geometry.pixel_size and not geometry.slice_distance:
        warnings.warn(
            "it does not state the distance between slices, which is taken to be a pixel's "
            "width. Give --spacing if it is not",
            stacklevel=2,
        )
    return geometry.slice_distance or width, height, width
