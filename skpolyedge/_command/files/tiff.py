"""TIFF pages: what their samples mean, and how to write them back."""

import logging
import math
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from tifffile import EXTRASAMPLE, PHOTOMETRIC, TiffFile, TiffPage, TiffWriter

from skpolyedge._command.files.bits import pack_rows
from skpolyedge._command.files.memory import check_memory
from skpolyedge._command.files.page import Colour, Page, Stack, from_palette, upright
from skpolyedge._command.files.tiff_codecs import JPEG_CODECS, decode_page

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

_ICC_TAG = 34675
_ALPHAS = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_COLOURS: dict[tuple[int, int], Colour] = {
    (PHOTOMETRIC.MINISBLACK, 1): "grey",
    (PHOTOMETRIC.MINISWHITE, 1): "grey",
    (PHOTOMETRIC.RGB, 3): "rgb",
    (PHOTOMETRIC.YCBCR, 3): "rgb",  # The JPEG decoder has converted it.
    (PHOTOMETRIC.SEPARATED, 4): "cmyk",
}
_PHOTOMETRICS = {"grey": "minisblack", "channels": "minisblack", "rgb": "rgb", "cmyk": "separated"}
# Classic TIFF ends at 4 GiB. Half of that leaves room for tags and unequal pages.
_BIGTIFF_BYTES = 2**31


@contextmanager
def open_tiff(path: Path) -> Iterator[Stack]:
    with path.open("rb") as file:
        with _logged_faults():
            tiff = TiffFile(file)
            pages = [page.aspage() for page in tiff.pages]
            if not pages:
                raise ValueError("the file is damaged or cut short: it has no pages")
            for page in pages:
                _check_page(page)
            # ImageJ describes only the first page of a large stack; the others follow it.
            bare = len(pages) == 1 and (tiff.is_imagej or tiff.is_shaped or tiff.is_stk)
            n_bare = tiff.series[0].size // pages[0].size if bare and pages[0].is_final else 1
        if n_bare > 1:
            yield Stack(_bare_pages(pages[0], n_bare), n_bare)
        else:
            images = (_interpret(page, plane) for page in pages for plane in decode_page(page))
            yield Stack(images, sum(page.imagedepth for page in pages))


def write_tiff(file: BinaryIO, stack: Stack) -> None:
    first = next(stack.pages)
    bigtiff = first.pixels.nbytes * stack.count > _BIGTIFF_BYTES
    with TiffWriter(file, bigtiff=bigtiff) as writer:
        depths = [_write_page(writer, first)]
        depths += [_write_page(writer, page) for page in stack.pages]
    if any(depths):
        file.seek(0)
        with TiffFile(file) as tiff:
            for page, bits in zip(tiff.pages, depths, strict=True):
                if bits:
                    tag = page.aspage().tags["BitsPerSample"]
                    tag.overwrite((bits,) * tag.count)


@contextmanager
def _logged_faults() -> Iterator[None]:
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
        if record.levelno >= logging.WARNING and loses_pages:
            raise ValueError(f"the file is damaged or cut short: {message}")
        if record.levelno >= logging.WARNING:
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


def _bare_pages(first: TiffPage, count: int) -> Iterator[Page]:
    file, dtype = first.parent.filehandle, np.dtype(first.dtype)
    for index in range(count):
        file.seek(first.dataoffsets[0] + index * first.nbytes)
        data = np.frombuffer(file.read(first.nbytes), dtype.newbyteorder(first.parent.byteorder))
        planes = data.astype(dtype).reshape(first.shaped)[:, 0]
        yield _interpret(first, np.moveaxis(planes, 0, -1).reshape(*planes.shape[1:3], -1))


def _interpret(page: TiffPage, samples: NDArray[Any]) -> Page:
    """Give meaning to the (M, N, samples) that a page stores."""
    samples = upright(samples, page.tags.valueof("Orientation"))
    bits = None
    if samples.dtype.kind == "b":
        samples, bits = samples.astype(np.uint8), 1
    elif samples.dtype.kind == "u" and np.max(page.bitspersample) < 8 * samples.itemsize:
        # Unequal widths, as in RGB565, have been scaled to the dtype.
        bits = page.bitspersample if isinstance(page.bitspersample, int) else None

    alpha, premultiplied = None, False
    for index, meaning in enumerate(page.extrasamples, -len(page.extrasamples)):
        if meaning in _ALPHAS:
            alpha, samples = samples[..., index], np.delete(samples, index, axis=-1)
            premultiplied = meaning == EXTRASAMPLE.ASSOCALPHA
            break

    colour = _COLOURS.get((page.photometric, samples.shape[-1]), "channels")
    pixels = samples[..., 0] if samples.shape[-1] == 1 else samples
    image = Page(pixels, colour, alpha, bits, page.tags.valueof(_ICC_TAG))
    if page.photometric == PHOTOMETRIC.PALETTE:
        return _apply_palette(image, page.colormap)
    if alpha is not None and premultiplied:
        opacity = np.where(alpha > 0, alpha / image.full_scale, 1)
        image = image.with_values((samples / opacity[..., np.newaxis]).reshape(pixels.shape))
    if page.photometric == PHOTOMETRIC.MINISWHITE and "PhotometricInterpretation" in page.tags:
        white = {"u": image.full_scale, "i": -1, "f": 1}[pixels.dtype.kind]
        image = replace(image, pixels=white - image.pixels)
    return image


def _apply_palette(indexed: Page, colormap: NDArray[Any] | None) -> Page:
    if colormap is None:
        raise ValueError("the file is damaged: its palette is missing")
    # Every palette is stored in 16 bits, but most hold 8, times 1, 256 or 257.
    palette = colormap.T
    for factor in (257, 256, 1):
        if not (palette % factor).any() and palette.max() <= 255 * factor:
            palette = (palette // factor).astype(np.uint8)
            break
    pixels, colour = from_palette(indexed.pixels, palette)
    image = Page(pixels, colour, profile=indexed.profile if colour == "rgb" else None)
    if indexed.alpha is None:
        return image
    alpha = image.with_values(indexed.alpha * (image.full_scale / indexed.full_scale)).pixels
    return replace(image, alpha=alpha)


def _write_page(writer: TiffWriter, page: Page) -> int | None:
    """Write a page, and return the width of its samples if its tag still has to be told."""
    samples = page.samples()
    n_channels = samples.shape[-1] - (page.alpha is not None)
    extra = [EXTRASAMPLE.UNSPECIFIED] * (n_channels - 1 if page.colour == "channels" else 0)
    extra += [EXTRASAMPLE.UNASSALPHA] * (page.alpha is not None)
    options: dict[str, Any] = {
        "photometric": _PHOTOMETRICS[page.colour],
        "planarconfig": "contig" if samples.shape[-1] > 1 else None,
        "extrasamples": extra or None,
        "extratags": [(_ICC_TAG, 7, len(page.profile), page.profile, False)]
        if page.profile
        else [],
        "compression": "zlib",
        "metadata": None,
    }
    if samples.dtype.kind == "b":
        samples, page = samples.astype(np.uint8), replace(page, bits=1)
    shape = samples.shape if samples.shape[-1] > 1 else samples.shape[:2]
    if page.bits is None:
        writer.write(samples.reshape(shape), **options)
    else:
        # tifffile cannot pack narrow samples by itself, but it takes a finished strip.
        strip = zlib.compress(pack_rows(samples.reshape(shape[0], -1), page.bits).tobytes())
        writer.write(
            iter([strip]), shape=shape, dtype=samples.dtype, rowsperstrip=shape[0], **options
        )
    return page.bits
