"""Where the iteration starts: the blurred volume, and its gradient without the steps."""

from dataclasses import replace

import numpy as np

from skpolyedge._model.basis import Basis, local_length
from skpolyedge._model.difference import Difference
from skpolyedge._simd.filters import median
from skpolyedge._simd.lanes import Lanes, dot
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.stencil import Window, stencil
from skpolyedge._solver.problem import Problem
from skpolyedge._solver.start import limited_blur
from skpolyedge._volumes.grid import Grid

_BLUR, _SLOPE_BLUR = 0.8, 1.0
_MEDIAN_SPACING = 6
_NOISE_SLOPE = 0.1  # Slopes gentler than this, per voxel, are mostly noise.


def first_maps(problem: Problem, grid: Grid) -> Planes:
    data, basis = problem.data, problem.basis
    image = limited_blur(grid.blur(data, _BLUR), data, problem.weight, problem.level)
    maps = data.zeros(len(basis.powers))
    maps.array[:, :, :1] = image.array
    if basis.degree:
        differences = Basis("local", 0, ndim=3).differences
        gradient = (grid.blur(_rises(data, grid, d), _SLOPE_BLUR, d.offset) for d in differences)
        slopes = _shrunk(*(_median(part, grid) for part in gradient), problem.level)
        for axis, difference in enumerate(differences):
            maps.array[:, :, basis.powers.index(difference.offset)] = slopes.array[:, :, axis]
    return maps


def _rises(data: Planes, grid: Grid, difference: Difference) -> Planes:
    """The differences along one axis, or their median if it is too short for `_median`."""
    rises, axis = grid.jumps(data, difference), difference.offset.index(1)
    if grid.shape[axis] < 4 * _MEDIAN_SPACING:
        layers = np.moveaxis(grid.view(rises)[0], axis, 0)
        # It takes three differences to tell a ramp from a step.
        layers[...] = np.median(layers[:-1], axis=0) if len(layers) > 3 else 0
    return rises


def _median(planes: Planes, grid: Grid) -> Planes:
    """Steps are narrow, so a wide median along each axis passes over them."""
    shape = planes.array.shape
    array = planes.mirrored().array.reshape(*grid.shape[:2], -1, shape[3])
    for _ in range(2):  # As an image whose rows are the slices, and then the rows.
        array = median(replace(planes, array=array), _MEDIAN_SPACING).array
        array = np.ascontiguousarray(array.swapaxes(0, 1))
    return replace(planes, array=array.reshape(shape))


@stencil(fields=3)
def _shrunk(deep: Window, down: Window, right: Window, level: Window) -> list[Lanes]:
    slopes, noise = [deep(), down(), right()], level() * _NOISE_SLOPE
    square = dot(slopes, slopes)
    gain = square * local_length(1) / (square + noise * noise)
    return [slope * gain for slope in slopes]
