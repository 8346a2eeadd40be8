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

    def band(
        parts: list[Floats], width: int, results: dict[int, Floats], span: slice, own: Threads
    ) -> None:
        for index in range(span.start, span.stop):
            sources = _sources(parts, width, index, own, with_neighbours=stem == "slice")
            results[index] = network(stem, [with_sign(s, sign).single() for s in sources])

    def along(axis: int) -> Floats:
        *_, width = np.moveaxis(volumes[0], axis, 0).shape
        parts = [_padded(np.moveaxis(volume, axis, 0), width, threads) for volume in volumes]
        results: dict[int, Floats] = {}
        area = volumes[0].size // shape[axis]
        threads.over_rows(partial(band, parts, width, results), shape[axis], area)
        return np.moveaxis(np.stack([results.pop(i) for i in range(shape[axis])], 1), 1, axis + 1)

    threads = evidence.solved.threads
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


def _padded(volume: Floats, width: int, threads: Threads) -> Floats:
    """For each slice, the array of its `Planes`."""
    planes = Planes.blank((len(volume) * volume.shape[1], 1, 1, width), volume.dtype, threads)
    planes.field(0).reshape(*volume.shape[:2], width)[...] = volume
    return planes.mirrored().array.reshape(*volume.shape[:2], 1, 1, -1)


def _sources(
    parts: list[Floats], width: int, index: int, threads: Threads, *, with_neighbours: bool
) -> list[Planes]:
    """The features of one slice, from the `_padded` parts of `Evidence`."""
    own = Evidence(*(Planes(part[min(index, len(part) - 1)], width, threads) for part in parts))
    if not with_neighbours:
        return [features(*own)]

    def beside(part: Floats) -> Planes:
        """A slice beyond the ends is the solution here, which adds nothing."""
        near = (index + step for step in NEIGHBOURS)
        slices = [part[place] if 0 <= place < len(part) else own.solved.array for place in near]
        return Planes(np.concatenate(slices, 2), width, threads)

    solved, data = map(beside, parts[:2])
    return [features(*own), neighbour_features(own.solved, own.weight, own.level, data, solved)]
