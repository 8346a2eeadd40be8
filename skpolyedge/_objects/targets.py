"""The maps that a network learns of objects, from their labels."""

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._segments.borders import faces
from skpolyedge._segments.groups import Array

BORDER, INSIDE, CORE = range(3)
_BAND = 2.0  # The pixels over which a border fades, on either side.
# The core is full from this share of an object's depth on. It is so after this many pixels at the
# latest, since a network cannot tell how far a large object reaches.
_CORE_SHARE, _CORE_DEPTH = 0.7, 10.0


def targets(labels: Array) -> Floats:
    """``(map, *pixel axes)`` from 0 to 1, for labels with 0 as the ground. The frame is no border.

    The core falls to 0 between objects that touch, but not along one that is thin.
    """
    places, depth = faces(labels), np.full(labels.shape, np.float32(_CORE_DEPTH))
    if places.size:
        depth.put(places, 0)
        depth[...] = scipy.ndimage.distance_transform_edt(depth)
    deepest = np.zeros(labels.max() + 1, np.float32)
    np.maximum.at(deepest, labels.ravel(), depth.ravel())
    core = (labels > 0) * (depth + 1) / np.minimum(_CORE_SHARE * (deepest + 1), _CORE_DEPTH)[labels]
    core.put(places.compress(labels.take(places).all(0), 1), 0)
    return np.clip([1 - depth / _BAND, labels > 0, core], 0, 1, dtype=np.float32)
