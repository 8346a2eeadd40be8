"""Write a TIFF a page at a time, described as its input was."""

import json
import zlib
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from tifffile import DATATYPE, EXTRASAMPLE, TiffFile, TiffWriter

from skpolyedge._command.files.bits import pack_rows
from skpolyedge._command.files.geometry import Geometry
from skpolyedge._command.files.page import Page, Stack
from skpolyedge._command.files.tiff import geotiff, imagej, ome

_ORIENTATION_TAG, _ICC_TAG = 274, 34675
_PHOTOMETRICS = {"grey": "minisblack", "channels": "minisblack", "rgb": "rgb", "cmyk": "separated"}
_RESOLUTION_UNITS = {"inch": "INCH", "cm": "CENTIMETER"}

_CLASSIC_BYTES = 2**32  # Beyond this size a file must be BigTIFF.
_TAG_BYTES = 2**10  # Ample for one page of a hyperstack.


def style(path: Path, stack: Stack, first: Page) -> str:
    """Whose description a result gets: OME's, ImageJ's or, if it needs one, tifffile's."""
    if path.stem.lower().endswith(".ome"):
        return "ome"
    if stack.origin in ("ome", "imagej", "shaped"):
        return stack.origin
    return "imagej" if imagej.can_describe(stack, first) else "shaped"


def write_tiff(file: BinaryIO, stack: Stack, path: Path) -> None:
    first = next(stack.pages)
    stack = replace(stack, pages=chain([first], stack.pages))
    if style(path, stack, first) == "imagej":
        _write_hyperstack(file, stack)
    else:
        _write_pages(file, stack, first, as_ome=style(path, stack, first) == "ome")


def _write_hyperstack(file: BinaryIO, stack: Stack) -> None:
    """Write the pixels uncompressed and in one run, which is how ImageJ reads a stack."""
    first, pages = stack.alike()
    options, samples = _options(first), _samples(first)
    description, tags = imagej.describe(stack, first, "<")
    options["extratags"] += tags
    if first.geometry.pixel_size and first.geometry.unit not in _RESOLUTION_UNITS:
        options |= {"resolution": _rationals(first.geometry.resolution()), "resolutionunit": "NONE"}
    size = (samples.nbytes + _TAG_BYTES) * stack.count + sum(tag[2] for tag in tags)
    with TiffWriter(file, byteorder="<", bigtiff=size >= _CLASSIC_BYTES) as writer:
        writer.write(
            map(_samples, pages),
            shape=(stack.count, *samples.shape),
            dtype=samples.dtype,
            description=description,
            **options,
        )


def _write_pages(file: BinaryIO, stack: Stack, first: Page, *, as_ome: bool) -> None:
    starts = set(np.cumsum([0] + [axes.n_pages for axes in stack.series]).tolist())
    firsts, depths = [], []
    # Twice the size leaves room for tags and unequal pages.
    bigtiff = 2 * first.pixels.nbytes * stack.count > _CLASSIC_BYTES
    # The XML is known only when the last image has been seen.
    description = "OME-XML" if as_ome else _shaped_description(stack, first)
    with TiffWriter(file, bigtiff=bigtiff) as writer:
        for index, page in enumerate(stack.pages):
            if as_ome and index in starts:
                blank = np.broadcast_to(page.pixels.dtype.type(0), page.pixels.shape)
                firsts.append(replace(page, pixels=blank, valid=None))
            bits = None if as_ome else 1 if page.pixels.dtype.kind == "b" else page.bits
            _write_page(writer, page, bits, None if index else description)
            depths.append(bits)
            if page.valid is not None and not (as_ome or description):
                writer.write(
                    page.valid, subfiletype=4, photometric="mask", compression="zlib", metadata=None
                )
                depths.append(None)
    if as_ome or any(depths):
        file.seek(0)
        with TiffFile(file) as tiff:
            if as_ome:
                tiff.pages.first.tags["ImageDescription"].overwrite(ome.describe(stack, firsts))
            for written, bits in zip(tiff.pages, depths, strict=True):
                if bits:
                    tag = written.aspage().tags["BitsPerSample"]
                    tag.overwrite((bits,) * tag.count)


