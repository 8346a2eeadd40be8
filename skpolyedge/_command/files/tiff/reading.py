"""Find the pages of a TIFF, and the axes along which they lie."""

import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tifffile import PHOTOMETRIC, TiffFile, TiffPage, TiffPageSeries

from skpolyedge._command.files.geometry import seconds
from skpolyedge._command.files.memory import check_memory
from skpolyedge._command.files.page import Axes, Page, Stack
from skpolyedge._command.files.raw import read_planes
from skpolyedge._command.files.tiff import geotiff, imagej, ome
from skpolyedge._command.files.tiff.codecs import JPEG_CODECS, decode_page
from skpolyedge._command.files.tiff.samples import interpret


@contextmanager
def open_tiff(path: Path) -> Iterator[Stack]:
    with path.open("rb") as file:
        with _logged_faults():
            # Micro-Manager's own index spans files. It writes OME-XML too.
            tiff = TiffFile(file, is_mmstack=False)
            pages, masks = _images_and_masks(tiff)
            for page in pages:
                _check_page(page)
            # ImageJ describes only the first page of a large stack; the others follow it.
            bare = len(tiff.pages) == 1 and (tiff.is_imagej or tiff.is_shaped or tiff.is_stk)
            n_bare = tiff.series[0].size // pages[0].size if bare and pages[0].is_final else 1
        count = n_bare if n_bare > 1 else sum(page.imagedepth for page in pages)
        bare_planes = _bare_planes(path, pages[0], n_bare) if n_bare > 1 else None
        stack = Stack(iter([]), count)
        with _logged_faults(pages_are_known=True):
            try:
                stack, pages = _described(tiff, stack, pages)
                sizes = ome.geometries(stack.header) if stack.origin == "ome" else []
            except Exception as error:  # The pixels are sound, whatever the description holds.
                warnings.warn(f"its axes and their sizes are dropped: {error}", stacklevel=2)
                stack, sizes = Stack(iter([]), count), []
        is_measured = tiff.is_imagej or tiff.is_ome

        def images() -> Iterator[Page]:
            for page in pages:
                mask = masks.get(page.offset)
                valid = None if mask is None else decode_page(mask)[0, ..., 0] != 0
                for plane in bare_planes or decode_page(page):
                    yield interpret(page, plane, valid, is_measured=is_measured)

        def calibrated() -> Iterator[Page]:
            series = (index for index, axes in enumerate(stack.series) for _ in range(axes.n_pages))
            for image, index in zip(images(), series, strict=True):
                geometry = image.geometry
                if stack.origin == "imagej":
                    geometry = imagej.calibrated(geometry, stack.header)
                elif sizes and (size := sizes[index]).pixel_size:
                    geometry = replace(
                        size, geotiff=geometry.geotiff, orientation=geometry.orientation
                    )
                yield replace(image, geometry=geometry)

        tags = geotiff.position_tags(pages[0])
        yield replace(stack, pages=calibrated(), place=geotiff.place(tags) if tags else None)


def _images_and_masks(tiff: TiffFile) -> tuple[list[TiffPage], dict[int, TiffPage]]:
    """Leave out thumbnails and overviews. Return the masks by the offset of their image."""
    every = [page.aspage() for page in tiff.pages]
    if not every:
        raise ValueError("the file is damaged or cut short: it has no pages")
    if tiff.is_svs or tiff.is_ndpi or tiff.is_qpi or tiff.is_bif:
        # Slide scanners do not flag their overviews.
        offsets = {page.offset for page in tiff.series[0].pages if page is not None}
        return [page for page in every if page.offset in offsets], {}
    full_size = [page for page in every if not page.is_reduced] or every
    images: list[TiffPage] = []
    masks = {}
    for page in full_size:
        if not (page.is_mask or page.photometric == PHOTOMETRIC.MASK):
            images.append(page)
        elif images and page.shaped[2:4] == images[-1].shaped[2:4]:
            masks[images[-1].offset] = page
    return images or full_size, masks


