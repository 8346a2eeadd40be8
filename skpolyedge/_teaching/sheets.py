"""The drawn parts of the images, cut into sheets at the working scale. Their total is bounded."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import groupby, pairwise, product
from typing import Any

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import Noise
from skpolyedge._teaching import drawings
from skpolyedge._teaching.drawings import Mask
from skpolyedge._teaching.examples import Examples
from skpolyedge._teaching.inputs import contrast_of
from skpolyedge._teaching.sight import Lens, Place, Sight

_SIDE, _MARGIN = 320, 32  # In working pixels: the most of a sheet's own, and the context round it.
_LARGEST_SIDE = 2048  # At full size.
_MOST_PIXELS, _MOST_FULL_PIXELS = 3e6, 2e7
_BLANK_CHANCE = 0.1  # Of a part without edges to be among the sheets, against one with them.


@dataclass(frozen=True)
class Sheet:
    values: Floats  # The blends, in units of the image's contrast, with the holes filled in.
    noises: list[Noise]  # In those units.
    is_hole: Mask
    distances: Floats  # To the nearest drawn edge.
    inside: Floats  # The share of each pixel that lies in an object.
    is_drawn: Mask
    is_left_out: Mask


def cut_sheets(
    examples: Examples, lens: Lens, left_out: Mapping[int, Place], rng: np.random.Generator
) -> Iterator[Sheet]:
    """`left_out` has a place in some of the images."""
    for index, chosen in groupby(_chosen_places(examples, lens, rng), lambda pair: pair[0]):
        pixels, drawing = examples.image(index), examples.drawing(index)
        noises, is_left_out = lens.noises(pixels), np.zeros(drawing.shape, bool)
        is_left_out[left_out.get(index, (slice(0),))] = True
        for _, place in chosen:
            sight = lens.sight(pixels[place], noises, place)
            sheet = _sheet(sight, drawing[place], is_left_out[place], examples.target, lens)
            if sheet.is_drawn.any():
                yield sheet


def _sheet(sight: Sight, drawing: Any, is_left_out: Mask, target: str, lens: Lens) -> Sheet:
    def share(marks: Mask) -> Floats:
        return lens.binning.shrunk(marks.astype(np.float32))

    labels, is_drawn = drawings.parts(drawing)
    offsets, contrast = [noise.offset[0] for noise in sight.noises], contrast_of(sight.noises)
    values = ((sight.values - offsets) / contrast).astype(np.float32)
    if (is_hole := np.isnan(values).any(-1)).any():
        nearest = scipy.ndimage.distance_transform_edt(is_hole, None, False, True)
        values = np.nan_to_num(values[*nearest])
    centres = (np.indices(is_hole.shape) + 0.5) * lens.scale - 0.5
    far = drawings.distances(drawing, target)
    return Sheet(
        values,
        [_in_units(noise, contrast) for noise in sight.noises],
        is_hole,
        scipy.ndimage.map_coordinates(far, centres, order=1, mode="nearest") / lens.scale,
        share(labels != 0),
        share(is_drawn & ~sight.is_hole) > 0.5,
        share(is_left_out) > 0.5,
    )


def _in_units(noise: Noise, unit: float) -> Noise:
    """Evenly spread over the frame, since a sheet is warped before it is solved."""
    sizes: dict[str, Any] = {n: getattr(noise, n) / unit for n in ("spread", "sigma", "effective")}
    return replace(noise, offset=np.zeros(1), position=None, **sizes)


def _chosen_places(
    examples: Examples, lens: Lens, rng: np.random.Generator
) -> list[tuple[int, Place]]:
    """The image and the place of each sheet: all there are, or a random choice that fits."""
    places, chances, side = [], [], min(_SIDE * lens.scale, _LARGEST_SIDE)
    for index in range(len(examples.drawings)):
        drawing = examples.drawing(index)
        is_drawn, edges = drawings.parts(drawing)[1], drawings.edge_pixels(drawing, examples.target)
        for cell in product(*(_spans(is_drawn.any(1 - axis), side) for axis in (0, 1))):
            if is_drawn[cell].any():
                places.append((index, lens.tile(cell, edges.shape, _MARGIN).outer))
                chances.append(1.0 if edges[cell].any() else _BLANK_CHANCE)
    waits = rng.exponential(size=len(places)) / chances
    waits[np.argmax(chances)] = 0  # At least one has edges.
    order = np.argsort(waits)
    sizes = [math.prod(span.stop - span.start for span in places[i][1]) for i in order]
    most = max(min(_MOST_PIXELS * lens.scale**2, _MOST_FULL_PIXELS), sizes[0])
    return [places[i] for i in np.sort(order[np.cumsum(sizes) <= most])]


def _spans(is_drawn: Any, side: float) -> list[slice]:
    if not len(places := np.flatnonzero(is_drawn)):
        return []
    first, last = int(places[0]), int(places[-1]) + 1
    count = math.ceil((last - first) / side)
    cuts = (first + (last - first) * i // count for i in range(count + 1))
    return [slice(*ends) for ends in pairwise(cuts)]