def _write_page(writer: TiffWriter, page: Page, bits: int | None, description: str | None) -> None:
    """Write a page. If its samples are `bits` wide, its tag still has to be told."""
    samples = _samples(page)
    options: dict[str, Any] = _options(page) | {"compression": "zlib", "description": description}
    if bits is None:
        writer.write(samples, **options)
        return
    # tifffile cannot pack narrow samples by itself, but it takes finished strips.
    height = page.shape[0]
    planes = samples if options["planarconfig"] == "separate" else [samples]
    strips = (zlib.compress(pack_rows(each.reshape(height, -1), bits).tobytes()) for each in planes)
    writer.write(strips, shape=samples.shape, dtype=samples.dtype, rowsperstrip=height, **options)


def _samples(page: Page) -> NDArray[Any]:
    samples = page.pixels if page.alpha is None else page.samples()
    if samples.dtype.kind == "b":
        samples = samples.view(np.uint8)
    if samples.shape[2:] in ((), (1,)):
        return samples.reshape(page.shape)
    is_planar = page.tiff_options.get("planarconfig") == "separate"
    return np.moveaxis(samples, -1, 0) if is_planar else samples


def _options(page: Page) -> dict[str, Any]:
    n_channels = 1 if page.channel_axis is None else page.pixels.shape[-1]
    photometric = page.tiff_options.get("photometric", _PHOTOMETRICS[page.colour])
    extra = [EXTRASAMPLE.UNSPECIFIED] * (
        n_channels - {"rgb": 3, "separated": 4}.get(photometric, 1)
    )
    extra += [EXTRASAMPLE.UNASSALPHA] * (page.alpha is not None)
    tags = [*page.geometry.geotiff, *page.tiff_options.get("extratags", ())]
    if page.profile:
        tags.append((_ICC_TAG, DATATYPE.UNDEFINED, len(page.profile), page.profile))
    if page.geometry.orientation:
        tags.append((_ORIENTATION_TAG, DATATYPE.SHORT, 1, page.geometry.orientation))
    if (nodata := page.storable_nodata()) is not None:
        tags.append(geotiff.nodata_tag(nodata))
    return {
        "photometric": photometric,
        "planarconfig": "contig" if n_channels > 1 or extra else None,
        "extrasamples": extra or None,
        "metadata": None,
        **_resolution(page.geometry),
        **page.tiff_options,
        "extratags": [(*tag, False) for tag in tags],
    }


def _resolution(geometry: Geometry) -> dict[str, Any]:
    for unit in ("inch" if geometry.unit == "inch" else "cm", None):
        if resolution := _rationals(geometry.resolution(unit)):
            return {
                "resolution": resolution,
                "resolutionunit": _RESOLUTION_UNITS.get(unit or "", "NONE"),
            }
    return {}


def _rationals(numbers: tuple[float, float] | None) -> list[tuple[int, int]] | None:
    """The nearest fractions of 32-bit integers, or None if there are none."""
    largest = 2**32 - 1
    if numbers is None or not all(1 / largest < number < largest for number in numbers):
        return None
    return [
        Fraction(number).limit_denominator(int(largest / max(number, 1))).as_integer_ratio()
        for number in numbers
    ]


def _shaped_description(stack: Stack, first: Page) -> str | None:
    """The note by which tifffile restores the axes of an array."""
    names, sizes = stack.axes
    stated = stack.header.get("axes") if stack.origin == "shaped" else None
    if not stated and len(sizes) < 2 and sizes != (1,) and names not in ("Z", "T", "C"):
        return None
    shape = _samples(first).shape
    within = "YX" if len(shape) == 2 else "YXS" if shape[:2] == first.shape else "SYX"
    notes = stack.header if stack.origin == "shaped" and stack.holds == "values" else {}
    if not notes or len(stated or "") != len(sizes) + len(shape):
        stated = names + within
    notes = {key: value for key, value in notes.items() if key != "truncated"}
    return json.dumps(notes | {"shape": [*sizes, *shape], "axes": stated})
