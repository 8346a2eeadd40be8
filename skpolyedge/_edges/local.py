"""Steps and creases of the local basis, each as one line.

A step is a jump in the polynomials' value, so a ramp has none however steep. A crease is a jump in
their slope. The solver smears a crease over several pixels, and leaves a faint step up on one side
and down on the other. So the slope maps say whether there is a crease, the curvature of the
denoised image says exactly where, and weaker steps beside it are dropped.
"""

from skpolyedge._edges.ridges import crests, magnitude, size_or_ridges
from skpolyedge._edges.stairs import without_stairs
from skpolyedge._model.basis import Basis, local_length
from skpolyedge._model.jumps import step_vectors, structure_tensor
from skpolyedge._simd.filters import blur, blur_reach, dilate, middle, scaled
from skpolyedge._simd.lanes import Lanes, where
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.stencil import Window, stencil

# Slopes gentler than this, in noise per pixel, are as likely the flank of a faint step as a ramp.
_DOUBTFUL_SLOPE = 0.1
_CREASE_BLUR = 3.5
_CREASE_GAIN = 10.0  # After that blur, it makes a crease's strength about its change of slope.
_DOME_SPACING = 16
_SMEAR = 13  # How far from a crease the solver leaves false steps.
# The false steps on a curved surface grow with its curvature, up to a share of the noise.
_FACET_GAIN, _TALLEST_FACET_STEP = 22.0, 0.35

#: The farthest pixel on which a strength depends.
REACH = blur_reach(_CREASE_BLUR) + _DOME_SPACING + _SMEAR + 6


def steps_and_creases(
    basis: Basis, thin: bool, maps: Planes, noise: Planes, trust: Planes | None = None
) -> Planes:
    """The strength of edges. `noise` is in the units of the maps; `trust` weighs each channel."""

    def trusted(planes: Planes) -> Planes:
        return planes if trust is None else scaled(planes, trust)

    climb = step_vectors(maps, basis)
    if basis.degree == 0:
        return size_or_ridges(structure_tensor(trusted(climb)), thin)
    slopes = _slopes(maps, fields=(basis.powers.index((1, 0)), basis.powers.index((0, 1))))
    vectors, climb = trusted(_with_doubtful_slopes(climb, slopes, noise)), trusted(climb)
    size = magnitude(structure_tensor(vectors))
    slopes, climb, mean_size = (blur(planes, _CREASE_BLUR) for planes in (slopes, climb, size))
    steps = size_or_ridges(structure_tensor(without_stairs(vectors, size, climb, noise)), thin)
    curvature = trusted(_curvature(slopes, climb))
    creases = _creases(curvature, slopes, climb, mean_size)
    facets = blur(_squared_facet_step(slopes, noise), _CREASE_BLUR)
    return _merged(steps, facets, creases, dilate(creases, _SMEAR), thin=thin)


def _creases(curvature: Planes, slopes: Planes, climb: Planes, step_size: Planes) -> Planes:
    folds = _squared_excess(curvature)
    lines = crests(magnitude(folds), folds)
    net_climb = structure_tensor(blur(climb, _CREASE_BLUR))
    return _confirmed(lines, _squared_bend(slopes), net_climb, step_size)


@stencil(fields=2)
def _with_doubtful_slopes(climb: Window, slopes: Window, noise: Window) -> list[Lanes]:
    doubt = noise() * noise() * _DOUBTFUL_SLOPE**2
    share = doubt / (doubt + slopes(0) * slopes(0) + slopes(1) * slopes(1))
    return [climb(k) + slopes(k) * share for k in range(2)]


@stencil(fields=2)
def _slopes(maps: Window, *, fields: tuple[int, int]) -> list[Lanes]:
    return [maps(field) * (1 / local_length(1)) for field in fields]


def _hessian(slopes: Window) -> list[Lanes]:
    def change(field: int, down: int, right: int) -> Lanes:
        return (slopes(field, down, right) - slopes(field, -down, -right)) * 0.5

    return [change(0, 1, 0), (change(0, 0, 1) + change(1, 1, 0)) * 0.5, change(1, 0, 1)]


@stencil(fields=3)
def _curvature(slopes: Window, climb: Window) -> list[Lanes]:
    """Of the denoised image, whose gradient is the slope maps plus the steps."""
    return [a + b for a, b in zip(_hessian(slopes), _hessian(climb), strict=True)]


def _squared_norm_of_hessian(slopes: Window) -> Lanes:
    a, b, c = _hessian(slopes)
    return a * a + b * b * 2 + c * c


@stencil(fields=1, sum_channels=True)
def _squared_bend(slopes: Window) -> list[Lanes]:
    return [_squared_norm_of_hessian(slopes)]


@stencil(fields=1, sum_channels=True)
def _squared_facet_step(slopes: Window, noise: Window) -> list[Lanes]:
    """The solver covers a curved surface with facets, and leaves steps up to this between them."""
    tallest = noise() * _TALLEST_FACET_STEP
    return [(_squared_norm_of_hessian(slopes) * _FACET_GAIN**2).minimum(tallest * tallest)]


@stencil(fields=3, sum_channels=True)
def _squared_excess(curvature: Window) -> list[Lanes]:
    """A dome is curved everywhere and a crease only along a line, so wide medians part them."""

    def excess(k: int) -> Lanes:
        dome = curvature(k)
        for down, right in (_DOME_SPACING, 0), (0, _DOME_SPACING):
            around = middle(curvature(k), curvature(k, down, right), curvature(k, -down, -right))
            dome = around.minimum(dome.maximum(0)).maximum(dome.minimum(0))
        return curvature(k) - dome

    a, b, c = map(excess, range(3))
    return [a * a + b * b, b * (a + c), c * c + b * b]


@stencil(fields=1)
def _confirmed(lines: Window, bend: Window, climb: Window, steps: Window) -> list[Lanes]:
    """The lines at which the slope maps bend too, and which no step nearby explains."""
    strength = lines().minimum(bend().sqrt() * 2) * _CREASE_GAIN
    return [where(strength > (climb(0) + climb(2)).sqrt() * 6 + steps() * 2, strength, 0)]


@stencil(fields=1)
def _merged(
    steps: Window, facets: Window, creases: Window, strongest_crease: Window, *, thin: bool
) -> list[Lanes]:
    line = creases()
    if not thin:  # As wide as a step.
        line = line.maximum(creases(0, 1, 0).maximum(creases(0, 0, 1)) * 0.9)
    line = where(line > strongest_crease() * 0.5, line, 0)
    # A fade, because a cut would enlarge the slight differences between tiles.
    step = ((steps() - facets().sqrt() * 0.8) * 3).minimum(steps()).maximum(0)
    return [where(step > strongest_crease() * 0.85, step, line)]
