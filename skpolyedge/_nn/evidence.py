"""Gather what the network is shown of a solved image."""

import numpy as np

from skpolyedge._nn.features import Evidence
from skpolyedge._simd.filters import scaled
from skpolyedge._simd.planes import Planes
from skpolyedge._solver.problem import Problem
from skpolyedge._solver.results import Solved

_ROUNDING = 1e-3  # In units of the noise.


def varied_channels(problem: Problem) -> list[int]:
    """The network would add its own slight ripple to a constant one, so it is not shown those."""
    channels = np.moveaxis(problem.data.field(0), -1, 0)
    # One row nearly always settles it.
    return [
        index
        for index, values in enumerate(channels)
        if np.ptp(values[0]) > _ROUNDING or np.ptp(values) > _ROUNDING
    ]


def correction_share(smoothing: float) -> float:
    """The network sees through noise that is overstated, so for much smoothing it has less say."""
    return 2 / (smoothing + 1 / smoothing) if smoothing > 1 else 1.0


def evidence_of(solved: Solved) -> Evidence:
    """Of an image, or of a volume whose rows are those of all its slices."""
    maps, problem, noise = solved.maps, solved.problem, solved.noise
    smoothing = solved.options.smoothing
    assert noise is not None
    contrast = noise.spread / problem.units.scale
    if problem.units.rotation is not None:  # An edge in any component is judged by the whole image.
        contrast = np.linalg.norm(contrast) * problem.units.gain
    ratios = np.divide(
        noise.effective, noise.sigma, out=np.ones(len(contrast)), where=noise.sigma > 0
    )
    correlation = np.log(ratios.clip(1, 20)).mean()

    def told(planes: Planes, factor: float) -> Planes:
        """For more smoothing, the network is told of more noise."""
        return planes if factor == 1 else scaled(planes, planes.constant(factor))

    return Evidence(
        maps.mirrored(),
        problem.data,
        told(problem.weight, 1 / smoothing),
        told(problem.level, smoothing),
        maps.constant(contrast),
        maps.constant(correlation),
    )
