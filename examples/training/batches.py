"""Random crops of the training set, turned, mirrored and negated, as the network sees them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from canvas import Array

from skpolyedge._refine.features import NEIGHBOURS, features, neighbour_features
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads

SOLVED, DATA, WEIGHT, LEVEL, CLEAN, EDGES = range(6)
# Sides that the strides do not divide, and strips, teach the borders that inference will meet.
_STRIPS = {(5, 96): 0.015, (96, 2): 0.005}
_CROPS = {
    "denoising": {(64, 64): 0.3, (75, 86): 0.33, (108, 109): 0.27, (144, 144): 0.08} | _STRIPS,
    "edges": {(64, 64): 0.08, (91, 102): 0.33, (132, 137): 0.37, (176, 176): 0.2} | _STRIPS,
}
_NEGATED = 0.25  # Bright objects on a dark ground are the commoner.
_RELIEF_SHARE = 0.22  # Of the edge network's grey batches, once that set is there.


@dataclass(frozen=True)
class Batch:
    """Arrays are ``(crop, row, column, channel)``."""

    entrance: str
    features: Array
    corrections: Array  # In units of the noise.
    edges: Array


class Batches:
    def __init__(self, folder: Path, task: str, pixels: int, *, evenly: bool = False) -> None:
        self.task, self.pixels, self.evenly, self.threads = task, pixels, evenly, Threads()
        self.sets = {
            path.stem: (np.load(path, "r"), np.load(path.with_stem(f"{path.stem}_numbers")))
            for path in sorted(folder.glob("*.npy"))
            if not path.stem.endswith("_numbers")
        }

    def draw(self, rng: np.random.Generator, entrance: str) -> Batch:
        sizes = _CROPS[self.task]
        size = list(sizes)[rng.choice(len(sizes), p=list(sizes.values()))]
        name = {"image": "grey", "pair": "colour", "slice": "volume"}[entrance]
        if entrance == "image" and "colour" in self.sets and rng.random() < 0.08:
            name = "colour"
        has_relief = self.task == "edges" and "relief" in self.sets
        if name == "grey" and has_relief and rng.random() < _RELIEF_SHARE:
            name = "relief"
        examples, numbers = self.sets[name]
        size = np.minimum(size, examples.shape[-1] - (entrance == "slice") * rng.integers(2) * 3)
        shares = np.float64(numbers[:, 0, 2 if self.task == "denoising" else 3]) ** (
            not self.evenly
        )
        count, numbers = min(round(self.pixels / size.prod()), 64), numbers[..., :2]
        chosen = rng.choice(len(examples), count, p=shares / shares.sum())
        crops = [self._crop(rng, examples[index], size) for index in chosen]
        if entrance == "slice":
            return self._slices(np.concatenate(crops), numbers[chosen, 0])
        layers, numbers = np.array(crops), numbers[chosen]
        order = [0] if entrance == "image" else [*rng.permutation([1, 2]), 0]
        seen = [self._features(layers[:, c], numbers[:, c]) for c in order]
        corrections = [_correction(layers[:, c]) for c in order[:2]]
        return Batch(
            entrance, np.concatenate(seen, -1), np.stack(corrections, -1), layers[:, 0, EDGES]
        )

    def _crop(self, rng: np.random.Generator, example: Array, size: Array) -> Array:
        axes = np.arange(2, example.ndim)
        example = example.transpose(0, 1, *rng.permutation(axes))
        example = np.flip(example, tuple(axes[rng.random(len(axes)) < 0.5]))
        top, left = rng.integers(np.subtract(example.shape[-2:], size) + 1)
        crop = example[..., top : top + size[0], left : left + size[1]]
        if crop.ndim == 5:
            places = rng.integers(crop.shape[2]) + np.array([0, *NEIGHBOURS])
            crop = crop[:, :, places.clip(0, crop.shape[2] - 1)]
        crop = np.array(crop)
        is_negated = rng.random(len(crop)) < [_NEGATED, 0.5, 0.5][: len(crop)]
        for layer in SOLVED, DATA, CLEAN:
            crop[is_negated, layer] *= -1
        return crop

    def _planes(self, layer: Array) -> Planes:
        """Each crop is a channel, and any axis after the crops' holds fields."""
        layer = layer.reshape(len(layer), -1, *layer.shape[-2:])
        planes = Planes.blank(np.take(layer.shape, (2, 0, 1, 3)).tolist(), np.float32, self.threads)
        planes.values[...] = layer.transpose(1, 2, 3, 0)
        return planes.mirrored()

    def _features(self, layers: Array, numbers: Array) -> Array:
        inputs = [self._planes(layers[:, layer]) for layer in (SOLVED, DATA, WEIGHT, LEVEL)]
        return _as_crops(features(*inputs, *map(inputs[0].constant, numbers.T)))

    def _slices(self, layers: Array, numbers: Array) -> Batch:
        own, beside = layers[:, :, 0], layers[:, :, 1:]
        inputs = own[:, SOLVED], own[:, WEIGHT], own[:, LEVEL], beside[:, DATA], beside[:, SOLVED]
        seen = (
            self._features(own, numbers),
            _as_crops(neighbour_features(*map(self._planes, inputs))),
        )
        return Batch("slice", np.concatenate(seen, -1), _correction(own)[..., None], own[:, EDGES])


def _as_crops(planes: Planes) -> Array:
    return planes.values.transpose(3, 1, 2, 0)


def _correction(layers: Array) -> Array:
    weight, level = layers[:, WEIGHT], layers[:, LEVEL]
    noise = np.where(weight > 0, np.sqrt(level / (weight + 1e-30)), level)
    return (layers[:, CLEAN] - layers[:, SOLVED]) / noise
