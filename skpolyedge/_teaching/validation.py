"""Score a network on parts of the drawings: above all, on those that training does not see."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from skpolyedge._edges.thresholds import grade, hysteresis
from skpolyedge._model.arrays import Floats
from skpolyedge._nn.layers import Singles
from skpolyedge._nn.passes import sigmoid
from skpolyedge._nn.unet import UNet
from skpolyedge._nn.weights import Weights
from skpolyedge._run.tiles import Place
from skpolyedge._simd.threads import Threads
from skpolyedge._teaching import drawings
from skpolyedge._teaching.drawings import Mask
from skpolyedge._teaching.examples import Examples, Piece
from skpolyedge._teaching.features import network_inputs
from skpolyedge._teaching.model import Model, crests, default_logits
from skpolyedge._teaching.preprocessor import Preprocessor
from skpolyedge._teaching.regions import regions
from skpolyedge._teaching.targets import band, drawn_pixels, marked_pixels, target_maps
from skpolyedge.metrics import edge_f1_score

_SHARE, _MOST_MARKS = 0.25, 6000  # Of the marked pixels of each piece, and of all together.
_LEAST_MARKS = 30  # Fewer can judge nothing.
_MARGIN = 32
TOLERANCE = 2.5  # In pixels. A drawn line is not exact.
_SAMPLE_COUNT, _SAMPLE_SIDE = 4, 320
#: The upper levels of the hysteresis that are tried. The lower is a fixed share of each.
LEVELS, LOW_SHARE = np.linspace(0.2, 0.8, 7), 0.6
_INSIDE_LEVELS, _SUREST = np.linspace(-2.5, 2.5, 11), 3.5  # Logits.
_NEARLY = 0.88  # Objects grown from strokes are too small, so a level this good is better if lower.
# An object must reach this share of this quantile of the peaks of those that were learned.
_OF_PEAKS, _LOW_PEAKS = 0.7, 0.25


def left_out_places(examples: Examples) -> dict[int, Place]:
    """A strip of each piece. It lies across the marks, so that a lone line is cut and not lost."""
    places = {}
    for number, piece, marks in _marked(examples):
        axis = int(np.argmax([along.std() for along in marks]))
        share = min(_SHARE, _MOST_MARKS / len(examples.pieces) / len(marks[0]))
        (box,) = scipy.ndimage.find_objects(np.uint8(drawn_pixels(piece.drawing, examples.target)))
        ends = [[span.start, span.stop] for span in box]
        side = number % 2  # Of the piece, so that not every image loses the same.
        ends[axis][1 - side] = int(np.quantile(marks[axis], abs(side - share)))
        if ends[axis][0] < ends[axis][1]:
            places[piece.index] = _within(piece, ends)
    return places


def sample_places(examples: Examples, scale: float) -> dict[int, Place]:
    """A few squares of bounded size, each round one of the marks in the middle of a piece."""
    places, side = {}, round(_SAMPLE_SIDE * scale)
    for _, piece, marks in list(_marked(examples))[:_SAMPLE_COUNT]:
        points, shape = np.transpose(marks), np.array(piece.drawing.shape)
        middle = points[np.abs(points - np.median(points, 0)).sum(1).argmin()]
        first = np.minimum(middle - side // 2, shape - side).clip(0)
        places[piece.index] = _within(piece, np.c_[first, np.minimum(first + side, shape)].tolist())
    return places


def _marked(examples: Examples) -> Iterator[tuple[int, Piece, Any]]:
    for number, piece in enumerate(examples.pieces):
        if (marks := marked_pixels(piece.drawing, examples.target)).any():
            yield number, piece, np.nonzero(marks)


def _within(piece: Piece, ends: list[list[int]]) -> Place:
    pairs = zip(piece.place, ends, strict=True)
    return tuple(slice(span.start + first, span.start + last) for span, (first, last) in pairs)


@dataclass(frozen=True)
class _Part:
    """A place and its margin. Only the place counts."""

    inputs: Singles
    counts: Mask  # At the working scale.
    targets: Floats  # The band round the edges, and the inside.
    is_hole: Mask
    is_scored: Mask
    labels: Any
    marks: Mask


class Validation:
    """Some places of the drawings, at one scale. Logits come as an array for each place."""

    def __init__(
        self, examples: Examples, scale: float, places: dict[int, Place], threads: Threads
    ) -> None:
        self._examples, self._threads = examples, threads
        preprocessor = examples.preprocessor(scale)
        self._parts = [self._part(preprocessor, *item) for item in places.items()]

    def __bool__(self) -> bool:
        return sum(int(np.sum(p.marks & p.is_scored)) for p in self._parts) >= _LEAST_MARKS

    def logits(self, weights: Weights, num_flips: int = 1) -> list[Singles]:
        network = UNet(weights)
        return [default_logits(network, p.inputs, self._threads, num_flips) for p in self._parts]

    def correlation(self, logits: Sequence[Singles]) -> float:
        """Of the probabilities with the targets. It needs no threshold, and is steadier than F1."""
        pairs = zip(self._parts, logits, strict=True)
        found = sigmoid(np.hstack([each[:2, part.counts] for part, each in pairs]))
        targets = np.hstack([part.targets[:, part.counts] for part in self._parts])
        outputs = range(1 + self._examples.has_background)
        return float(np.mean([_correlation(found[k], targets[k]) for k in outputs]))

    def suitability(self, model: Model, logits: Sequence[Singles]) -> float:
        """Of a shipped network. For lines alone, correlation would favour the widest band."""
        if model.has_background:
            return self.correlation(logits)
        tolerance = TOLERANCE * model.preprocessor.scale**0.5
        return float(self.scores(replace(model, target="edges"), logits, tolerance).max())

    def scores(self, model: Model, logits: Sequence[Singles], tolerance: float) -> Floats:
        """The F1 at each of the `LEVELS`: of strokes, of edges, or half of edges and of objects."""
        pairs = zip(self._parts, logits, strict=True)
        found = [(part, model.probabilities(each, part.marks.shape)) for part, each in pairs]
        if model.target == "scribbles":
            counts = [
                stroke_counts(p.labels * p.is_scored, maps[..., 1] > 0.5) for p, maps in found
            ]
            return np.full(len(LEVELS), f1_of(counts))
        heights = [crests(maps[..., 0], True, self._threads) for _, maps in found]
        truths = [np.ma.masked_array(part.marks, ~part.is_scored) for part in self._parts]
        lines = ([hysteresis(grade(h, LOW_SHARE * high, high)) for h in heights] for high in LEVELS)
        scores = np.array([edge_f1_score(truths, each, tolerance=tolerance) for each in lines])
        if model.target == "edges":
            return scores
        counts = []
        for part, maps in found:
            labels = regions(model, np.moveaxis(maps, -1, 0), part.is_hole)
            both = part.labels[part.is_scored], labels[part.is_scored]
            counts.append(_object_counts(*both, model.least_area))
        return (scores + f1_of(counts)) / 2

    def inside_levels(self, logits: Sequence[Singles]) -> tuple[float, float]:
        """For scribbles, from which a network cannot learn how rare objects are.

        The lower logit best gives back the objects grown from the strokes. Most reach the higher.
        """
        overlaps, peaks = np.zeros(len(_INSIDE_LEVELS)), [np.zeros(0)]
        for part, each in zip(self._parts, logits, strict=True):
            drawn, count = scipy.ndimage.label(part.targets[1])
            peaks.append(np.atleast_1d(scipy.ndimage.maximum(each[1], drawn, range(1, count + 1))))
            for index, level in enumerate(_INSIDE_LEVELS):
                shared, sizes = _overlaps(
                    drawn.ravel(), scipy.ndimage.label(each[1] > level)[0].ravel()
                )
                overlaps[index] += np.sum((shared / (sizes.sum(0) - shared)) ** 2)
        if not overlaps.any():
            return 0.0, 0.0
        low = _INSIDE_LEVELS[overlaps >= _NEARLY * overlaps.max()][0]
        high = _OF_PEAKS * np.quantile(np.concatenate(peaks), _LOW_PEAKS)
        return float(low), float(np.clip(high, low, _SUREST))

    def _part(self, preprocessor: Preprocessor, index: int, place: Place) -> _Part:
        from skimage.measure import label

        examples, target = self._examples, self._examples.target
        drawing = examples.drawing(index)
        tile = preprocessor.tile(place, drawing.shape, _MARGIN)
        noises, drawing = examples.noises(index).part(*tile.outer), drawing[tile.outer]
        prepared = preprocessor(examples.image(index)[tile.outer], noises)
        is_scored = np.zeros(drawing.shape, bool)
        is_scored[tile.core] = (drawn_pixels(drawing, target) & ~prepared.is_hole)[tile.core]
        maps, counts = target_maps(drawing, ~is_scored, prepared.values, target, preprocessor)
        labels = drawings.parts(drawing)[0].astype(np.int64)
        return _Part(
            network_inputs(prepared.values, prepared.noises, self._threads),
            counts,
            np.stack([band(maps[0]), maps[1]]),
            prepared.is_hole,
            is_scored,
            label(labels, connectivity=1) if target == "objects" else labels,
            marked_pixels(drawing, target),
        )


def stroke_counts(scribbles: Any, is_inside: Mask) -> tuple[int, int]:
    """The pixels of object strokes that are found, and those drawn plus those found on strokes."""
    is_object = scribbles == drawings.OBJECT
    return np.sum(is_object & is_inside), np.sum(is_object) + np.sum(is_inside & (scribbles != 0))


def f1_of(counts: Any) -> float:
    matched, total = np.sum(counts, 0)
    return float(2 * matched / total) if total else 1.0


def _object_counts(truth: Any, found: Any, least: float) -> tuple[int, int]:
    """The pairs that share over half of their union, and the objects. Slivers do not count."""
    shared, sizes = _overlaps(truth, found)
    is_pair = 3 * shared > sizes.sum(0)
    large = sum(np.sum(np.bincount(labels)[1:] > least) for labels in (truth, found))
    return is_pair.sum(), large + np.sum(sizes[:, is_pair] <= least)


def _overlaps(one: Any, other: Any) -> tuple[Any, Any]:
    """For each pair of objects that overlap, the pixels that they share, and the size of each."""
    both, count = (one > 0) & (other > 0), other.max(initial=0) + 1
    pairs, shared = np.unique(one[both].astype(np.int64) * count + other[both], return_counts=True)
    return shared, np.stack([np.bincount(one)[pairs // count], np.bincount(other)[pairs % count]])


def _correlation(one: Floats, other: Floats) -> float:
    if not len(one) or not np.ptp(other):  # All that is left to judge is how near it comes.
        return 1 - float(np.abs(one - other).sum()) / max(len(one), 1)
    return float(np.corrcoef(one, other)[0, 1]) if np.ptp(one) > 1e-9 else 0.0
