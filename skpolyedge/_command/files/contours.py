"""Curves as GeoJSON, CSV and SVG, and objects as GeoJSON and ImageJ's ROIs.

In a (row, column) the centre of the first pixel is (0, 0). In an (x, y) it is (0.5, 0.5), since
QuPath, SVG and GDAL all count from the image's corner.
"""

import json
import math
import warnings
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skpolyedge._command.atomic import atomic_output
from skpolyedge._command.files.geometry import Geometry
from skpolyedge._command.files.page import Stack
from skpolyedge._command.files.polygons import Polygon, signed_area, simple_rings
from skpolyedge._command.files.rois import write_rois
from skpolyedge._command.files.tiff import geotiff
from skpolyedge._command.formats import suffix_of

_PIXEL_DECIMALS = 4


class Outlines(NamedTuple):
    """The curves of one page, or its objects by their labels, in rows and columns."""

    shape: tuple[int, ...]
    geometry: Geometry
    curves: list[NDArray[np.float64]]
    objects: dict[int, list[Polygon]]

    def flipped(self) -> "Outlines":
        def flip(points: NDArray[np.float64]) -> NDArray[np.float64]:
            return points * (-1, 1) + (self.shape[0] - 1, 0)

        objects = {n: [list(map(flip, p)) for p in parts] for n, parts in self.objects.items()}
        return self._replace(curves=list(map(flip, self.curves)), objects=objects)


#: A page's outlines, and its index in the file and along each named axis.
Placed = tuple[Outlines, dict[str, int]]


def write_contours(path: Path, stack: Stack, pages: list[Outlines], *, flip_y: bool) -> None:
    """Write the outlines of all the pages to one file, or leave `path` as it was."""
    suffix = suffix_of(path)
    if flip_y:
        pages = [page.flipped() for page in pages]
    elif stack.origin == "mrc" and suffix != ".csv":
        warnings.warn(
            "IMOD, QuPath and Bio-Formats show an MRC file's first row at the bottom, so there its "
            "outlines lie upside down. Add --flip-y for those",
            stacklevel=2,
        )
    placed = list(zip(pages, stack.places(), strict=True))
    with atomic_output(path) as file:
        if suffix == ".zip":
            write_rois(file, ((page.objects, place) for page, place in placed))
        else:
            writer = {".geojson": _geojson, ".csv": _csv, ".svg": _svg}[suffix]
            file.writelines(text.encode() for text in writer(placed))


def _geojson(pages: list[Placed]) -> Iterator[str]:
    yield '{"type": "FeatureCollection", '
    tags = pages[0][0].geometry.geotiff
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
    for index, (shape, names, place) in enumerate(_shapes(pages)):
        if place:
            # QuPath takes the pages of a plain stack for time points, and -1 for all channels.
            is_named = len(place) > 1
            frame = place.get("frame", 0) if is_named else place["page"]
            shape["plane"] = {"c": -1, "z": place.get("slice", 0), "t": frame}
        properties = {"objectType": "annotation", **names, **place}
        feature = {"type": "Feature", "geometry": shape, "properties": properties}
        yield (",\n" if index else "\n") + json.dumps(feature, allow_nan=False)
    yield "\n]}\n"


def _shapes(pages: list[Placed]) -> Iterator[tuple[dict[str, Any], dict[str, Any], dict[str, int]]]:
    """Each feature's geometry, its numbers and its place. A `label` is that of the table."""
    index = count()
    for (_, geometry, curves, objects), place in pages:
        for label, curve in enumerate(curves, 1):
            names = {"contour": next(index), "label": label}
            if _is_closed(curve) and (rings := simple_rings(curve)):
                yield from ((_polygons([[ring]], geometry), names, place) for ring in rings)
            elif len(points := _xy(curve, geometry).tolist()) > 1:
                yield {"type": "LineString", "coordinates": points}, names, place
            else:
                yield {"type": "Point", "coordinates": points[0]}, names, place
        for label, polygons in objects.items():
            yield _polygons(polygons, geometry), {"name": str(label), "label": label}, place


def _polygons(polygons: list[Polygon], geometry: Geometry) -> dict[str, Any]:
    def turned(ring: NDArray[np.float64], is_hole: bool) -> Any:
        """RFC 7946 asks that an outer ring run anticlockwise, and a hole clockwise."""
        return ring[:: 1 if (signed_area(ring) < 0) == is_hole else -1].tolist()

    parts = [[turned(_xy(r, geometry), i > 0) for i, r in enumerate(rings)] for rings in polygons]
    if len(parts) == 1:
        return {"type": "Polygon", "coordinates": parts[0]}
    return {"type": "MultiPolygon", "coordinates": parts}


def _csv(pages: list[Placed]) -> Iterator[str]:
    is_on_a_map = geotiff.to_map(pages[0][0].geometry.geotiff) is not None
    yield ",".join([*pages[0][1], "contour", "row", "column", *["x", "y"] * is_on_a_map]) + "\n"
    curves = ((curve, page.geometry, place) for page, place in pages for curve in page.curves)
    for index, (curve, geometry, place) in enumerate(curves):
        points = curve.round(_PIXEL_DECIMALS)
        if is_on_a_map:
            points = np.hstack([points, _xy(curve, geometry)])
        for point in points.tolist():
            yield ",".join(map(str, [*place.values(), index, *point])) + "\n"


def _svg(pages: list[Placed]) -> Iterator[str]:
    height, width = pages[0][0].shape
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


def _is_closed(curve: NDArray[np.float64]) -> bool:
    return len(curve) > 3 and np.array_equal(curve[0], curve[-1])


def _xy(curve: NDArray[np.float64], geometry: Geometry) -> NDArray[np.float64]:
    """A curve on the map if the image lies on one, and otherwise in pixels from its corner."""
    points, matrix = curve[:, ::-1] + 0.5, geotiff.to_map(geometry.geotiff)
    if matrix is None:
        return points.round(_PIXEL_DECIMALS)
    pixel = np.hypot(*matrix[:, :2]).min() or 1
    decimals = _PIXEL_DECIMALS - math.floor(math.log10(pixel))
    return (points @ matrix[:, :2].T + matrix[:, 2]).round(decimals)
