"""Where the iteration starts. It moves little at each step, so a good start saves most of them."""

from skpolyedge._model.basis import Powers, local_length
from skpolyedge._model.jumps import gradient
from skpolyedge._simd.bands import in_bands
from skpolyedge._simd.filters import blur, median
from skpolyedge._simd.lanes import TINY, Lanes, dot
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.stencil import Window, stencil
from skpolyedge._solver.problem import Problem

_LARGEST_MOVE = 3.0  # Blurring must not move a pixel farther than noise could have.
_MEDIAN_SPACING = 6
_NOISE_SLOPE = 0.1  # Slopes gentler than this, per pixel, are mostly noise.


def first_maps(problem: Problem) -> Planes:
    powers, inputs = problem.basis.powers, [problem.data, problem.weight, problem.level]
    if not problem.basis.is_local:
        image = limited_blur(blur(problem.data, 1.0), *inputs)
        return _shortest_maps(image, *problem.polynomials, powers=powers)

    def passes(data: Planes, weight: Planes, level: Planes) -> Planes:
        image = limited_blur(blur(data, 1.0), data, weight, level)
        return _local_maps(image, _slopes(data), level, powers=powers)

    return in_bands(passes, inputs, reach=2 * _MEDIAN_SPACING + 5)


def _slopes(data: Planes) -> Planes:
    """The gradient without its steps: they are narrow, so a wide median passes over them."""
    return median(blur(gradient(data), 1.0), _MEDIAN_SPACING)


@stencil(fields=1)
def limited_blur(blurred: Window, data: Window, weight: Window, level: Window) -> list[Lanes]:
    limit = (level() / (weight() + TINY)).sqrt() * _LARGEST_MOVE
    return [data() + (blurred() - data()).minimum(limit).maximum(0 - limit)]


@stencil(fields=lambda powers: len(powers))
def _local_maps(image: Window, slopes: Window, level: Window, *, powers: Powers) -> list[Lanes]:
    square, doubt = slopes(0) * slopes(0) + slopes(1) * slopes(1), level() * _NOISE_SLOPE
    gain = square * local_length(1) / (square + doubt * doubt)
    maps: dict[tuple[int, ...], Lanes]
    maps = {(0, 0): image(), (1, 0): slopes(0) * gain, (0, 1): slopes(1) * gain}
    return [maps.get(power, image() * 0.0) for power in powers]


@stencil(fields=lambda powers: len(powers))
def _shortest_maps(
    image: Window, vertical: Window, horizontal: Window, *, powers: Powers
) -> list[Lanes]:
    """The shortest maps that give the image: they take each step in the cheapest way."""
    basis = [vertical(down) * horizontal(right) for down, right in powers]
    share = image() / dot(basis, basis)
    return [p * share for p in basis]
