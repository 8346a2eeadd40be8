"""Objects, from a network's maps of their borders, their insides and perhaps their cores."""

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._objects.peaks import around_peaks
from skpolyedge._objects.sizes import without_crumbs
from skpolyedge._objects.targets import BORDER, CORE, INSIDE
from skpolyedge._segments import enclosed
from skpolyedge._segments.borders import faces
from skpolyedge._segments.groups import Array, Labels

_FAINT_OUTLINE = 0.225  # A rim with a lower mean probability of a border is no outline.
# Without a core to vouch for it, an object needs more. Objects seldom touch, so more of the lines
# that cross them are false.
_OUTLINE, _CONTACT = 0.45, 0.6


def objects_of(maps: Floats, holes: Array, min_size: float, units: Floats) -> Labels:
    """Numbered from 1, with 0 for the ground. `maps` are probabilities, as in `targets`.

    A volume's maps are those of its slices. `units` has the pixels in a unit of length, along
    each axis. A piece under `min_size` joins an object that it touches, or else the ground.
    """
    border, inside = maps[BORDER], _inside(maps, holes, min_size)
    if len(maps) > CORE:
        labels = around_peaks(maps[CORE], border, inside, min_size, float(units.max()))
        least = _FAINT_OUTLINE
    else:
        labels, least = enclosed(border, inside, min_size, units, _CONTACT), _OUTLINE
    lengths, totals = _rims(labels, border, holes)
    labels *= (totals >= least * lengths)[labels] & ~holes
    return without_crumbs(labels, min_size)


def _inside(maps: Floats, holes: Array, min_size: float) -> Array:
    """The middle of an object may be out of sight of its outline, but then has none of its own."""
    gaps = scipy.ndimage.label(maps[INSIDE] <= 0.5)[0]
    lengths, totals = _rims(gaps, maps[BORDER], holes)
    is_filled = (np.bincount(gaps.ravel()) < min_size) | (totals < _FAINT_OUTLINE * lengths)
    totals[0] = -1
    is_filled[totals.argmax()], is_filled[0] = False, True  # The ground has the most outline.
    return is_filled[gaps]


def _rims(labels: Labels, border: Floats, holes: Array) -> tuple[Array, Array]:
    """For each label, the length of its rim within the slices, and the sum of `border` along it."""
    places = faces(labels, first_axis=labels.ndim - 2)
    places = places.compress(~holes.take(places).any(0), 1)
    sides, count = labels.take(places).ravel(), labels.max() + 1
    means = np.tile(border.take(places).mean(0), 2)
    return np.bincount(sides, None, count), np.bincount(sides, means, count)
