"""Random crops of the example sets, flipped, rotated and negated, as a network sees them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from canvas import Array
from example_sets import CLEAN, DATA, LEVEL, SOLVED, TARGETS, WEIGHT, ExampleSet
from run import Run

from skpolyedge._nn.features import NEIGHBOURS, features, neighbour_features
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads

# Sides that the strides do not divide, and strips, teach the borders that inference will meet.
_STRIPS = {(5, 96): 0.015, (96, 2): 0.005}
SMALL_CROPS = {(64, 64): 0.25, (75, 86): 0.33, (108, 109): 0.3, (144, 144): 0.1} | _STRIPS
LARGE_CROPS = {(64, 64): 0.08, (91, 102): 0.33, (132, 137): 0.37, (176, 176): 0.2} | _STRIPS


class Source(NamedTuple):
    examples: ExampleSet
    stem: str  # "image" takes the first blend of a colour set; "pair" the others; "slice" volumes.
    share: float


class Batch(NamedTuple):
    """Arrays are ``(crop, row, column, channel)``."""

    stem: str
    features: Array
    corrections: Array  # In units of the noise.
    targets: Array


@dataclass
class Batches:
    """Each batch mixes the sources of one stem. Targets must not change when they are flipped."""

    run: Run
    sources: Sequence[Source]
    crops: Mapping[tuple[int, int], float]
    pixels: int = 56_000
    negated: float = 0.25  # Bright objects on a dark ground are the commoner.
    favour: int | None = None  # The number of each example that says how often to draw it.

    def __post_init__(self) -> None:
        self._threads, self._sets = Threads(), []
        for source in self.sources:
            layers, numbers = source.examples.load(self.run)
            odds = np.ones(len(layers)) if self.favour is None else numbers[:, 0, self.favour]
            self._sets.append((layers, numbers[..., :2], np.cumsum(odds, dtype=float)))

    def __call__(self, rng: np.random.Generator) -> Batch:
        shares = np.array([source.share for source in self.sources])
        stem = self.sources[rng.choice(len(shares), p=shares / shares.sum())].stem
        shares *= [source.stem == stem for source in self.sources]
        size = np.array(list(self.crops)[rng.choice(len(self.crops), p=list(self.crops.values()))])
        sides = np.array([source.examples.shape[-2] for source in self.sources])
        size = np.minimum(size, sides[shares > 0].max() - 3 * (stem == "slice") * rng.integers(2))
        shares *= sides >= size.max()
        count, channels = min(round(self.pixels / size.prod()), 160), 3 if stem == "pair" else 1
        crops, numbers = [], []
        for chosen in rng.choice(len(shares), count, p=shares / shares.sum()):
            layers, rows, odds = self._sets[chosen]
            index = np.searchsorted(odds, rng.random() * odds[-1])
            crops.append(self._crop(rng, layers[index, :channels], size))
            numbers.append(rows[index, :channels])
        layers, numbers = np.array(crops), np.array(numbers)
        if stem == "slice":
            return self._slices(layers[:, 0], numbers[:, 0])
        order = [0] if stem == "image" else [*rng.permutation([1, 2]), 0]
        seen = np.concatenate([self._features(layers[:, c], numbers[:, c]) for c in order], -1)
        corrections = np.stack([_correction(layers[:, c]) for c in order[:2]], -1)
        return Batch(stem, seen, corrections, np.moveaxis(layers[:, 0, TARGETS:], 1, -1))

    def _crop(self, rng: np.random.Generator, example: Array, size: Array) -> Array:
        axes = np.arange(2, example.ndim)
        equal = np.flatnonzero(np.equal(example.shape[2:], example.shape[-1])) + 2
        axes[equal - 2] = rng.permutation(equal)
        example = example.transpose(0, 1, *axes)
        example = np.flip(example, tuple(axes[rng.random(len(axes)) < 0.5]))
        top, left = rng.integers(np.subtract(example.shape[-2:], size) + 1)
        crop = example[..., top : top + size[0], left : left + size[1]]
        if crop.ndim == 5:
            places = rng.integers(depth := crop.shape[2]) + np.array([0, *NEIGHBOURS])
            crop = crop[:, :, places.clip(0, depth - 1)]
            for beyond in np.flatnonzero((places < 0) | (places >= depth)):
                crop[:, DATA, beyond] = crop[:, SOLVED, beyond] = crop[:, SOLVED, 0]
        crop = np.array(crop, order="C")
        for channel in np.flatnonzero(
            rng.random(len(crop)) < [self.negated, 0.5, 0.5][: len(crop)]
        ):
            for layer in SOLVED, DATA, CLEAN:
                crop[channel, layer] *= -1
        return crop

    def _planes(self, layer: Array) -> Planes:
        """Each crop is a channel, and any axis after the crops' holds fields."""
        layer = layer.reshape(len(layer), -1, *layer.shape[-2:])
        shape = np.take(layer.shape, (2, 0, 1, 3)).tolist()
        planes = Planes.blank(shape, np.float32, self._threads)
        planes.values[...] = layer.transpose(1, 2, 3, 0)
        return planes.mirrored()

    def _features(self, layers: Array, numbers: Array) -> Array:
        inputs = [self._planes(layers[:, layer]) for layer in (SOLVED, DATA, WEIGHT, LEVEL)]
        return _as_crops(features(*inputs, *map(inputs[0].constant, numbers.T)))

    def _slices(self, layers: Array, numbers: Array) -> Batch:
        own, beside = layers[:, :, 0], layers[:, :, 1:]
        inputs = own[:, SOLVED], own[:, WEIGHT], own[:, LEVEL], beside[:, DATA], beside[:, SOLVED]
        neighbours = _as_crops(neighbour_features(*map(self._planes, inputs)))
        seen = np.concatenate([self._features(own, numbers), neighbours], -1)
        targets = np.moveaxis(own[:, TARGETS:], 1, -1)
        return Batch("slice", seen, _correction(own)[..., None], targets)


def with_strips(
    batches: Batches, strips: Sequence[ExampleSet], share: float = 0.015
) -> Callable[..., Batch]:
    """Now and then a batch of images that are only a few rows tall, and were solved as such."""
    others = [
        replace(batches, sources=[Source(strip, "image", 1)], crops={strip.shape[:2]: 1.0})
        for strip in strips
    ]
    return lambda rng: (others[rng.integers(len(others))] if rng.random() < share else batches)(rng)


def _as_crops(planes: Planes) -> Array:
    return planes.values.transpose(3, 1, 2, 0)


def _correction(layers: Array) -> Array:
    weight, level = layers[:, WEIGHT], layers[:, LEVEL]
    noise = np.where(weight > 0, np.sqrt(level / (weight + 1e-30)), level)
    return (layers[:, CLEAN] - layers[:, SOLVED]) / noise