def _described(tiff: TiffFile, stack: Stack, pages: list[TiffPage]) -> tuple[Stack, list[TiffPage]]:
    """Add what the file says of its axes, and put the pages in their order."""
    header: Any
    interval = None
    if tiff.is_ome:
        origin, header = "ome", tiff.ome_metadata
        if ome.is_part_of_a_set(header):
            raise ValueError("it is one file of an OME set, so its own pages are taken alone")
        # Before tifffile lists them.
        if ome.n_planes(header) > sum(page.imagedepth * page.samplesperpixel for page in pages):
            raise ValueError("its OME-XML states more planes than it has")
        if len(ome.geometries(header)) != len(tiff.series) or tiff.series[0].kind != "ome":
            raise ValueError("its OME-XML does not match its pages")
        by_offset = {page.offset: page for page in pages}
        planes = [plane for series in tiff.series for plane in series.pages]
        if sorted(plane.offset if plane else 0 for plane in planes) != sorted(by_offset):
            raise ValueError("its OME-XML does not match its pages")
        pages = [by_offset[plane.offset] for plane in planes if plane]
        interval = ome.interval(header)
    elif tiff.is_imagej:
        origin, header = "imagej", tiff.imagej_metadata
        if tiff.series[0].kind != "imagej":
            raise ValueError("its ImageJ description does not match its pages")
        interval = seconds(header.get("finterval"), str(header.get("tunit", "s")))
    elif tiff.is_shaped and len(tiff.series) == 1:
        origin, header = "shaped", (tiff.shaped_metadata or [{}])[0]
    else:
        return stack, pages
    axes = tuple(map(_page_axes, tiff.series))
    if sum(each.n_pages for each in axes) != stack.count:
        raise ValueError("its description does not match its pages")
    interval = interval if "T" in axes[0].names else None
    return replace(stack, stated_axes=axes, origin=origin, header=header, interval=interval), pages


def _page_axes(series: TiffPageSeries) -> Axes:
    page = series.keyframe
    count = series.size * page.imagedepth // page.size
    n_axes = max(len(series.shape) - len(page.shape) + (page.imagedepth > 1), 0)
    if math.prod(series.shape[:n_axes]) != count:
        return Axes("I", (count,))
    return Axes(series.axes[:n_axes], series.shape[:n_axes])


@contextmanager
def _logged_faults(*, pages_are_known: bool = False) -> Iterator[None]:
    """Raise what tifffile only logs: it would read a cut stack as a shorter one."""
    logger, handler = logging.getLogger("tifffile"), BufferingHandler(capacity=2**31)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
    for record in handler.buffer:
        message = record.getMessage()
        loses_pages = "TiffPages" in message or "corrupted" in message
        if record.levelno >= logging.WARNING and loses_pages and not pages_are_known:
            raise ValueError(f"the file is damaged or cut short: {message}")
        if record.levelno >= logging.WARNING and "GDAL_NODATA" not in message:  # Read apart.
            warnings.warn(message, stacklevel=2)


def _check_page(page: TiffPage) -> None:
    if page.dtype is None or page.dtype.kind not in "biuf" or page.size == 0:
        raise ValueError("a page is empty, or its samples are not real numbers")
    check_memory(page.shape, page.dtype.itemsize)
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
    if max(ends, default=math.inf) > page.parent.filehandle.size:
        raise ValueError("the file is cut short: its pixels end beyond it")
    decoded_to_rgb = page.photometric == PHOTOMETRIC.YCBCR and page.compression in JPEG_CODECS
    known = ("MINISBLACK", "MINISWHITE", "RGB", "PALETTE", "SEPARATED")
    name = getattr(page.photometric, "name", page.photometric)
    if name not in known and not (decoded_to_rgb and page.shaped[0] == 1):
        raise ValueError(f"its colour space, {name}, is not supported. Save it as RGB or grey")


def _bare_planes(path: Path, first: TiffPage, count: int) -> Iterator[NDArray[Any]]:
    dtype = np.dtype(first.dtype).newbyteorder(first.parent.byteorder)
    planes = read_planes(path, first.dataoffsets[0], count, first.shaped, dtype)
    return (np.moveaxis(each[:, 0], 0, -1).reshape(*first.shaped[2:4], -1) for each in planes)
