"""Finish a solved volume: the mean of what the network makes of its slices along each axis.

Each slice comes with its neighbours, so a surface that lies flat in it is seen too.
"""

from functools import partial

import numpy as np

from skpolyedge._input.options import ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import Noise
from skpolyedge._model.wanted import Wanted
from skpolyedge._refine.evidence import correction_share, evidence_of, varied_channels
from skpolyedge._refine.features import (
    NEIGHBOURS,
    Evidence,
    corrected,
    features,
    neighbour_features,
)
from skpolyedge._refine.images import probability_of
from skpolyedge._refine.network import denoising_network, edge_network
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads
from skpolyedge._solver.problem import Problem

_LEAST_SIDE = 8  # The slices that cut across a shorter axis are strips, in which little is seen.


def refine_volume(
    noise: Noise,
    options: ModelOptions,
    wanted: Wanted,
    maps: Planes,
    problem: Problem,
    shape: tuple[int, ...],
) -> Floats | None:
    """As `refine_image`, for planes whose rows are those of all the slices of `shape`."""
    evidence = evidence_of(maps, problem, noise, options.smoothing)
    least = min(_LEAST_SIDE, sorted(shape)[1])
    axes = [axis for axis in range(3) if min(np.delete(shape, axis)) >= least]
    corrections = np.zeros((maps.channels, *shape), np.float32)
    probability = np.zeros(shape, np.float32)
    for channel in varied_channels(problem):
        total = np.zeros(shape, np.float32)
        volumes = [_as_volume(planes, channel, shape) for planes in evidence]
        for axis in axes:
            # Across the last axis, a slice in place would take a cache line for each voxel.
            turned = [
                v if v.size == 1 else np.ascontiguousarray(np.moveaxis(v, axis, 0)) for v in volumes
            ]
            results = np.zeros((2, *turned[0].shape), np.float32)
            task = partial(_refine_slices, turned, wanted, results)
            maps.threads.over_rows(task, shape[axis], total.size // shape[axis])
            total += np.moveaxis(results[0], 0, axis)
            corrections[channel] += np.moveaxis(results[1], 0, axis)
        total *= _as_volume(problem.observed, channel, shape) / len(axes)
        np.maximum(probability, total, out=probability)
    if Wanted.DENOISED in wanted:
        corrections *= correction_share(options.smoothing) / len(axes)
        rows = maps.holding(corrections.reshape(maps.channels, -1, shape[2]).transpose(1, 2, 0))
        maps.array[:, :, :1] = corrected(maps, rows, evidence.weight, evidence.level).array
    return probability if Wanted.PROBABILITY in wanted else None


def _as_volume(planes: Planes, channel: int, shape: tuple[int, ...]) -> Floats:
    """Of one voxel if the planes are constant."""
    values = planes.field(0)[..., min(channel, planes.channels - 1)]
    return values.reshape(shape) if len(values) == shape[0] * shape[1] else values[None, :1, :1]


def _refine_slices(
    volumes: list[Floats], wanted: Wanted, results: Floats, span: slice, threads: Threads
) -> None:
    """`volumes` has the parts of `Evidence`. `results` takes the probability and the correction."""
    solved, data = volumes[:2]

    def cut(volume: Floats, places: list[int]) -> Planes:
        """These slices as fields."""
        shape = volume.shape[1], 1, len(places), solved.shape[2]
        planes = Planes.blank(shape, volume.dtype, threads)
        planes.values[..., 0] = volume.take(places, 0, mode="clip")
        return planes.mirrored()

    for index in range(span.start, span.stop):
        own = Evidence(*(cut(volume, [index]) for volume in volumes))
        beside = (cut(volume, [index + step for step in NEIGHBOURS]) for volume in (data, solved))
        seen = features(*own), neighbour_features(own.solved, own.weight, own.level, *beside)
        sources = [planes.single() for planes in seen]
        if Wanted.PROBABILITY in wanted:
            results[0, index] = probability_of(edge_network()("slice", sources))
        if Wanted.DENOISED in wanted:
            denoising_network()("slice", sources, [results[1, index]] * 2)
