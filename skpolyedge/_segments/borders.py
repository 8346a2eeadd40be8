"""The borders between regions, with what is seen across each summed along it."""

import math
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._segments import columns
from skpolyedge._segments.groups import Array, Labels, distinct, neighbours
from skpolyedge._segments.pixels import Pixels
from skpolyedge._simd.scalar import kernel

#: How far beyond its two pixels a border is sampled, in units of length.
REACHES = 0, 2, 5
FAINTEST = 1e-4  # Of the probabilities that are told apart.


class Borders(NamedTuple):
    pairs: Labels  # (2, border)
    sums: Floats  # (border, column)
    #: Sums that change sign with the order of the pair: the normal, which points to the second
    #: region, and then the step for each reach and channel.
    signed: Floats

    @classmethod
    def between(cls, labels: Labels, pixels: Pixels) -> Self:
        strides = np.cumprod([1, *labels.shape[:0:-1]])[::-1]
        faces = [_faces(labels, axis) for axis in range(labels.ndim)]
        sides = [labels.take([f, f + stride]) for f, stride in zip(faces, strides, strict=True)]
        numbers, firsts = distinct(pairs := np.hstack(sides))
        values = pixels.values.reshape(len(pixels.values), -1)
        widths = np.add([columns.LEVELS, labels.ndim], len(REACHES) * len(values))
        borders = cls(pairs.take(firsts, 1), *(np.zeros((len(firsts), n)) for n in widths))
        maps = labels, pixels.probability, pixels.precision, pixels.holes
        flat = (*(array.ravel() for array in maps), values)
        for axis, own in enumerate(np.split(numbers, np.cumsum([len(f) for f in faces])[:-1])):
            unit, area = pixels.units[axis], pixels.bins[axis] / pixels.bins.prod()
            reaches = np.maximum(np.round(np.multiply(REACHES, unit)), range(len(REACHES)))
            line = axis, labels.shape[axis], strides[axis], area, 1.0 - min(unit, 1.0)
            _add_faces(faces[axis], own, line, reaches.astype(int), flat, tuple(borders))
        return borders

    @classmethod
    def of_faces(cls, pairs: Labels, *values: Array) -> Self:
        """The sums are the number of faces, and then those of the `values` on each."""
        sums = np.column_stack([np.ones(pairs.shape[1]), *values])
        return cls(pairs, sums, sums[:, :0].copy())._pooled()[0]

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        pairs, sums, signed = zip(*parts, strict=True)
        return cls(np.hstack(pairs), np.vstack(sums), np.vstack(signed))._pooled()[0]

    def renumbered(self, numbers: Labels) -> tuple[Self, Labels]:
        """After a merger. Also gives, for each new border, one of the old that it is made of."""
        return self._replace(pairs=numbers.take(self.pairs))._pooled()

    def _pooled(self) -> tuple[Self, Labels]:
        numbers, firsts = distinct(self.pairs)
        pooled = self.pairs.take(firsts, 1), self.sums.take(firsts, 0), self.signed.take(firsts, 0)
        numbers[firsts] = -1
        _add_borders(tuple(self), numbers, pooled)
        return type(self)(*pooled), firsts


def faces(labels: Labels, first_axis: int = 0) -> Array:
    """``(2, face)``: the flat indices of both pixels, wherever neighbours differ in their label."""
    strides = np.cumprod([1, *labels.shape[:0:-1]])[::-1]
    axes = range(first_axis, labels.ndim)
    return np.hstack([np.add.outer([0, strides[axis]], _faces(labels, axis)) for axis in axes])


def _faces(labels: Labels, axis: int) -> Array:
    """The flat indices of the pixels whose next along `axis` is in another region."""
    differs = np.zeros(labels.shape, bool)
    np.not_equal(*neighbours(labels, axis), out=neighbours(differs, axis)[0])
    return np.flatnonzero(differs)


@kernel
def _add_faces(
    faces: Array,
    numbers: Labels,
    line: tuple[int, int, int, float, float],
    reaches: Array,
    pixels: tuple[Array, ...],
    borders: tuple[Array, ...],
) -> None:
    axis, size, stride, area, coarseness = line
    labels, probability, precision, holes, values = pixels
    pairs, all_sums, all_signed = borders
    channels, heights = len(values), np.zeros(len(reaches))
    first_step = all_signed.shape[1] - len(reaches) * channels
    for face in range(len(faces)):
        pixel, sums, signed = faces[face], all_sums[numbers[face]], all_signed[numbers[face]]
        sign = 1.0 if labels[pixel] == pairs[0, numbers[face]] else -1.0
        sums[columns.LENGTH] += area
        sums[columns.COARSE] += area * coarseness
        signed[axis] += area * sign
        if holes[pixel] or holes[pixel + stride]:
            continue
        place = pixel // stride % size
        for k in range(len(reaches)):
            before = pixel - min(reaches[k], place) * stride
            after = pixel + min(reaches[k] + 1, size - 1 - place) * stride
            heights[k] = max(probability[before], probability[after])
            for c in range(channels):
                step = values[c, after] - values[c, before]
                sums[columns.LEVELS + k * channels + c] += area * (values[c, before] + step / 2)
                signed[first_step + k * channels + c] += area * sign * step
                sums[columns.SQUARED_STEP] += area * step * step / channels * (k == 1)
        top, near, far = heights[0], heights[1], heights[2]
        sums[columns.KNOWN] += area
        sums[columns.PROBABILITY] += area * top
        sums[columns.LOG_PROBABILITY] += area * math.log(top + FAINTEST)
        sums[columns.OVER_TENTH] += area * (top > 0.1)
        sums[columns.OVER_HALF] += area * (top > 0.5)
        sums[columns.NEAR_RISE] += area * max(top - near, 0.0)
        sums[columns.FAR_RISE] += area * max(top - far, 0.0)
        sums[columns.LOG_RISE] += area * math.log((top + FAINTEST) / (far + FAINTEST))
        sums[columns.ON_EDGE] += area * (top > max(near, 0.25))
        sums[columns.PRECISION] += area * precision[pixel]


@kernel
def _add_borders(parts: tuple[Array, ...], numbers: Labels, wholes: tuple[Array, ...]) -> None:
    """Add each part to the whole of its number, unless that is negative."""
    for part in range(len(numbers)):
        whole = numbers[part]
        if whole >= 0:
            sign = 1.0 if parts[0][0, part] == wholes[0][0, whole] else -1.0
            for column in range(parts[1].shape[1]):
                wholes[1][whole, column] += parts[1][part, column]
            for column in range(parts[2].shape[1]):
                wholes[2][whole, column] += sign * parts[2][part, column]
