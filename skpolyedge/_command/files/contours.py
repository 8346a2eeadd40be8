"""Contours as GeoJSON, CSV and SVG.

In a (row, column) the centre of the first pixel is (0, 0). In an (x, y) it is (0.5, 0.5), since
QuPath, SVG and GDAL all count from the image's corner.
"""

import json
import math
import warnings
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skpolyedge._command.atomic import atomic_output
from skpolyedge._command.files.geometry import Geometry
from skpolyedge._command.files.page import AXIS_NAMES, Stack
from skpolyedge._command.files.tiff import geotiff
from skpolyedge._command.formats import CONTOUR_FORMATS, suffix_of

_PIXEL_DECIMALS = 4


class Outlines(NamedTuple):
    """The contours of one page, each as (n, 2) rows and columns."""

    curves: list[NDArray[np.float64]]
    shape: tuple[int, ...]
    geometry: Geometry


#: A page's contours, and its index in the file and along each named axis.
Placed = tuple[Outlines, dict[str, int]]


def write_contours(path: Path, stack: Stack, pages: Iterator[Outlines]) -> None:
    """Write the contours of all the pages to one file, or leave `path` as it was."""
    writer = {"geojson": _geojson, "csv": _csv, "svg": _svg}[CONTOUR_FORMATS[suffix_of(path)]]
    names = [name for name in AXIS_NAMES if any(name in axes.names for axes in stack.series)]
    places = (
        {"page": index} | {AXIS_NAMES[name]: position.get(name, 0) for name in names}
        if stack.count > 1
        else {}
        for index, position in enumerate(stack.positions())
    )
    placed = zip(pages, places, strict=True)
    with atomic_output(path) as file:
        first = next(placed)
        file.writelines(text.encode() for text in writer(first, chain([first], placed)))


def _geojson(first: Placed, pages: Iterator[Placed]) -> Iterator[str]:
    yield '{"type": "FeatureCollection", '
    tags = first[0].geometry.geotiff
    is_on_a_map = geotiff.to_map(tags) is not None
    if is_on_a_map and (code := geotiff.epsg_code(tags)):
        # RFC 7946 allows only longitude and latitude, but GDAL still reads this older member.
        name = "OGC:1.3:CRS84" if code == 4326 else f"EPSG::{code}"
        crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:{name}"}}
        yield f'"crs": {json.dumps(crs)}, '
    elif is_on_a_map:
        warnings.warn(
            "its coordinate system has no EPSG code, so GeoJSON cannot name it. Assign the "
            "image's to the contours when you open them",
            stacklevel=2,
        )
    elif tags:
        warnings.warn("it is not on a map's grid, so its contours are in pixels", stacklevel=2)
    yield '"features": ['
    for index, (curve, geometry, place) in enumerate(_curves(pages)):
        shape = _shape(_xy(curve, geometry), is_closed=_is_closed(curve))
        if place:
            # QuPath takes the pages of a plain stack for time points, and -1 for all channels.
            is_named = len(place) > 1
            frame = place.get("frame", 0) if is_named else place["page"]
            shape["plane"] = {"c": -1, "z": place.get("slice", 0), "t": frame}
        properties = {"objectType": "annotation", "contour": index, **place}
        feature = {"type": "Feature", "geometry": shape, "properties": properties}
        yield (",\n" if index else "\n") + json.dumps(feature, allow_nan=False)
    yield "\n]}\n"


def _shape(points: NDArray[np.float64], *, is_closed: bool) -> dict[str, Any]:
    if len(points) == 1:
        return {"type": "Point", "coordinates": points[0].tolist()}
    if not is_closed:
        return {"type": "LineString", "coordinates": points.tolist()}
    x, y = (points - points[0]).T
    is_anticlockwise = x[:-1] @ y[1:] >= x[1:] @ y[:-1]  # As RFC 7946 asks of an outer ring.
    return {"type": "Polygon", "coordinates": [points[:: 1 if is_anticlockwise else -1].tolist()]}


def _csv(first: Placed, pages: Iterator[Placed]) -> Iterator[str]:
    is_on_a_map = geotiff.to_map(first[0].geometry.geotiff) is not None
    yield ",".join([*first[1], "contour", "row", "column", *["x", "y"] * is_on_a_map]) + "\n"
    for index, (curve, geometry, place) in enumerate(_curves(pages)):
        points = curve.round(_PIXEL_DECIMALS)
        if is_on_a_map:
            points = np.hstack([points, _xy(curve, geometry)])
        for point in points.tolist():
            yield ",".join(map(str, [*place.values(), index, *point])) + "\n"


def _svg(first: Placed, pages: Iterator[Placed]) -> Iterator[str]:
    height, width = first[0].shape
    yield (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" fill="none" stroke="red" stroke-width="0.5" '
        'stroke-linejoin="round">\n'
    )
    for outlines, place in pages:
        yield f'<g id="page-{place.get("page", 0)}">\n'
        for curve in outlines.curves:
            is_closed = _is_closed(curve)
            points = _xy(curve[:-1] if is_closed else curve, Geometry())
            steps = " L ".join(f"{x},{y}" for x, y in points.tolist())
            yield f'<path d="M {steps}{" Z" * is_closed}"/>\n'
        yield "</g>\n"
    yield "</svg>\n"


def _curves(
    pages: Iterator[Placed],
) -> Iterator[tuple[NDArray[np.float64], Geometry, dict[str, int]]]:
    for outlines, place in pages:
        for curve in outlines.curves:
            yield curve, outlines.geometry, place


def _is_closed(curve: NDArray[np.float64]) -> bool:
    return len(curve) > 3 and np.array_equal(curve[0], curve[-1])


def _xy(curve: NDArray[np.float64], geometry: Geometry) -> NDArray[np.float64]:
    """A curve on the map if the image lies on one, and otherwise in pixels from its corner."""
    points, matrix = curve[:, ::-1] + 0.5, geotiff.to_map(geometry.geotiff)
    if matrix is None:
        return points.round(_PIXEL_DECIMALS)
    pixel = np.abs(matrix[:, :2]).max() or 1
    decimals = _PIXEL_DECIMALS - math.floor(math.log10(pixel))
    return (points @ matrix[:, :2].T + matrix[:, 2]).round(decimals)
