"""Steps and creases of the local basis, each as one line.

A step is a jump in the polynomials' value, so a ramp has none however steep. A crease is a jump in
their slope. The solver rounds a crease over several pixels and leaves a faint step on either side
of it, so creases are sought at a coarser scale, and each place gets whichever is stronger.
"""

from skpolyedge._basis import Basis, local_length
from skpolyedge._edges.ridges import magnitude, ridges
from skpolyedge._jumps import centred, structure_tensor, value_jumps
from skpolyedge._kernels.filters import blur, median_of_five
from skpolyedge._kernels.lanes import Lanes, where
from skpolyedge._kernels.planes import Planes
from skpolyedge._kernels.stencil import Window, stencil

K = dict(blur=3.0, gain=16.0, rival=5.0)
_MEDIAN_SPACING = 8


def step_tensor(maps: Planes, basis: Basis) -> Planes:
    return structure_tensor(centred(*value_jumps(maps, basis), like=maps))


def steps_and_creases(maps: Planes, basis: Basis, thin: bool) -> Planes:
    tensor = step_tensor(maps, basis)
    size = magnitude(tensor)
    steps = ridges(size, tensor) if thin else size
    if basis.degree == 0:
        return steps

    bends = _crease_tensor(maps, basis)
    bend = magnitude(bends)
    rival = blur(_squared(size), 3.0)
    creases = _winners(ridges(bend, bends, margin=0.0), rival, gain=K["gain"], advantage=K["rival"])
    return _merged(steps, creases, bend, rival, thin=thin, gain=K["gain"], advantage=K["rival"])


def _crease_tensor(maps: Planes, basis: Basis) -> Planes:
    fields = basis.powers.index((1, 0)), basis.powers.index((0, 1))
    curvature = _curvature(blur(_slopes(maps, fields=fields), K["blur"])).regrouped(1)
    # A dome is curved everywhere and a crease only along a line, so a wide median parts them.
    dome = curvature
    for spacing in (_MEDIAN_SPACING, 0), (0, _MEDIAN_SPACING):
        dome = median_of_five(dome, spacing=spacing)
    return _squared_excess(curvature.regrouped(3), dome.regrouped(3))


@stencil(fields=2)
def _slopes(maps: Window, *, fields: tuple[int, int]) -> list[Lanes]:
    return [maps(field) * (1 / local_length(1)) for field in fields]


@stencil(fields=3)
def _curvature(slopes: Window) -> list[Lanes]:
    def change(field: int, down: int, right: int) -> Lanes:
        return (slopes(field, down, right) - slopes(field, -down, -right)) * 0.5

    return [change(0, 1, 0), (change(0, 0, 1) + change(1, 1, 0)) * 0.5, change(1, 0, 1)]


@stencil(fields=3, sum_channels=True)
def _squared_excess(curvature: Window, dome: Window) -> list[Lanes]:
    """The square of the matrix by which the curvature exceeds the dome's."""
    a, b, c = (
        curvature(k) - dome(k).minimum(curvature(k).maximum(0)).maximum(curvature(k).minimum(0))
        for k in range(3)
    )
    return [a * a + b * b, b * (a + c), c * c + b * b]


@stencil(fields=1)
def _squared(size: Window) -> list[Lanes]:
    return [size() * size()]


@stencil(fields=1)
def _winners(creases: Window, rival: Window, *, gain: float, advantage: float) -> list[Lanes]:
    return [where(creases() * gain > rival().sqrt() * advantage, creases() * gain, 0)]


@stencil(fields=1)
def _merged(
    steps: Window,
    creases: Window,
    bend: Window,
    rival: Window,
    *,
    thin: bool,
    gain: float,
    advantage: float,
) -> list[Lanes]:
    line = creases()
    if not thin:  # As wide as a step.
        beside = creases(0, 1, 0).maximum(creases(0, 0, 1))
        line = line.maximum(beside * 0.9)
    return [where(bend() * gain * 2 > rival().sqrt() * advantage, line, line.maximum(steps()))]
