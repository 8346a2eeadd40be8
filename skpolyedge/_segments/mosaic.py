"""Put the regions of tiles together, holding nothing of the whole image but its labels."""

from functools import partial

import numpy as np

from skpolyedge._segments.borders import Borders
from skpolyedge._segments.graph import Graph
from skpolyedge._segments.groups import Array, Labels, in_order, neighbours
from skpolyedge._segments.merging import merged
from skpolyedge._segments.scores import by_mean


class Mosaic:
    """Regions are joined where most of their common border is a seam that a tile saw through.

    A vote, because two tiles may differ by a pixel on where an edge crosses their seam.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.labels = np.empty(shape, np.int32)
        self.count = 0
        self.sizes: list[Array] = []
        self.borders: list[Borders] = []
        self.places: list[tuple[slice, ...]] = []

    def add(self, regions: Labels, core: tuple[slice, ...], place: tuple[slice, ...]) -> None:
        """Take the `core` of a tile's regions. Tiles come in row-major order."""
        if regions.shape == self.labels.shape == regions[core].shape:
            self.labels = regions
            return
        from skimage.measure import label

        pieces, count = label(regions[core], background=-1, return_num=True, connectivity=1)
        self.labels[place] = pieces + (self.count - 1)
        self.count += count
        self.sizes.append(np.bincount(pieces.ravel())[1:])
        self.places.append(place)
        parts = []
        for axis in range(regions.ndim):
            # One layer of the tile before, if there is one, brings in the seam.
            wider = [
                (*box[:axis], slice(box[axis].start - 1, box[axis].stop), *box[axis + 1 :])
                if place[axis].start
                else box
                for box in (place, core)
            ]
            here, there = neighbours(self.labels[wider[0]], axis)
            where = here != there
            is_edge = np.not_equal(*neighbours(regions[wider[1]], axis))[where]
            parts.append(Borders.of_faces(np.stack([here[where], there[where]]), is_edge))
        self.borders.append(Borders.joined(parts))

    def finished(self) -> Labels:
        """Connected regions, numbered from 1."""
        if self.places:
            graph = Graph.of_parts(Borders.joined(self.borders), np.concatenate(self.sizes))
            numbers = in_order(merged(graph, partial(by_mean, 0.5, 0)))
            for place in self.places:
                self.labels[place] = numbers[self.labels[place]]
        self.labels += 1
        return self.labels
