"""Where the iteration starts. It moves little at each step, so a good start saves most of them."""

from skpolyedge._basis import local_length
from skpolyedge._jumps import gradient
from skpolyedge._kernels.bands import in_bands
from skpolyedge._kernels.filters import blur, median
from skpolyedge._kernels.lanes import Lanes
from skpolyedge._kernels.planes import Planes
from skpolyedge._kernels.stencil import Window, stencil
from skpolyedge._solver.problem import Problem

_LARGEST_MOVE = 3.0  # Blurring must not move a pixel farther than noise could have.
_MEDIAN_SPACING = 6
_NOISE_SLOPE = 0.1  # Slopes gentler than this, per pixel, are mostly noise.


def first_maps(problem: Problem) -> Planes:
    data, powers = problem.data, problem.basis.powers
    if not problem.basis.is_local:
        return _shortest_maps(data, blur(data, 1.0), *problem.polynomials, powers=powers)

    def passes(data: Planes, level: Planes) -> Planes:
        return _local_maps(data, blur(data, 1.0), _slopes(data), level, powers=powers)

    return in_bands(passes, [data, problem.level], reach=2 * _MEDIAN_SPACING + 5)


def _slopes(data: Planes) -> Planes:
    """The gradient without its steps: they are narrow, so a wide median passes over them."""
    return median(blur(gradient(data), 1.0), 5, _MEDIAN_SPACING)


def _smoothed(data: Window, blurred: Window) -> Lanes:
    return data() + (blurred() - data()).minimum(_LARGEST_MOVE).maximum(-_LARGEST_MOVE)


@stencil(fields=lambda powers: len(powers))
def _local_maps(
    data: Window,
    blurred: Window,
    slopes: Window,
    level: Window,
    *,
    powers: tuple[tuple[int, int], ...],
) -> list[Lanes]:
    square, doubt = slopes(0) * slopes(0) + slopes(1) * slopes(1), level() * _NOISE_SLOPE
    gain = square * local_length(1) / (square + doubt * doubt)
    maps = {(0, 0): _smoothed(data, blurred), (1, 0): slopes(0) * gain, (0, 1): slopes(1) * gain}
    return [maps.get(power, data() * 0.0) for power in powers]


@stencil(fields=lambda powers: len(powers))
def _shortest_maps(
    data: Window,
    blurred: Window,
    vertical: Window,
    horizontal: Window,
    *,
    powers: tuple[tuple[int, int], ...],
) -> list[Lanes]:
    """The shortest maps that give the image: they take each step in the cheapest way."""
    basis = [vertical(down) * horizontal(right) for down, right in powers]
    share = _smoothed(data, blurred) / sum(p * p for p in basis)
    return [p * share for p in basis]
