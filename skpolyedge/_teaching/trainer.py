"""Teaching from start to end: choose the start and the scale, train, and settle the read-out."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from skpolyedge._nn.layers import Singles
from skpolyedge._nn.weights import Weights
from skpolyedge._simd.threads import Threads
from skpolyedge._teaching import drawings
from skpolyedge._teaching.examples import Examples
from skpolyedge._teaching.model import Model, mixed
from skpolyedge._teaching.patches import cut_patches
from skpolyedge._teaching.regions import least_area
from skpolyedge._teaching.starts import STARTS, resized, start_weights
from skpolyedge._teaching.targets import marked_pixels, stroke_lengths
from skpolyedge._teaching.training import Training
from skpolyedge._teaching.validation import (
    LEVELS,
    LOW_SHARE,
    TOLERANCE,
    Validation,
    left_out_places,
    sample_places,
)

#: The steps that are done, and all that there will be. Early stopping lowers the second.
Progress = tuple[int, int]

_SCALES = 1.0, 2.0, 4.0, 8.0, 16.0
# In working pixels. A scale that leaves less room between edges, or less of an image, is not tried.
_LEAST_CLEARANCE, _LEAST_SIDE = 3.5, 48
# The learning rate and the most steps. Scribbles are few pixels, which are soon learned by heart.
_RATE, _SCRIBBLE_RATE, _WARM_RATE = 3e-3, 2e-3, 1.5e-3
_SCRIBBLE_STEPS, _WARM_STEPS = 80, 120
# The weights in the loss of an edge, the inside and the core. Scribbles' edges are only guessed.
_OUTPUTS = {"edges": (1.0,), "objects": (1.0, 0.5, 0.5), "scribbles": (0.1, 1.0)}
_TRIAL, _VALIDATED = 0.08, 0.7  # Shares of the steps.
_CHECK, _PATIENCE, _GAIN = 25, 100, 0.003  # Training stops after so many steps without this gain.
# What a coarser scale must gain, and the part of the best score below which no coarser is tried.
_COARSER_MARGIN, _HOPELESS = 0.01, 0.95
# Validation is on the very images that taught, so it flatters the taught network. A shipped one
# that reaches this part of its score is given this much more for its share, up to a quarter.
_RIVAL, _FLATTERY, _FLATTERED_SHARE = 0.9, 0.03, 0.25
# The same for objects on a ground, where the taught network alone cuts up any larger than it saw.
_FOR_OBJECTS = 0.7, 0.12, 0.5
_DEFAULT_SHARES = 0.0, 0.25, 0.5, 0.75, 1.0
# The part left out is small, so a level pays for the square of its distance from the usual one.
_USUAL_LEVEL, _LEVEL_PRICE = 0.62, 0.2
_TIE = 1e-3  # Of the correlation, which settles equal scores.


@dataclass(frozen=True)
class _Run:
    """Training at one scale."""

    model: Model  # Its weights are still those of the start.
    suitability: float  # Of the shipped network, at this scale.
    training: Training
    validation: Validation
    sample: Validation  # Of the drawings as a whole.


class Trainer:
    def __init__(
        self, examples: Examples, max_steps: int, threads: Threads, earlier: Model | None = None
    ) -> None:
        """With an `earlier` model, training goes on from that."""
        self._examples, self._threads, self._earlier = examples, threads, earlier
        self._count, self._total, self._rate = 0, max_steps, _RATE
        if examples.target == "scribbles":
            self._total, self._rate = min(max_steps, _SCRIBBLE_STEPS), _SCRIBBLE_RATE
        elif earlier:
            self._total, self._rate = min(max_steps, _WARM_STEPS), _WARM_RATE
        self._left_out = left_out_places(examples)

    def steps(self, scale: float | None, seed: int) -> Generator[Progress, None, Model]:
        """Yields after each step of training."""
        if self._earlier:
            scale = scale or self._earlier.preprocessor.scale
        run = self._begin(scale) if scale else (yield from self._best_run())
        if run is None:
            raise ValueError(
                "Nothing is left to learn from: X is missing wherever y is drawn, or what is "
                "drawn is narrower than scale."
            )
        training = run.training
        training.rng = np.random.default_rng(seed)  # Only now, so that it has no say in the scale.
        yield from self._train_while_gaining(run)
        model = self._validated(run)
        if model.default_share == 1:  # Nothing beats the shipped network, so it is kept.
            yield self._count, self._count
        else:
            training.use_everything()
            yield from self._train(training, training.num_steps)
            model = replace(model, taught=_halves(training.average))
        if model.target == "scribbles":
            (logits,) = _mixes(run.sample, model.taught, run.model.default, [model.default_share])
            model = replace(model, inside_levels=run.sample.inside_levels(logits))
        elif not model.default_share:
            model = replace(model, default={})
        return replace(model, num_steps=self._count)

    def _begin(self, scale: float) -> _Run | None:
        """From the shipped network whose maps are most like the drawings."""
        examples, threads = self._examples, self._threads
        rng, count = np.random.default_rng(0), len(examples.components)
        if not (patches := list(cut_patches(examples, scale, self._left_out, rng))):
            return None
        sample = Validation(examples, scale, sample_places(examples, scale), threads)
        outputs = _OUTPUTS[examples.target if examples.has_background else "edges"]
        model = Model(
            examples.target,
            examples.has_background,
            examples.preprocessor(scale),
            {},
            {},
            0.0,
            (LOW_SHARE * _USUAL_LEVEL, _USUAL_LEVEL),
            least_area([piece.drawing for piece in examples.pieces], examples.target),
            0,
        )
        names = [name for name in STARTS if "objects" in name or not examples.has_background]
        starts = [start_weights(name, count) for name in names]
        suitabilities = [sample.suitability(model, sample.logits(start)) for start in starts]
        default = starts[np.argmax(suitabilities)]
        taught = _halves(resized(default, count, len(outputs)))
        model = replace(model, taught=taught, default=_halves(default))
        weights = resized(self._earlier.taught if self._earlier else default, count, len(outputs))
        training = Training(weights, patches, outputs, self._total, self._rate, rng, threads)
        validation = Validation(examples, scale, self._left_out, threads)
        return _Run(model, max(suitabilities), training, validation, sample)

    def _best_run(self) -> Generator[Progress, None, _Run | None]:
        """Begin at each scale in turn, until a coarser one is clearly worse."""
        scales, best, best_score = self._scales(), None, 0.0
        for scale in scales:
            if (run := self._begin(scale)) is None or len(scales) == 1:
                best = best or run
                break
            score = run.suitability
            if self._examples.target != "scribbles" and (best or run).validation:
                yield from self._train(run.training, int(_TRIAL * self._total))
                logits = run.validation.logits(run.training.average, 2)
                # Large things are drawn less exactly.
                tolerances = TOLERANCE, TOLERANCE * scales[-1] ** 0.5
                scores = [run.validation.scores(run.model, logits, t) for t in tolerances]
                score = float(np.mean(scores, 0).max())
            if best is None or score > best_score + _COARSER_MARGIN:
                best, best_score = run, score
            elif score < _HOPELESS * best_score:
                break
        if best:
            best.training.num_steps -= self._count - best.training.count
        return best

    def _scales(self) -> list[float]:
        examples = self._examples
        pieces = [piece.drawing for piece in examples.pieces]
        if examples.target == "scribbles":
            lengths = [stroke_lengths(marked_pixels(piece, "scribbles"))[1] for piece in pieces]
            room = float(np.median(np.concatenate([*lengths, [0]]))) / 4
        else:
            room = drawings.clearance(pieces, examples.target)
        side = max(min(examples.drawings[piece.index].shape) for piece in examples.pieces)
        largest = max(min(room / _LEAST_CLEARANCE, side / _LEAST_SIDE), 1)
        return [scale for scale in _SCALES if scale <= largest]

    def _train_while_gaining(self, run: _Run) -> Iterator[Progress]:
        """Without the part left out. If that stops gaining, what follows is shortened alike."""
        training, validation = run.training, run.validation
        last, best, best_count = round(_VALIDATED * training.num_steps), -1.0, 0
        while training.count < last:
            if validation and last > _PATIENCE:
                score = validation.correlation(validation.logits(training.average))
                if score > best + _GAIN:
                    best, best_count = score, training.count
                elif training.count >= best_count + _PATIENCE:
                    training.num_steps = round(training.count / _VALIDATED)
                    self._total = self._count + training.num_steps - training.count
                    return
            yield from self._train(training, min(training.count + _CHECK, last))

    def _validated(self, run: _Run) -> Model:
        """With the share that the shipped network keeps, and where the probability is cut."""
        model, validation = run.model, run.validation
        if not validation:
            return model
        shares = (0.0, 1.0) if model.target == "scribbles" else _DEFAULT_SHARES
        mixes = _mixes(validation, run.training.average, model.default, shares)
        tolerance = TOLERANCE * max(model.preprocessor.scale / 2, 1) ** 0.5
        scores = np.array([validation.scores(model, logits, tolerance) for logits in mixes])
        merits = scipy.ndimage.gaussian_filter1d(scores, 0.7, mode="nearest")
        merits -= _LEVEL_PRICE * (LEVELS - _USUAL_LEVEL) ** 2
        columns, merits = merits.argmax(1), merits.max(1)
        reached = scores[range(len(shares)), columns]
        correlations = np.array([validation.correlation(logits) for logits in mixes])
        if model.target == "scribbles":  # So few strokes are left out that either measure may err.
            row = int(reached[1] >= reached[0] and correlations[1] >= correlations[0])
        else:
            for_lines = _RIVAL, _FLATTERY, _FLATTERED_SHARE
            rival, flattery, most = _FOR_OBJECTS if model.has_background else for_lines
            if merits[-1] > rival * merits[0]:
                merits += flattery * np.minimum(shares, most)
            row = int(np.where(reached >= reached[-1], merits + _TIE * correlations, -1).argmax())
            if reached[row] == reached[-1]:  # The strip cannot tell, so all that is drawn does.
                both = _mixes(run.sample, run.training.average, model.default, (shares[row], 1))
                own, shipped = (run.sample.scores(model, each, tolerance).max() for each in both)
                row = row if own > shipped + _FLATTERY else -1
        level = float(LEVELS[columns[row]])
        return replace(
            model,
            default_share=shares[row],
            levels=(LOW_SHARE * level, level),
            scores=(float(reached[row]), float(reached[-1])),
        )

    def _train(self, training: Training, until: int) -> Iterator[Progress]:
        while training.count < until:
            training.step()
            self._count += 1
            yield self._count, self._total


def _mixes(
    places: Validation, taught: Weights, default: Weights, shares: Sequence[float]
) -> list[list[Singles]]:
    """The logits for each share of the shipped network."""
    pairs = list(zip(places.logits(taught, 2), places.logits(default, 2), strict=True))
    return [[mixed(*pair, share) for pair in pairs] for share in shares]


def _halves(weights: Weights) -> Weights:
    return {name: value.astype(np.float16) for name, value in weights.items()}
