"""What a taught network sees: the shipped network's features and the brightness, by component.

The shipped network sees differences alone. A user's edge is often that of something bright or dark.
"""

import operator
from dataclasses import replace
from functools import cache, reduce

import numpy as np

from skpolyedge._input.options import ModelArguments, ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import Noise
from skpolyedge._nn.evidence import evidence_of
from skpolyedge._nn.features import NUM_FEATURES, features
from skpolyedge._nn.layers import Singles
from skpolyedge._nn.unet import UNet
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads
from skpolyedge._solver.results import Solved
from skpolyedge._solver.solve import solve

#: For each component: the features, and the brightness of the solver's image and of the data.
NUM_INPUTS = NUM_FEATURES + 2
#: A flip from 0 to 7 mirrors the rows if its first bit is set, then the columns, then transposes.
NUM_FLIPS = 8
_FLIPS = 0, 3, 5, 6, 1, 2, 4, 7  # The first four are the rotations.
_DOWNWARD, _RIGHTWARD = [1, 4], [2, 5]  # The features that are a rise to the next pixel.
_BRIGHTNESS = 4.0  # What the range of the image counts for.


@cache
def default_options() -> ModelOptions:
    return ModelOptions.check(ModelArguments())


def solve_components(values: Floats, noises: list[Noise], threads: Threads) -> list[Solved | None]:
    """Each component of ``(row, column, component)`` alone, or None if it has no data."""
    planes = (np.ascontiguousarray(values[..., [index]]) for index in range(len(noises)))
    return [
        None if np.isnan(plane).all() else solve(plane, default_options(), noise, threads)
        for plane, noise in zip(planes, noises, strict=True)
    ]


def inputs_of(solved: list[Solved | None], noises: list[Noise], shape: tuple[int, ...]) -> Singles:
    """``(component, input, row, column)``."""
    result, contrast = np.zeros((len(noises), NUM_INPUTS, *shape), np.float32), contrast_of(noises)
    for inputs, one, noise in zip(result, solved, noises, strict=True):
        if one:
            evidence = evidence_of(replace(one, noise=replace(noise, spread=np.array([contrast]))))
            inputs[:NUM_FEATURES] = features(*evidence).values[..., 0]
            unit = _BRIGHTNESS * one.problem.units.scale[0] / contrast
            for index, planes in enumerate((one.maps, one.problem.data), start=NUM_FEATURES):
                inputs[index] = np.arcsinh(planes.field(0)[..., 0] * unit)
    return result


def network_inputs(values: Floats, noises: list[Noise], threads: Threads) -> Singles:
    return inputs_of(solve_components(values, noises, threads), noises, values.shape[:2])


def contrast_of(noises: list[Noise]) -> float:
    """One for all components, so that an image without colour is not given any."""
    return max(float(noise.spread[0]) for noise in noises)


def flipped(planes: Singles, flip: int) -> Singles:
    """A view of ``(..., row, column)``."""
    planes = planes[..., :: -1 if flip & 1 else 1, :: -1 if flip & 2 else 1]
    return planes.swapaxes(-1, -2) if flip & 4 else planes


def flipped_back(planes: Singles, flip: int) -> Singles:
    return flipped(flipped(planes, flip & 4), flip & 3)


def flipped_inputs(inputs: Singles, flip: int) -> Singles:
    """The inputs of the flipped image, without solving it again."""
    result = flipped(inputs, flip & 3).copy()
    for bit, rises, axis in (1, _DOWNWARD, -2), (2, _RIGHTWARD, -1):
        if flip & bit:  # Each rise moves to its other pixel, and the last pixel has none.
            result[:, rises] = -np.roll(result[:, rises], -1, axis)
            result.swapaxes(axis, -1)[:, rises, :, -1] = 0
    if flip & 4:
        result[:, _DOWNWARD + _RIGHTWARD] = result[:, _RIGHTWARD + _DOWNWARD]
    return flipped(result, flip & 4)


def padded_inputs(inputs: Singles, step: int) -> Singles:
    """Mirrored at their far ends to a multiple of `step`, so that every flip has one grid."""
    for flip, axis in (1, -2), (2, -1):
        while missing := -inputs.shape[axis] % step:
            rim = inputs[:, :, -missing - 1 :] if flip == 1 else inputs[..., -missing - 1 :]
            mirrored = flipped_inputs(rim, flip)
            mirrored = mirrored[:, :, :missing] if flip == 1 else mirrored[..., :missing]
            inputs = np.concatenate([inputs, mirrored], axis)
    return inputs


def mean_logits(network: UNet, inputs: Singles, num_flips: int, threads: Threads) -> Singles:
    """``(output, row, column)``, as a mean over flips and rotations of the inputs."""

    def logits(flip: int) -> Singles:
        seen = flipped_inputs(padded, flip) if flip else padded
        seen = seen.reshape(-1, *seen.shape[2:])
        count, height, width = seen.shape
        planes = Planes.blank((height, 1, count, width), np.float32, threads)
        planes.values[..., 0] = seen
        return flipped_back(network("image", [planes]), flip)

    padded = padded_inputs(inputs, 2 ** len(network.widths))
    total = reduce(operator.iadd, map(logits, _FLIPS[:num_flips]))
    total /= num_flips
    return total[:, : inputs.shape[2], : inputs.shape[3]]
