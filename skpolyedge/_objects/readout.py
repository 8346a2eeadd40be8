"""Objects, from a network's maps of their borders, their insides and perhaps their cores."""

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._objects.targets import BORDER, CORE, INSIDE
from skpolyedge._segments import enclosed
from skpolyedge._segments.borders import faces
from skpolyedge._segments.groups import Array, Labels

# The mean probability that a border needs: round an object, and between two. Objects seldom touch,
# so more of the lines that cross them are false.
_OUTLINE, _CONTACT = 0.45, 0.6


def objects_of(maps: Floats, holes: Array, min_size: float, units: Floats | None = None) -> Labels:
    """Numbered from 1, with 0 for the ground. `maps` are probabilities, as in `targets`.

    A volume's maps are those of its slices. `units` has the pixels in a unit of length, along
    each axis. A piece under `min_size` joins an object that it touches, or else the ground.
    """
    border, inside = maps[BORDER], maps[INSIDE] > 0.5
    pieces = scipy.ndimage.label(inside)[0]
    inside &= (np.bincount(pieces.ravel()) >= min_size)[pieces]
    # The middle of an object may be out of sight of its outline, but then has none of its own.
    scipy.ndimage.label(~inside, output=pieces)
    is_filled = (np.bincount(pieces.ravel()) < min_size) | (
        _outlines(pieces, border) < _OUTLINE / 2
    )
    inside |= is_filled[pieces]
    del pieces
    contact = border if len(maps) <= CORE else np.sqrt(border * (1 - maps[CORE]))
    labels = enclosed(contact, inside, min_size, units, _CONTACT)
    is_kept = _outlines(labels, border) >= _OUTLINE
    is_kept[0] = False
    return (np.cumsum(is_kept, dtype=np.int32) * is_kept)[labels] * ~holes


def _outlines(labels: Labels, border: Floats) -> Floats:
    """For each label, the mean probability along its rim within the slices. 1 if it has none."""
    places = faces(labels, first_axis=labels.ndim - 2)
    sides, means = labels.take(places).ravel(), np.tile(border.take(places).mean(0), 2)
    lengths = np.bincount(sides, minlength=labels.max() + 1)
    return np.where(lengths, np.bincount(sides, means, len(lengths)) / np.maximum(lengths, 1), 1)
