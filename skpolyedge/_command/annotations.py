"""Drawings from the shapes in QuPath's GeoJSON and LabelMe's JSON.

Both have points as (x, y) from the image's corner. A pixel belongs to the area that has its centre.
"""

import base64
import io
import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from skimage import draw

from skpolyedge._command.files import Page, Stack
from skpolyedge._teaching.drawings import BORDER, GROUND, OBJECT, edge_pixels

ANNOTATIONS = ".geojson", ".json"
# QuPath makes no objects of any class whose name ends in a star.
_ROLES = dict.fromkeys(("_background_", "background", "ground"), "ground")
_ROLES |= {"__ignore__": "undrawn", "region*": "region", "border": "border"}
_CLASSES = {"ground": GROUND, "object": OBJECT, "border": BORDER, "undrawn": 0}

Size = tuple[int, ...]
Pixels = NDArray[np.intp]  # Indices into the flattened image.


class _Shape(NamedTuple):
    name: str  # Of its class.
    pixels: Pixels
    is_area: bool
    group: Any = None  # Shapes with one name and one group are one object.

    @property
    def role(self) -> str:
        return _ROLES.get(self.name.lower(), "ground" if self.name.endswith("*") else "object")


def read_annotations(path: Path, stack: Stack, images: list[Page], target: str) -> list[Any]:
    """A drawing for each image. A page without any shape is undrawn."""
    try:
        content = json.loads(path.read_bytes())
        if isinstance(content, dict) and "shapes" in content:
            pages = [list(_labelme(content, images))]
        else:
            pages = _qupath(content, stack, images)
    except (ValueError, OSError) as error:
        raise ValueError(f"--drawings {path}: {error}") from error
    except (LookupError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError(f"{path} is not QuPath's GeoJSON or LabelMe's JSON ({error!r})") from error
    shapes = [shape for page in pages for shape in page]
    if missed := sum(not len(shape.pixels) for shape in shapes):
        if missed == len(shapes):
            raise ValueError(f"no shape of {path} lies on it. Their points must be in its pixels")
        _warn(f"{missed} shape(s) of {path} cover no pixel of the image")
    marked = [shape for shape in shapes if shape.role in ("object", "border")]
    if target != "scribbles" and any(len(s.pixels) == 1 and not s.is_area for s in marked):
        raise ValueError(f"{path} has points, which only --target scribbles takes. Delete them")
    if len(kinds := {shape.is_area for shape in marked}) > 1 and target in ("auto", "objects"):
        taken = "areas are taken by their outlines" if target == "auto" else "lines are left out"
        _warn(f"{path} has both lines and areas. The {taken}; --target chooses")
    if target == "auto":
        target = "edges" if False in kinds else "objects"
    return [_drawing(page, image.shape, target) for page, image in zip(pages, images, strict=True)]


def _drawing(shapes: list[_Shape], size: Size, target: str) -> NDArray[np.float64]:
    """Later shapes lie on top."""
    values, lines = np.zeros(size), np.zeros(size, bool)
    regions = [shape.pixels for shape in shapes if shape.role == "region"]
    numbers: dict[Any, int] = {}
    for index, shape in enumerate(shape for shape in shapes if shape.role != "region"):
        if target == "scribbles":
            values.flat[shape.pixels] = _CLASSES[shape.role]
        elif shape.role in ("ground", "undrawn"):
            values.flat[shape.pixels] = 0 if shape.role == "ground" else np.nan
        elif shape.is_area:
            key = index if shape.group is None else (shape.name, str(shape.group))
            values.flat[shape.pixels] = numbers.setdefault(key, len(numbers) + 1)
        else:
            lines.flat[shape.pixels] = True
    if target != "scribbles" and (regions or not shapes):
        values.flat[np.setdiff1d(np.arange(values.size), _joined(regions))] = np.nan
    if target == "edges":
        return np.where(np.isnan(values), np.nan, lines | edge_pixels(values, "objects"))
    return values


def _labelme(content: dict[str, Any], images: list[Page]) -> Iterator[_Shape]:
    size = images[0].shape
    stated = content.get("imageHeight") or size[0], content.get("imageWidth") or size[1]
    if len(images) > 1 or stated != size:
        raise ValueError(f"it is of one image of shape {stated}, not {len(images)} of {size}")
    for shape in content["shapes"]:
        points, kind = np.array(shape["points"], float), shape.get("shape_type") or "polygon"
        if kind == "rectangle":
            corners = np.array([points.min(0), points.max(0)])
            pixels = _area([corners[[[0, 0], [1, 0], [1, 1], [0, 1]], [0, 1]]], size)
        elif kind == "circle":
            centre, radius = points[0, ::-1] - 0.5, np.linalg.norm(points[1] - points[0])
            pixels = np.ravel_multi_index(draw.disk(centre, radius, shape=size), size)
        elif kind == "mask":  # A picture, and the corners of its box.
            with Image.open(io.BytesIO(base64.b64decode(shape["mask"])), formats=["PNG"]) as mask:
                places = np.argwhere(np.asarray(mask.convert("L")))
            pixels = _inside(places + points[0, ::-1] // 1, size)
        elif kind in ("line", "linestrip", "point"):
            pixels = _line(points, size)
        elif kind in ("polygon", "oriented_rectangle"):
            pixels = _area([points], size)
        else:
            raise ValueError(f"it has a shape of the unknown type {kind!r}")
        is_area = kind not in ("line", "linestrip", "point")
        yield _Shape(str(shape["label"]), pixels, is_area, shape.get("group_id"))


def _qupath(content: Any, stack: Stack, images: list[Page]) -> list[list[_Shape]]:
    # QuPath takes the pages of a plain stack for time points.
    planes = [
        (at.get("Z", 0), at.get("T", 0)) if at.keys() & {*"ZTC"} else (0, index)
        for index, at in enumerate(stack.positions())
    ]
    pages: list[list[_Shape]] = [[] for _ in images]
    features = content if isinstance(content, list) else content.get("features", [content])
    for index, feature in enumerate(features):
        geometry = feature.get("geometry", feature) or {"geometries": []}
        kind = (feature.get("properties") or {}).get("classification") or {}
        name = kind if isinstance(kind, str) else kind.get("name") or kind.get("names", [""])[0]
        z, t = (geometry.get("plane", {}).get(axis, 0) for axis in "zt")
        # Whether the pages are slices or time points may be a guess, on either side.
        if (plane := (z, t) if (z, t) in planes or z * t else (t, z)) not in planes:
            raise ValueError(f"it has a shape on slice {z} of frame {t}, which the input lacks")
        for page, image, at in zip(pages, images, planes, strict=True):
            if at == plane:
                page += (_Shape(name, *part, index) for part in _parts(geometry, image.shape))
    return [_nested(page, image.shape) for page, image in zip(pages, images, strict=True)]


def _parts(geometry: dict[str, Any], size: Size) -> Iterator[tuple[Pixels, bool]]:
    if "geometries" in geometry:
        yield from (part for each in geometry["geometries"] for part in _parts(each, size))
        return
    kind, coordinates = geometry["type"], geometry["coordinates"]
    for part in coordinates if kind.startswith("Multi") else [coordinates]:
        is_area = kind.endswith("Polygon")
        yield _area(part, size) if is_area else _line(part, size), is_area


def _nested(shapes: list[_Shape], size: Size) -> list[_Shape]:
    """The largest first. An object that holds several others is the region in which they lie."""
    shapes = sorted(shapes, key=lambda shape: -len(shape.pixels))
    owners, counts = np.full(size, -1).ravel(), np.zeros(len(shapes) + 1, int)
    for index, shape in enumerate(shapes):
        if shape.is_area and len(beneath := np.unique(owners[shape.pixels])) == 1:
            counts[beneath] += shape.role == "object"
        owners[shape.pixels] = index
    for index in np.flatnonzero(counts[:-1] > 1).tolist():
        if shapes[index].role == "object":
            _warn("an annotation that holds several others is taken for the region that was drawn")
            shapes[index] = shapes[index]._replace(name="Region*")
    return shapes


def _area(rings: Any, size: Size) -> Pixels:
    """Within the first ring, and outside the others."""
    corners = (_rows_and_columns(ring).T - 0.5 for ring in rings)
    outer, *holes = (
        np.asarray(np.ravel_multi_index(draw.polygon(rows, columns, size), size))
        for rows, columns in corners
    )
    return np.setdiff1d(outer, _joined(holes))


def _line(points: Any, size: Size) -> Pixels:
    ends = _rows_and_columns(points).clip(-max(size), 2 * max(size)) // 1
    pairs = zip(ends[:-1].astype(int), ends[1:].astype(int), strict=True)
    return _inside(np.vstack([ends, *(np.transpose(draw.line(*a, *b)) for a, b in pairs)]), size)


def _rows_and_columns(points: Any) -> NDArray[np.float64]:
    if not np.isfinite(points := np.array(points, float, ndmin=2)[:, [1, 0]]).all():
        raise ValueError("it has a point that is not finite")
    return points


def _inside(places: NDArray[Any], size: Size) -> Pixels:
    places = places[((places >= 0) & (places < size)).all(1)].astype(np.intp)
    return np.ravel_multi_index(tuple(places.T), size)


def _joined(parts: list[Pixels]) -> Pixels:
    return np.concatenate([np.empty(0, np.intp), *parts])


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)
