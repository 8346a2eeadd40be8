"""GeoTIFF's position on the Earth, and GDAL's tags about the values."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tifffile import DATATYPE, TiffPage

from skpolyedge._command.files.geometry import Geometry, Place, Tag

_SCALE, _TIEPOINTS, _TRANSFORMATION, _KEYS = 33550, 33922, 34264, 34735
_DOUBLE_PARAMETERS, _TEXT_PARAMETERS, _CAMERA_MODEL = 34736, 34737, 50844
_GDAL_METADATA, _GDAL_NODATA = 42112, 42113
_POSITION_TAGS = (
    _SCALE,
    _TIEPOINTS,
    _TRANSFORMATION,
    _KEYS,
    _DOUBLE_PARAMETERS,
    _TEXT_PARAMETERS,
    _CAMERA_MODEL,
)
_MODEL_KEY, _RASTER_KEY, _GEOGRAPHIC_KEY, _PROJECTED_KEY = 1024, 1025, 2048, 3072
_UNIT_KEY, _UNITS = 3076, {9001: "m", 9002: "ft", 9003: "US survey ft"}
_GEOGRAPHIC_MODEL = 2
_PROJECTED_MODEL, _PIXEL_IS_POINT, _USER_DEFINED = 1, 2, 32767


def position_tags(page: TiffPage) -> tuple[Tag, ...]:
    tags = []
    for tag in filter(None, map(page.tags.get, _POSITION_TAGS)):
        # Text is copied as stored, since the keys point into it by the byte.
        value = tag.astuple()[3] if tag.dtype == DATATYPE.ASCII else np.ravel(tag.value).tolist()
        tags.append((tag.code, int(tag.dtype), tag.count, value))
    return tuple(tags)


def band_tags(page: TiffPage) -> list[Tag]:
    """The bands' names, scales and units, without the statistics that a result would belie."""
    text = page.tags.valueof(_GDAL_METADATA)
    if not isinstance(text, str):
        return []
    text = re.sub(r'\s*<Item name="STATISTICS_[^>]*>[^<]*</Item>', "", text)
    return [(_GDAL_METADATA, DATATYPE.ASCII, 0, text.encode())]


def read_nodata(page: TiffPage) -> tuple[float, ...]:
    text = page.tags.valueof(_GDAL_NODATA)
    if text is None:
        return ()
    try:
        return (float(str(text).replace(",", ".")),)
    except ValueError:
        warnings.warn(f"its no-data value, {text!r}, is no number and is dropped", stacklevel=2)
        return ()


def nodata_tag(value: float) -> Tag:
    return _GDAL_NODATA, DATATYPE.ASCII, 0, repr(value).removesuffix(".0")


def to_map(tags: tuple[Tag, ...]) -> NDArray[np.float64] | None:
    """The matrix from (x, y, 1), in pixels from the image's corner, to the map's x and y."""
    values = {code: value for code, _, _, value in tags}
    if len(values.get(_TRANSFORMATION, ())) == 16:
        matrix = np.reshape(values[_TRANSFORMATION], (4, 4))[:2, [0, 1, 3]].astype(float)
    elif len(values.get(_SCALE, ())) >= 2 and len(values.get(_TIEPOINTS, ())) >= 6:
        (width, height), (column, row, _, x, y) = values[_SCALE][:2], values[_TIEPOINTS][:5]
        matrix = np.array([[width, 0, x - column * width], [0, -height, y + row * height]], float)
    else:
        return None
    if _keys(tags).get(_RASTER_KEY) == _PIXEL_IS_POINT:  # Whole numbers are then pixel centres.
        matrix[:, 2] -= matrix[:, :2].sum(axis=1) / 2
    return matrix


def ground_size(tags: tuple[Tag, ...]) -> Geometry:
    """The size of a pixel on the map. Degrees are no length."""
    matrix, keys = to_map(tags), _keys(tags)
    if matrix is None or keys.get(_MODEL_KEY) == _GEOGRAPHIC_MODEL:
        return Geometry()
    width, height = np.hypot(*matrix[:, :2])
    return Geometry.from_sizes(height, width, _UNITS.get(keys.get(_UNIT_KEY, 0), "map unit"))


def place(tags: tuple[Tag, ...]) -> Place:
    affine, matrix = np.eye(4), to_map(tags)
    if matrix is None:  # Control points or a camera model: two agree only if they are the same.
        return Place("tif", affine, repr(tags))
    affine[:2, :2], affine[:2, 3] = matrix[:, :2], matrix @ (0.5, 0.5, 1)
    return Place("tif", affine, str(epsg_code(tags) or ""))


def from_world_file(path: Path) -> tuple[Tag, ...]:
    """The tag for a world file's steps along a row and a column, and its first pixel's centre."""
    try:
        a, d, b, e, x, y = map(float, path.read_text("utf-8-sig").replace(",", ".").split())
    except ValueError:
        warnings.warn(f"{path.name} does not hold six numbers, and is not read", stacklevel=2)
        return ()
    matrix = [a, b, 0, x - (a + b) / 2, d, e, 0, y - (d + e) / 2, *[0] * 7, 1]
    return ((_TRANSFORMATION, DATATYPE.DOUBLE, 16, matrix),)


def epsg_code(tags: tuple[Tag, ...]) -> int | None:
    keys = _keys(tags)
    is_projected = _PROJECTED_KEY in keys or keys.get(_MODEL_KEY) == _PROJECTED_MODEL
    code = keys.get(_PROJECTED_KEY if is_projected else _GEOGRAPHIC_KEY, 0)
    return code if 0 < code < _USER_DEFINED else None


def _keys(tags: tuple[Tag, ...]) -> dict[int, int]:
    """The keys whose values are in the directory itself. Its first four numbers are a header."""
    numbers: Any = next((value for code, _, _, value in tags if code == _KEYS), [])
    entries = zip(numbers[4::4], numbers[5::4], numbers[7::4], strict=False)
    return {key: value for key, location, value in entries if location == 0}
