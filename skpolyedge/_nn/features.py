"""What the network sees: differences alone, so that no offset or unit of the image reaches it."""

from typing import NamedTuple

import numpy as np

from skpolyedge._simd.filters import DOWN, RIGHT
from skpolyedge._simd.lanes import TINY, Lanes, where
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.stencil import Window, stencil

#: The first features, and all those of the neighbours, change their sign with the image.
NUM_FEATURES, NUM_SIGNED = 9, 6
#: The slices that the network sees beside each one of a volume, and the features that they give.
NEIGHBOURS, NUM_NEIGHBOUR_FEATURES = (-2, -1, 1, 2), 6

#: The network's correction is a constant plus a weighted sum of these (feature, down, right): it
#: learns such weights far sooner than it learns to carry the values through its layers. They are
#: the residual, the differences to the four neighbours and the curvature.
TAPS = (0, 0, 0), (1, 0, 0), (2, 0, 0), (1, -1, 0), (2, 0, -1), (3, 0, 0)
NEIGHBOUR_TAPS = tuple((field, 0, 0) for field in range(NUM_NEIGHBOUR_FEATURES))
#: The outputs at a pixel for each set of taps: the constant and the weights.
NUM_OUTPUTS = 1 + len(TAPS)


class Evidence(NamedTuple):
    """A solution and what it was solved from, in the solver's units. Channels are independent."""

    solved: Planes  # Its first field is the solver's image.
    data: Planes
    weight: Planes  # The level over the variance of the noise, and 0 in holes.
    level: Planes
    contrast: Planes  # The range of the image's values.
    correlation: Planes  # The log of the effective noise over its standard deviation.


def noise_level(weight: Window, level: Window) -> Lanes:
    """Of one channel, for use inside a formula."""
    return where(weight() > 0, (level() / (weight() + TINY)).sqrt(), level())


def _compressed(value: Lanes) -> Lanes:
    """Linear up to 1 and a fourth root beyond, so that one network serves every contrast."""
    value = value.minimum(1e6).maximum(-1e6)
    root = (value * value + 1).sqrt().sqrt()
    return value / (root * root.sqrt())


@stencil(fields=NUM_FEATURES)
def features(
    solved: Window,
    data: Window,
    weight: Window,
    level: Window,
    contrast: Window,
    correlation: Window,
) -> list[Lanes]:
    noise = noise_level(weight, level)
    per_noise, per_contrast = 1 / noise, 16 / contrast()
    rises, curvature = [], solved() * 0.0
    for down, right in DOWN, RIGHT:
        rise, fall = solved(0, down, right) - solved(), solved(0, -down, -right) - solved()
        rises.append(rise)
        # The mirror image beyond the border would make a crease of every ramp.
        is_inner = solved.inside(down, right) & solved.inside(-down, -right)
        curvature += where(is_inner, rise + fall, 0)
    is_known = weight() > 0
    return [
        where(is_known, _compressed((data() - solved()) * per_noise * 0.2) * 5, 0),
        *(_compressed(rise * per_noise) for rise in rises),
        _compressed(curvature * per_noise * 0.5),
        *(_compressed(rise * per_contrast) for rise in rises),
        where(is_known, noise * 0.0 + 1, 0),
        (noise * per_contrast).minimum(16).sqrt().sqrt().sqrt() * 4 - 4,
        correlation(),
    ]


@stencil(fields=NUM_NEIGHBOUR_FEATURES)
def neighbour_features(
    solved: Window, weight: Window, level: Window, data_beside: Window, solved_beside: Window
) -> list[Lanes]:
    """The last two inputs have a field for each of the `NEIGHBOURS`."""
    per_noise = 1 / noise_level(weight, level)
    adjacent = [NEIGHBOURS.index(step) for step in (-1, 1)]
    return [
        *(
            _compressed((data_beside(k) - solved()) * per_noise * 0.2) * 2
            for k in range(len(NEIGHBOURS))
        ),
        *(_compressed((solved_beside(k) - solved()) * per_noise) for k in adjacent),
    ]


def with_sign(planes: Planes, sign: float) -> Planes:
    """If `sign` is negative, make them in place the features of the image's negative."""
    if sign < 0:
        with np.errstate(all="ignore"):  # The padding may hold anything.
            planes.array[:, :, :NUM_SIGNED] *= -1
    return planes


@stencil(fields=1)
def corrected(solved: Window, correction: Window, weight: Window, level: Window) -> list[Lanes]:
    return [solved() + correction() * noise_level(weight, level)]
