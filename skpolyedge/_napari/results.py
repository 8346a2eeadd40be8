"""Join the results of a part's frames, and show them as a layer over it."""

from collections.abc import Callable
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from napari import Viewer
from napari.layers import Image, Labels, Layer, Shapes

from skpolyedge._napari.part import Frame, Part
from skpolyedge._napari.work import Progress


def gather(part: Part, kind: str, find: Callable[[Frame], Any], progress: Progress) -> Any:
    """The data of a layer: "denoised", "edges", "regions" or "contours"."""
    frames = progress.over(part.frames)
    if kind == "contours":
        return [
            np.hstack([np.tile(np.array(frame[:-2]), (len(curve), 1)), curve])
            for frame in frames
            for curve in find(frame)
        ]
    dtype = part.pixels.dtype
    if kind != "denoised":
        result = np.empty(part.shape, np.uint8 if kind == "edges" else np.int32)
    elif part.layer.rgb and dtype == np.uint8:  # napari takes colours in floats to end at 1.
        result = np.empty((*part.shape, 3), dtype)
    else:
        result = np.empty(part.shape + (3,) * part.layer.rgb, np.result_type(dtype, np.float32))
    is_rounded = kind == "denoised" and result.dtype == np.uint8
    for frame in frames:
        result[frame] = find(frame).round().clip(0, 255) if is_rounded else find(frame)
    return result


class Results:
    """One layer for each image and kind of result, which is known even after it is renamed."""

    def __init__(self, viewer: Viewer, adjective: str, colour: str) -> None:
        self._viewer, self._adjective, self._colour = viewer, adjective, colour
        self._layers: WeakValueDictionary[tuple[Any, str], Layer] = WeakValueDictionary()

    def show(self, part: Part, kind: str, data: Any) -> None:
        layers, key = self._viewer.layers, (part.layer.unique_id, kind)
        layer = self._layers.get(key)
        if layer is None or layer not in layers or layer.ndim != len(part.shape):
            layer = self._layers[key] = self._new_layer(part, kind, data)
            selection = set(layers.selection)
            # An opaque image goes beneath the outlines that are there already.
            layers.insert(
                layers.index(part.layer) + 1 if kind == "denoised" else len(layers), layer
            )
            layers.selection = selection
        else:
            layer.data = [] if kind == "contours" else data
            for name, value in part.placement.items():
                setattr(layer, name, value)
            layer.visible = True
        if kind == "contours" and data:
            layer.add_paths(data)

    def _new_layer(self, part: Part, kind: str, data: Any) -> Layer:
        image, colour = part.layer, self._colour
        common = part.placement | {"name": f"{image.name} {self._adjective}{kind}"}
        if kind == "denoised":
            looks = "rgb", "colormap", "contrast_limits", "gamma", "blending"
            return Image(data, **{name: getattr(image, name) for name in looks}, **common)
        if kind == "contours":
            return Shapes(ndim=image.ndim, edge_color=colour, edge_width=0.5, opacity=1, **common)
        if kind == "edges":
            return Labels(data, colormap={None: colour, 0: "transparent"}, opacity=1, **common)
        regions = Labels(data, opacity=1, **common)
        # Outlines leave the image and any drawing to be seen. A background draws none of its own.
        regions.contour = 1 if data.all() else 2
        return regions
