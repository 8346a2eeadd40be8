"""What regions are read from: the probability and the data, without gaps, in units of the noise."""

from typing import NamedTuple, Self

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Fit
from skpolyedge._model.spacing import axis_weights
from skpolyedge._segments.groups import Array

_LARGEST = 1e6  # In deviations. Squares of it are safe in float32.


class Pixels(NamedTuple):
    probability: Floats
    values: Floats  # (channel, *pixel axes)
    precision: Floats  # One over the variance of a value.
    holes: Array
    depth: Floats | None  # How far into a hole each pixel lies. None if there are no holes.
    spread: float  # Of the values.
    #: For each axis, the pixels in a unit of length. The probability is smooth over one unit.
    units: Floats

    @classmethod
    def of(cls, probability: Floats, fit: Fit) -> Self:
        noise, holes, depth = fit.noise, fit.holes, None
        unit = noise.scale * fit.smoothing
        values = np.empty((len(unit), *holes.shape), np.float32)
        probability = np.ascontiguousarray(probability, np.float32)
        if holes.any() and not holes.all():
            # The nearest pixel carries an edge on through a hole, which is then no gap in it.
            depth, nearest = _nearest_known(holes)
            probability = probability.take(nearest)
        for channel, plane in enumerate(values):
            data = (fit.observed[..., channel] - noise.offset[channel]) / unit[channel]
            plane[...] = data.clip(-_LARGEST, _LARGEST, out=data)
            if depth is not None:
                plane[...] = plane.take(nearest)
            _fill(plane)
        precision = np.ones(holes.shape, np.float32)
        if not noise.is_even:
            light = np.stack([scipy.ndimage.uniform_filter(plane) for plane in values], -1)
            variances = noise.relative(light * unit + noise.offset) ** 2
            precision /= np.einsum("...c->...", variances) / len(unit)
        spread = float(np.sqrt(np.mean((noise.spread / unit) ** 2)))
        units = fit.scale * axis_weights(fit.spacing, holes.shape)
        return cls(probability, values, precision, holes, depth, spread, units)

    @property
    def bins(self) -> Floats:
        """The pixels that count as one, along each axis."""
        return np.maximum(self.units, 1)


def _nearest_known(missing: Array) -> tuple[Floats, Array]:
    """For every pixel, the distance to the nearest that is known, and its flat index."""
    distances, places = scipy.ndimage.distance_transform_edt(missing, return_indices=True)
    return distances.astype(np.float32), np.ravel_multi_index(tuple(places), missing.shape)


def _fill(plane: Floats) -> None:
    """Replace NaN. Most are lone outliers, for which the pixel before in the row will do."""
    if not (missing := np.isnan(plane)).any():
        return
    np.copyto(plane[..., 1:], plane[..., :-1], where=missing[..., 1:])
    if (missing := np.isnan(plane)).any():
        plane[...] = 0 if missing.all() else plane.take(_nearest_known(missing)[1])
