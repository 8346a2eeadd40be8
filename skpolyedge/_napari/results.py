"""Join the results of a part's frames, measure them, and show them as a layer over it."""

from collections.abc import Callable
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from napari import Viewer
from napari.layers import Image, Labels, Layer, Shapes

from skpolyedge._napari.part import Frame, Part
from skpolyedge._napari.work import Progress
from skpolyedge._tables import Table, line_table, object_table

#: The key in the metadata of a layer made here, whose value is the `unique_id` of its image.
SOURCE = "skpolyedge source"
CURVES = "contours", "ridge lines"
_LINES = "edges", "ridges"


class Found(NamedTuple):
    data: Any  # Of a layer.
    table: Table | None = None  # Its features.


def gather(
    part: Part, kind: str, find: Callable[[Frame], Any], is_measured: bool, progress: Progress
) -> Found:
    """What is measured is numbered through all the frames, so that each label has one row."""
    data: Any = [] if kind in CURVES else _blank(part, kind)
    tables, count = [], 0
    for frame in progress.over(part.frames):
        found = find(frame)
        if is_measured:
            tables.append(_table(part, frame, found, count))
            found = found[0] if kind in CURVES else found + count * (found > 0)
            count = tables[-1]["label"].max(initial=count)
        if kind in CURVES:
            data += [np.hstack([np.tile(np.array(frame[:-2]), (len(c), 1)), c]) for c in found]
        else:
            is_rounded = kind == "denoised" and data.dtype == np.uint8
            data[frame] = found.round().clip(0, 255) if is_rounded else found
    if not is_measured:
        return Found(data)
    table = {name: np.concatenate([each[name] for each in tables]) for name in tables[0]}
    # By "index" napari finds the row of the label under the cursor.
    return Found(data, table if kind in CURVES else table | {"index": table["label"]})


def _blank(part: Part, kind: str) -> Any:
    dtype, is_rgb = np.dtype(part.layer.dtype), part.layer.rgb
    if kind == "denoised":
        is_kept = is_rgb and dtype == np.uint8  # napari takes colours in floats to end at 1.
        return np.empty(
            part.shape + (3,) * is_rgb, dtype if is_kept else np.result_type(dtype, "f")
        )
    if kind.endswith("probability"):
        return np.empty(part.shape, np.float32)
    return np.empty(part.shape, np.uint8 if kind in _LINES else np.int32)


def _table(part: Part, frame: Frame, found: Any, count: int) -> Table:
    image, (sizes, unit) = part.read(frame), part.pixel_size
    if isinstance(found, tuple):
        table = line_table(found[0], found[1], image, sizes.tolist())
    else:
        table = object_table(found, image, sizes.tolist())
    table["label"] += count
    for index, axis in enumerate(part.axes):
        table[f"centroid-{index}"] += part.window[axis].start * sizes[index]
    cells = {
        f"axis {axis - len(frame)}": part.window[axis][number]
        for axis, number in enumerate(frame)
        if axis not in part.axes
    }
    return table | {n: np.full(len(table["label"]), c) for n, c in (cells | {"unit": unit}).items()}


class Results:
    """One layer for each image and kind of result, which is known even after it is renamed."""

    def __init__(self, viewer: Viewer, adjective: str, colour: str) -> None:
        self._viewer, self._adjective, self._colour = viewer, adjective, colour
        self._layers: WeakValueDictionary[tuple[Any, str], Layer] = WeakValueDictionary()

    def show(self, part: Part, kind: str, found: Found) -> None:
        layers, key = self._viewer.layers, (part.layer.unique_id, kind)
        layer = self._layers.get(key)
        if layer is None or layer not in layers or layer.ndim != len(part.shape):
            layer = self._layers[key] = self._new_layer(part, kind, found.data)
            selection = set(layers.selection)
            # An opaque image goes beneath the outlines that are there already.
            layers.insert(
                layers.index(part.layer) + 1 if kind == "denoised" else len(layers), layer
            )
            layers.selection = selection
        else:
            layer.data = [] if kind in CURVES else found.data
            for name, value in part.placement.items():
                setattr(layer, name, value)
            layer.visible = True
        if kind in CURVES and found.data:
            layer.add_paths(found.data)
        if found.table is not None:
            layer.features = found.table

    def _new_layer(self, part: Part, kind: str, data: Any) -> Layer:
        image, colour = part.layer, self._colour
        common = part.placement | {"name": f"{image.name} {self._adjective}{kind}"}
        common["metadata"] = {SOURCE: image.unique_id}
        if kind == "denoised":
            looks = "rgb", "colormap", "contrast_limits", "gamma", "blending"
            return Image(data, **{name: getattr(image, name) for name in looks}, **common)
        if kind.endswith("probability"):
            common |= {"rgb": False, "contrast_limits": (0, 1), "blending": "additive"}
            return Image(data, colormap="magenta", **common)
        if kind in CURVES:
            return Shapes(ndim=image.ndim, edge_color=colour, edge_width=0.5, opacity=1, **common)
        if kind in _LINES:
            return Labels(data, colormap={None: colour, 0: "transparent"}, opacity=1, **common)
        regions = Labels(data, opacity=1, **common)
        # Outlines leave the image and any drawing to be seen. A background draws none of its own.
        regions.contour = 1 if data.all() else 2
        return regions
