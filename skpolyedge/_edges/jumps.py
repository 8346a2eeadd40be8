"""Steps and creases of the local basis, with nothing fitted.

A step is a jump in the polynomials' value, so a ramp has none however steep. A crease is a jump in
their slope. The solver smears a crease over several pixels, and leaves a faint step up on one side
and down on the other. So the slope maps say whether there is a crease, the curvature of the
denoised image says exactly where, and weaker steps beside it are dropped.
"""

from skpolyedge._edges.suppression import crests, magnitude, size_or_maxima
from skpolyedge._model.basis import Basis, local_length
from skpolyedge._model.jumps import step_vectors, structure_tensor
from skpolyedge._simd.filters import blur, blur_reach, dilate, scaled
from skpolyedge._simd.lanes import Lanes, where
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.stencil import Window, stencil

# Slopes gentler than this, in noise per pixel, are as likely the flank of a faint step as a ramp.
_DOUBTFUL_SLOPE = 0.1
_CREASE_BLUR = 3.5
_CREASE_GAIN = 10.0  # After that blur, it makes a crease's strength about its change of slope.
_SMEAR = 13  # How far from a crease the solver leaves false steps.

#: The farthest pixel on which a strength depends.
REACH = 2 * blur_reach(_CREASE_BLUR) + _SMEAR + 6


def steps_and_creases(
    basis: Basis, thin: bool, maps: Planes, noise: Planes, known: Planes | None = None
) -> Planes:
    """The strength of edges. `noise` is in the units of the maps; `known` weighs each channel."""

    def weighed(planes: Planes) -> Planes:
        return planes if known is None else scaled(planes, known)

    jumps = step_vectors(maps, basis)
    if basis.degree == 0:
        return size_or_maxima(structure_tensor(weighed(jumps)), thin)
    slopes = _slopes(maps, fields=(basis.powers.index((1, 0)), basis.powers.index((0, 1))))
    tensor = structure_tensor(weighed(_with_doubtful_slopes(jumps, slopes, noise)))
    slopes, jumps = (blur(weighed(planes), _CREASE_BLUR) for planes in (slopes, jumps))
    folds = _curvature_tensor(slopes, jumps)
    creases = _confirmed(
        crests(magnitude(folds), folds),
        _squared_bend(slopes),
        structure_tensor(blur(jumps, _CREASE_BLUR)),
        blur(magnitude(tensor), _CREASE_BLUR),
    )
    return _merged(size_or_maxima(tensor, thin), creases, dilate(creases, _SMEAR), thin=thin)


@stencil(fields=2)
def _with_doubtful_slopes(jumps: Window, slopes: Window, noise: Window) -> list[Lanes]:
    doubt = noise() * noise() * _DOUBTFUL_SLOPE**2
    share = doubt / (doubt + slopes(0) * slopes(0) + slopes(1) * slopes(1))
    return [jumps(k) + slopes(k) * share for k in range(2)]


@stencil(fields=2)
def _slopes(maps: Window, *, fields: tuple[int, int]) -> list[Lanes]:
    return [maps(field) * (1 / local_length(1)) for field in fields]


def _hessian(slopes: Window) -> list[Lanes]:
    def change(field: int, down: int, right: int) -> Lanes:
        return (slopes(field, down, right) - slopes(field, -down, -right)) * 0.5

    return [change(0, 1, 0), (change(0, 0, 1) + change(1, 1, 0)) * 0.5, change(1, 0, 1)]


@stencil(fields=3, sum_channels=True)
def _curvature_tensor(slopes: Window, jumps: Window) -> list[Lanes]:
    """The squared Hessian of the denoised image, whose gradient is the slopes plus the jumps."""
    a, b, c = (p + q for p, q in zip(_hessian(slopes), _hessian(jumps), strict=True))
    return [a * a + b * b, b * (a + c), c * c + b * b]


@stencil(fields=1, sum_channels=True)
def _squared_bend(slopes: Window) -> list[Lanes]:
    a, b, c = _hessian(slopes)
    return [a * a + b * b * 2 + c * c]


@stencil(fields=1)
def _confirmed(lines: Window, bend: Window, net_jump: Window, steps: Window) -> list[Lanes]:
    """The lines at which the slope maps bend too, and which no step nearby explains."""
    strength = lines().minimum(bend().sqrt() * 2) * _CREASE_GAIN
    return [where(strength > (net_jump(0) + net_jump(2)).sqrt() * 6 + steps() * 2, strength, 0)]


@stencil(fields=1)
def _merged(steps: Window, creases: Window, strongest: Window, *, thin: bool) -> list[Lanes]:
    line = creases()
    if not thin:  # As wide as a step.
        line = line.maximum(creases(0, 1, 0).maximum(creases(0, 0, 1)) * 0.9)
    line = where(line > strongest() * 0.5, line, 0)
    return [where(abs(steps()) > strongest() * 0.85, steps(), line)]
