"""The drawn parts of the images, cut into patches at the working scale. Their total is bounded."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import groupby, pairwise, product
from typing import Any

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import Noise
from skpolyedge._run.tiles import Place
from skpolyedge._teaching import drawings
from skpolyedge._teaching.drawings import Mask
from skpolyedge._teaching.examples import Examples
from skpolyedge._teaching.features import contrast_of
from skpolyedge._teaching.preprocessor import Prepared, Preprocessor
from skpolyedge._teaching.targets import drawn_pixels, filled, target_maps

_SIDE, _MARGIN = 320, 32  # In working pixels: the most of a patch's own, and the context round it.
_LARGEST_SIDE = 2048  # At full size.
_MOST_PIXELS, _MOST_FULL_PIXELS = 3e6, 2e7
_BLANK_CHANCE = 0.1  # Of a part without edges to be among the patches, against one with them.


@dataclass(frozen=True)
class Patch:
    values: Floats  # The components, in units of the image's contrast, with the holes filled in.
    noises: list[Noise]  # In those units.
    is_hole: Mask
    targets: (
        Floats  # The distance to the nearest drawn edge, the inside, the core and their weight.
    )
    is_drawn: Mask
    is_left_out: Mask


def cut_patches(
    examples: Examples, scale: float, left_out: Mapping[int, Place], rng: np.random.Generator
) -> Iterator[Patch]:
    """`left_out` has a place in some of the images."""
    preprocessor = examples.preprocessor(scale)
    for index, chosen in groupby(_chosen_places(examples, preprocessor, rng), lambda pair: pair[0]):
        pixels, drawing = examples.image(index), examples.drawing(index)
        is_left_out = np.zeros(drawing.shape, np.float32)
        is_left_out[left_out.get(index, (slice(0),))] = 1
        for _, place in chosen:
            prepared = preprocessor(pixels[place], examples.noises(index).part(*place))
            maps, is_drawn = target_maps(
                drawing[place], prepared.is_hole, prepared.values, examples.target, preprocessor
            )
            if is_drawn.any():
                is_out = preprocessor.binning.shrunk(is_left_out[place]) > 0.5
                yield Patch(*_normalised(prepared), maps, is_drawn, is_out)


def _normalised(prepared: Prepared) -> tuple[Floats, list[Noise], Mask]:
    offsets, contrast = [noise.offset[0] for noise in prepared.noises], contrast_of(prepared.noises)
    values = ((prepared.values - offsets) / contrast).astype(np.float32)
    noises = [_in_units(noise, contrast) for noise in prepared.noises]
    return filled(values), noises, np.isnan(values).any(-1)


def _in_units(noise: Noise, unit: float) -> Noise:
    """Evenly spread over the frame, since a patch is warped before it is solved."""
    sizes: dict[str, Any] = {n: getattr(noise, n) / unit for n in ("spread", "sigma", "effective")}
    return replace(noise, offset=np.zeros(1), position=None, **sizes)


def _chosen_places(
    examples: Examples, preprocessor: Preprocessor, rng: np.random.Generator
) -> list[tuple[int, Place]]:
    """The image and the place of each patch: all there are, or a random choice that fits."""
    places, chances, side = [], [], min(_SIDE * preprocessor.scale, _LARGEST_SIDE)
    for index in range(len(examples.drawings)):
        drawing = examples.drawing(index)
        is_drawn = drawn_pixels(drawing, examples.target)
        edges = drawings.edge_pixels(drawing, examples.target) | (examples.target == "scribbles")
        for cell in product(*(_spans(is_drawn.any(1 - axis), side) for axis in (0, 1))):
            if is_drawn[cell].any():
                places.append((index, preprocessor.tile(cell, edges.shape, _MARGIN).outer))
                chances.append(1.0 if edges[cell].any() else _BLANK_CHANCE)
    waits = rng.exponential(size=len(places)) / chances
    waits[np.argmax(chances)] = 0  # At least one has edges.
    order = np.argsort(waits)
    sizes = [math.prod(span.stop - span.start for span in places[i][1]) for i in order]
    most = max(min(_MOST_PIXELS * preprocessor.scale**2, _MOST_FULL_PIXELS), sizes[0])
    return [places[i] for i in np.sort(order[np.cumsum(sizes) <= most])]


def _spans(is_drawn: Any, side: float) -> list[slice]:
    if not len(places := np.flatnonzero(is_drawn)):
        return []
    first, last = int(places[0]), int(places[-1]) + 1
    count = math.ceil((last - first) / side)
    cuts = (first + (last - first) * i // count for i in range(count + 1))
    return [slice(*ends) for ends in pairwise(cuts)]
