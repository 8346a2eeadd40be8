"""Parts of the drawings that training does not see at first. They settle what it cannot."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from skpolyedge._edges.thresholds import grade, hysteresis
from skpolyedge._nn.layers import Singles
from skpolyedge._nn.unet import UNet
from skpolyedge._nn.weights import Weights
from skpolyedge._simd.threads import Threads
from skpolyedge._teaching import drawings
from skpolyedge._teaching.examples import Examples, Piece
from skpolyedge._teaching.features import mean_logits, network_inputs
from skpolyedge._teaching.model import crests, default_logit
from skpolyedge._teaching.preprocessor import Place, Preprocessor
from skpolyedge.metrics import edge_f1_score

_SHARE, _MOST_EDGE_PIXELS = 0.25, 6000  # Of the edges of each piece, and of all together.
_MARGIN, _FLIPS = 32, 4
#: The upper levels of the hysteresis that are tried. The lower is a fixed share of each.
LEVELS, LOW_SHARE = np.linspace(0.2, 0.8, 7), 0.6


def left_out_places(examples: Examples) -> dict[int, Place]:
    """A strip of each piece. It lies across the edges, so that a lone line is cut and not lost."""
    places = {}
    for number, piece in enumerate(examples.pieces):
        edges = np.nonzero(drawings.thin_edges(piece.drawing, examples.target))
        axis = int(np.argmax([along.std() for along in edges]))
        share = min(_SHARE, _MOST_EDGE_PIXELS / len(examples.pieces) / len(edges[0]))
        is_drawn = drawings.parts(piece.drawing)[1]
        (box,) = scipy.ndimage.find_objects(is_drawn.view(np.uint8))
        ends = [[span.start, span.stop] for span in box]
        side = number % 2  # Of the piece, so that not every image loses the same.
        ends[axis][1 - side] = int(np.quantile(edges[axis], abs(side - share)))
        if ends[axis][0] < ends[axis][1]:
            places[piece.index] = _within(piece, ends)
    return places


def _within(piece: Piece, ends: list[list[int]]) -> Place:
    pairs = zip(piece.place, ends, strict=True)
    return tuple(slice(span.start + first, span.start + last) for span, (first, last) in pairs)


@dataclass(frozen=True)
class _Part:
    inputs: Singles
    shape: tuple[int, ...]  # At full size.
    core: Place
    truth: np.ma.MaskedArray
    is_inside: drawings.Mask


class Validation:
    """The parts that were left out, at one scale."""

    def __init__(
        self,
        examples: Examples,
        preprocessor: Preprocessor,
        places: dict[int, Place],
        threads: Threads,
    ) -> None:
        self._preprocessor, self._threads = preprocessor, threads
        self._parts = list(self._set(examples, places))

    def __bool__(self) -> bool:
        return any(part.truth.filled(False).any() for part in self._parts)

    def taught_logits(self, weights: Weights, num_flips: int = _FLIPS) -> list[Singles]:
        """For each part, of an edge and of the inside."""
        network = UNet(weights)
        return [mean_logits(network, q.inputs, num_flips, self._threads) for q in self._parts]

    def default_logits(self, weights: Weights) -> list[Singles]:
        network = UNet(weights)
        return [default_logit(network, q.inputs, self._threads) for q in self._parts]

    def scores(self, logits: Sequence[Singles], tolerance: float) -> Singles:
        """The edge F1 at each of the `LEVELS`."""
        heights = []
        for part, logit in zip(self._parts, logits, strict=True):
            probability = self._preprocessor.binning.enlarged(
                scipy.special.expit(logit), part.shape
            )
            heights.append((crests(probability, True, self._threads), part.core))
        truths = [part.truth for part in self._parts]

        def score(level: float) -> float:
            found = [hysteresis(grade(h, LOW_SHARE * level, level))[core] for h, core in heights]
            return edge_f1_score(truths, found, tolerance=tolerance)

        return np.array([score(level) for level in LEVELS], np.float32)

    def overlap(self, logits: Sequence[Singles]) -> float:
        """Of the found inside and the drawn one: their intersection over their union."""
        both = either = 0
        for part, logit in zip(self._parts, logits, strict=True):
            is_found = self._preprocessor.binning.enlarged(logit, part.shape)[part.core] > 0
            is_found &= ~np.ma.getmaskarray(part.truth)
            both += int(np.sum(is_found & part.is_inside))
            either += int(np.sum(is_found | part.is_inside))
        return both / max(either, 1)

    def _set(self, examples: Examples, places: dict[int, Place]) -> Iterator[_Part]:
        for index, place in places.items():
            pixels, drawing = examples.image(index), examples.drawing(index)
            tile = self._preprocessor.tile(place, drawing.shape, _MARGIN)
            prepared = self._preprocessor(
                pixels[tile.outer], self._preprocessor.measure(pixels).part(*tile.outer)
            )
            drawing = drawing[tile.outer]
            labels, is_drawn = drawings.parts(drawing)
            is_unknown = prepared.is_hole | ~is_drawn
            truth = np.ma.masked_array(drawings.thin_edges(drawing, examples.target), is_unknown)
            inputs = network_inputs(prepared.values, prepared.noises, self._threads)
            is_inside = (labels != 0) & ~is_unknown
            yield _Part(inputs, truth.shape, tile.core, truth[tile.core], is_inside[tile.core])
