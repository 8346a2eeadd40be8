"""A network's outputs in a volume: what it makes of the slices along each axis.

Each slice comes with its neighbours, so a surface that lies flat in it is seen too.
"""

import operator
from functools import partial, reduce

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._nn.features import NEIGHBOURS, Evidence, features, neighbour_features, with_sign
from skpolyedge._nn.unet import UNet
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads

_LEAST_SIDE = 8  # The slices that cut across a shorter axis are strips, in which little is seen.


def along_axes(
    network: UNet,
    stem: str,
    evidence: Evidence,
    channel: int,
    sign: float,
    shape: tuple[int, ...],
) -> list[Floats]:
    """``(output, *shape)`` for each axis. The rows of `evidence` are those of all the slices."""

    def band(parts: list[Floats], results: dict[int, Floats], span: slice, own: Threads) -> None:
        for index in range(span.start, span.stop):
            sources = _sources(parts, index, own, with_neighbours=stem == "slice")
            results[index] = network(stem, [with_sign(s, sign).single() for s in sources])

    def along(axis: int) -> Floats:
        # Across the last axis, a slice in place would take a cache line for each voxel.
        parts = [np.ascontiguousarray(np.moveaxis(volume, axis, 0)) for volume in volumes]
        results: dict[int, Floats] = {}
        area = volumes[0].size // shape[axis]
        evidence.solved.threads.over_rows(partial(band, parts, results), shape[axis], area)
        return np.moveaxis(np.stack([results.pop(i) for i in range(shape[axis])], 1), 1, axis + 1)

    least = min(_LEAST_SIDE, sorted(shape)[1])
    axes = [axis for axis in range(3) if min(np.delete(shape, axis)) >= least]
    volumes = [as_volume(planes, channel, shape) for planes in evidence]
    return [along(axis) for axis in axes]


def mean(maps: list[Floats]) -> Floats:
    return reduce(operator.iadd, maps) / len(maps)


def as_volume(planes: Planes, channel: int, shape: tuple[int, ...]) -> Floats:
    """One channel in that `shape`, or as one voxel if the planes are constant."""
    values = planes.field(0)[..., min(channel, planes.channels - 1)]
    if values.size == np.prod(shape):
        return values.reshape(shape)
    return values[:1, :1].reshape([1] * len(shape))


def _sources(
    volumes: list[Floats], index: int, threads: Threads, *, with_neighbours: bool
) -> list[Planes]:
    """The features of one slice. `volumes` has the parts of `Evidence`."""
    solved, data = volumes[:2]

    def cut(volume: Floats, places: list[int]) -> Planes:
        """These slices as fields. One beyond the ends is the solution here, which adds nothing."""
        shape = volume.shape[1], 1, len(places), solved.shape[2]
        planes = Planes.blank(shape, volume.dtype, threads)
        planes.values[..., 0] = volume.take(places, 0, mode="clip")
        for field, place in enumerate(places):
            if not 0 <= place < len(solved):
                planes.values[field, ..., 0] = solved[index]
        return planes.mirrored()

    own = Evidence(*(cut(volume, [index]) for volume in volumes))
    if not with_neighbours:
        return [features(*own)]
    beside = (cut(volume, [index + step for step in NEIGHBOURS]) for volume in (data, solved))
    return [features(*own), neighbour_features(own.solved, own.weight, own.level, *beside)]
