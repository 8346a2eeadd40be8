"""What of a layer is on the screen.

A layer's `corner_pixels` will not do: they are the loaded tile of a pyramid, and one plane in 3-D.
"""

from itertools import product
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image
from numpy.typing import NDArray
from scipy.optimize import linprog


def unit_ratios(units: Any, others: Any) -> NDArray[np.float64]:
    """Each of `units` in its match among the last `others`, or 1 if napari could not convert."""
    if others is None or len(others) < len(units):
        return np.ones(len(units))
    pairs = zip(units, others[-len(units) :], strict=True)
    return np.array([(1 * a).m_as(b) if a.is_compatible_with(b) else 1.0 for a, b in pairs])


def bounds_in_view(viewer: Viewer, layer: Image) -> NDArray[np.float64]:
    """The least and greatest coordinate along each axis. They are equal where it has a slider."""
    dims, camera = viewer.dims, viewer.scene.camera
    ratios, lacking = unit_ratios(layer.units, dims.units), dims.ndim - layer.ndim
    at = layer.world_to_data(np.array(dims.point[lacking:]) / ratios)
    is_shown = np.isin(np.arange(lacking, dims.ndim), dims.displayed)
    ends = np.array([np.full(layer.ndim, -0.5), layer.level_shapes[0] - 0.5])
    bounds = np.where(is_shown, ends, np.clip(at, *ends))

    screen = np.eye(2)  # Its two directions, along the displayed axes.
    if len(dims.displayed) == 3:
        if camera.perspective:
            raise ValueError("What is in view in 3-D is unknown with perspective. Set that to 0.")
        up = camera.up_direction
        screen = np.array([up, np.cross(up, camera.view_direction)])
    corners = [layer.data_to_world(point) for point in np.eye(layer.ndim + 1, layer.ndim, -1)]
    world = np.pad(corners * ratios, ((0, 0), (lacking, 0)))[:, list(dims.displayed)]
    steps = screen @ (world[1:] - world[0]).T * camera.zoom
    start = screen @ (world[0] - camera.center[-len(dims.displayed) :]) * camera.zoom
    reach = np.array(viewer.canvas.viewbox_size(viewer.layers)) / 2

    # The view is a prism, so its extent within the layer is a linear programme for each end.
    limits = np.vstack([steps, -steps]), np.concatenate([reach - start, reach + start])
    for axis, (end, sign) in product(np.flatnonzero(is_shown), enumerate((1, -1))):
        farthest = linprog(sign * np.eye(layer.ndim)[axis], *limits, bounds=bounds.T)
        if not farthest.success:
            raise ValueError(f"No part of '{layer.name}' is in view.")
        bounds[end, axis] = farthest.x[axis]
    return bounds
