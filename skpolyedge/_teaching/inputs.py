"""What a taught network sees: for each blend the shipped network's features, and its brightness.

The shipped network sees differences alone. A user's edge is often that of something bright or dark.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from skpolyedge._input.options import ModelArguments, ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import Noise
from skpolyedge._refine.evidence import evidence_of
from skpolyedge._refine.features import NUM_FEATURES, features
from skpolyedge._refine.layers import Singles
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads
from skpolyedge._solver import solve
from skpolyedge._solver.problem import Problem

#: For each blend: the features, and the brightness of the solver's image and of the data.
NUM_INPUTS = NUM_FEATURES + 2
#: A turn from 0 to 7 mirrors the rows if its first bit is set, then the columns, then transposes.
NUM_TURNS = 8
_DOWNWARD, _RIGHTWARD = [1, 4], [2, 5]  # The features that are a rise to the next pixel.
_BRIGHTNESS = 4.0  # What the range of the image counts for.


@cache
def default_options() -> ModelOptions:
    return ModelOptions.check(ModelArguments())


def network_inputs(values: Floats, noises: list[Noise], threads: Threads) -> Singles:
    """``(blend, input, row, column)``, from ``(row, column, blend)``."""
    result = np.zeros((len(noises), NUM_INPUTS, *values.shape[:2]), np.float32)
    contrast = contrast_of(noises)
    for blend, noise in enumerate(noises):
        plane = np.ascontiguousarray(values[..., blend : blend + 1])
        if not np.isnan(plane).all():
            _write_inputs(result[blend], plane, noise, contrast, threads)
    return result


def contrast_of(noises: list[Noise]) -> float:
    """One for all blends, so that an image without colour is not given any."""
    return max(float(noise.spread[0]) for noise in noises)


def turned(planes: Singles, turn: int) -> Singles:
    """A view of ``(..., row, column)``."""
    planes = planes[..., :: -1 if turn & 1 else 1, :: -1 if turn & 2 else 1]
    return planes.swapaxes(-1, -2) if turn & 4 else planes


def turned_back(planes: Singles, turn: int) -> Singles:
    return turned(turned(planes, turn & 4), turn & 3)


def turned_inputs(inputs: Singles, turn: int) -> Singles:
    """The inputs of the turned image, without solving it again."""
    result = turned(inputs, turn & 3).copy()
    for bit, rises, axis in (1, _DOWNWARD, -2), (2, _RIGHTWARD, -1):
        if turn & bit:  # Each rise moves to its other pixel, and the last pixel has none.
            result[:, rises] = -np.roll(result[:, rises], -1, axis)
            result.swapaxes(axis, -1)[:, rises, :, -1] = 0
    if turn & 4:
        result[:, _DOWNWARD + _RIGHTWARD] = result[:, _RIGHTWARD + _DOWNWARD]
    return turned(result, turn & 4)


def padded_inputs(inputs: Singles, step: int) -> Singles:
    """Mirrored at their far ends to a multiple of `step`, so that every turn has one grid."""
    for turn, axis in (1, -2), (2, -1):
        while missing := -inputs.shape[axis] % step:
            rim = inputs[:, :, -missing - 1 :] if turn == 1 else inputs[..., -missing - 1 :]
            mirrored = turned_inputs(rim, turn)
            mirrored = mirrored[:, :, :missing] if turn == 1 else mirrored[..., :missing]
            inputs = np.concatenate([inputs, mirrored], axis)
    return inputs


def _write_inputs(
    result: Singles, plane: Floats, noise: Noise, contrast: float, threads: Threads
) -> None:
    def look(maps: Planes, problem: Problem) -> Floats:
        evidence = evidence_of(maps, problem, replace(noise, spread=np.array([contrast])), 1.0)
        result[:NUM_FEATURES] = features(*evidence).values[..., 0]
        unit = _BRIGHTNESS * problem.units.scale[0] / contrast
        for index, planes in enumerate((maps, problem.data), start=NUM_FEATURES):
            result[index] = np.arcsinh(planes.field(0)[..., 0] * unit)
        return result[0]

    solve(plane, np.dtype(float), default_options(), noise, threads, keep_maps=False, finish=look)
