"""OME-TIFF's XML: read the sizes from it, and make it true of a result."""

import math
import uuid
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from tifffile import OmeXml

from skpolyedge._command.files.geometry import Geometry, seconds, unit_ratio
from skpolyedge._command.files.page import Page, Stack

_FLOAT_TYPES = {"float32": "float", "float64": "double", "bool": "bit"}
_UNITS = {"um": "µm", "inch": "in"}


def is_part_of_a_set(xml: str) -> bool:
    """Whether the XML describes planes in several files, or is itself kept in another."""
    root = ElementTree.fromstring(xml)
    files = {link.text for link in root.iterfind(".//{*}TiffData/{*}UUID")}
    return len(files) > 1 or root.find("{*}BinaryOnly") is not None


def geometries(xml: str) -> list[Geometry]:
    """The voxel size of each image."""
    found = []
    for pixels in _all_pixels(ElementTree.fromstring(xml)):
        unit = pixels.get("PhysicalSizeXUnit", "µm")
        height, width, depth = (_size(pixels, axis, unit) for axis in "YXZ")
        found.append(Geometry.from_sizes(height or width, width, unit, depth))
    return found


def interval(xml: str) -> float | None:
    pixels = next(_all_pixels(ElementTree.fromstring(xml)))
    return seconds(pixels.get("TimeIncrement"), pixels.get("TimeIncrementUnit", "s"))


def n_planes(xml: str) -> int:
    every = _all_pixels(ElementTree.fromstring(xml))
    return sum(math.prod(int(pixels.get(f"Size{axis}", 1)) for axis in "ZTC") for pixels in every)


def describe(stack: Stack, firsts: list[Page]) -> bytes:
    """Return the XML for the written pages, given the first of each image."""
    if stack.origin != "ome":
        return _new_xml(stack, firsts)
    root = ElementTree.fromstring(stack.header)
    root.set("UUID", uuid.uuid4().urn)
    start = 0
    for pixels, axes, page in zip(_all_pixels(root), stack.series, firsts, strict=True):
        _set_planes(pixels, start, axes.n_pages)
        start += axes.n_pages
        pixels.set("Type", _FLOAT_TYPES.get(page.pixels.dtype.name, page.pixels.dtype.name))
        if "BigEndian" in pixels.attrib:
            pixels.set("BigEndian", "false" if np.little_endian else "true")
        if stack.holds != "values":
            _set_one_sample(pixels)
    # Some readers know the elements only without a prefix.
    namespace = root.tag.rpartition("}")[0] + "}"
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    if len(namespace) > 1:
        root.set("xmlns", namespace[1:-1])
    return ElementTree.tostring(root, "UTF-8", xml_declaration=True)


def _all_pixels(root: Element) -> Iterator[Element]:
    return root.iterfind("{*}Image/{*}Pixels")


def _size(pixels: Element, axis: str, unit: str) -> float | None:
    scale = unit_ratio(pixels.get(f"PhysicalSize{axis}Unit", "µm"), unit)
    size = pixels.get(f"PhysicalSize{axis}")
    return float(size) * scale if size and scale else None


def _set_planes(pixels: Element, start: int, count: int) -> None:
    """State that the planes are in this file, in order, whichever file and order they had."""
    for old in pixels.findall("{*}TiffData"):
        pixels.remove(old)
    new = Element(pixels.tag.replace("Pixels", "TiffData"), IFD=str(start), PlaneCount=str(count))
    pixels.insert(len(pixels.findall("{*}Channel")), new)


def _set_one_sample(pixels: Element) -> None:
    """Edges and labels have one sample a pixel, also where the image was RGB."""
    pixels.attrib.pop("SignificantBits", None)
    channels = pixels.findall("{*}Channel")
    samples = max((int(channel.get("SamplesPerPixel", 1)) for channel in channels), default=1)
    if samples > 1:
        pixels.set("SizeC", str(max(1, int(pixels.attrib["SizeC"]) // samples)))
        pixels.attrib.pop("Interleaved", None)
        for channel in channels:
            channel.set("SamplesPerPixel", "1")


def _new_xml(stack: Stack, firsts: list[Page]) -> bytes:
    xml = OmeXml()
    for (names, sizes), page in zip(stack.series, firsts, strict=True):
        if not set(names) <= set("TZC"):
            names, sizes = "Z", (int(np.prod(sizes)),)
        n_samples = page.samples().shape[-1]
        shape = (*sizes, *page.shape, n_samples)
        stored: Any = (int(np.prod(sizes)), 1, 1, *page.shape, n_samples)
        if page.tiff_options.get("planarconfig") == "separate":
            names, shape = names + "SYX", (*sizes, n_samples, *page.shape)
            stored = (stored[0], n_samples, 1, *page.shape, 1)
        else:
            names += "YXS"
        geometry, metadata = page.geometry, dict[str, Any]()
        lengths = (*(geometry.pixel_size or (None, None)), geometry.slice_distance)
        for axis, length in zip("YXZ", lengths, strict=True):
            if length and unit_ratio(geometry.unit, "m"):
                metadata[f"PhysicalSize{axis}"] = length
                metadata[f"PhysicalSize{axis}Unit"] = _UNITS.get(geometry.unit, geometry.unit)
        if stack.interval:
            metadata["TimeIncrement"] = stack.interval
        xml.addimage(page.pixels.dtype, shape, stored, axes=names, **metadata)
    return xml.tostring(declaration=True).encode()
