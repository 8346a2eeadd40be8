"""Teaching from start to end: choose the scale, train, and settle how the result is read."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._simd.threads import Threads
from skpolyedge._teaching import drawings
from skpolyedge._teaching.components import choose_components
from skpolyedge._teaching.examples import Examples
from skpolyedge._teaching.model import Model
from skpolyedge._teaching.patches import cut_patches
from skpolyedge._teaching.preprocessor import Preprocessor
from skpolyedge._teaching.regions import least_area
from skpolyedge._teaching.training import Training
from skpolyedge._teaching.validation import LEVELS, LOW_SHARE, Validation, left_out_places
from skpolyedge._teaching.weights import default_weights, widened

#: The steps that are done, and all that there will be.
Progress = tuple[int, int]

_SCALES = 1.0, 2.0, 4.0, 8.0, 16.0
# In working pixels. A scale that leaves less room between edges, or less of an image, is not tried.
_LEAST_CLEARANCE, _LEAST_SIDE = 3.5, 48
_TRIAL, _BEFORE_VALIDATION = 0.08, 0.7  # Shares of the steps.
# What a coarser scale must gain, and the part of the best score below which no coarser is tried.
_COARSER_MARGIN, _HOPELESS = 0.01, 0.95
_TOLERANCE = 2.5  # In pixels. A drawn line is not exact.
_INSIDE_SHARE = 0.15  # Of a trial's score.
# Validation is on the very images that taught, so it flatters the taught network. A default that
# reaches this part of its score is given this much more for its share, up to a half.
_RIVAL, _FLATTERY = 0.9, 0.03
_DEFAULT_SHARES = 0.0, 0.25, 0.5, 0.75, 1.0
# An validation is small, so a level pays for the square of its distance from the usual one.
_USUAL_LEVEL, _LEVEL_PRICE = 0.62, 0.2


@dataclass(frozen=True)
class _Run:
    """Training at one scale."""

    preprocessor: Preprocessor
    training: Training
    validation: Validation


class Trainer:
    def __init__(self, examples: Examples, num_steps: int, seed: int, threads: Threads) -> None:
        self._examples, self._num_steps = examples, num_steps
        self._seed, self._threads, self._count = seed, threads, 0
        self._default, self._left_out = default_weights(), left_out_places(examples)
        self._components: Floats = np.ones((1, 1))
        if examples.images[0].shape[-1] > 1:
            self._components = choose_components(
                (examples.image(p.index)[p.place], drawings.edge_pixels(p.drawing, examples.target))
                for p in examples.pieces
            )

    def steps(self, scale: float | None) -> Generator[Progress, None, Model]:
        """Yields after each step of training."""
        examples = self._examples
        run = self._run(scale) if scale else (yield from self._best_run())
        if run is None:
            raise ValueError(
                "Nothing is left to learn from: X is missing wherever y is drawn, or what is "
                "drawn is narrower than scale."
            )
        training = run.training
        yield from self._train(training, round(_BEFORE_VALIDATION * training.num_steps))
        share, level = self._share_and_level(run)
        training.use_everything()
        yield from self._train(training, training.num_steps)
        return Model(
            examples.target,
            examples.has_background,
            run.preprocessor,
            {name: value.astype(np.float16) for name, value in training.average.items()},
            self._default if share else {},
            share,
            (LOW_SHARE * level, level),
            least_area([piece.drawing for piece in examples.pieces], examples.target),
            self._count,
        )

    def _run(self, scale: float) -> _Run | None:
        examples, preprocessor = self._examples, Preprocessor(self._components, scale)
        rng = np.random.default_rng(self._seed)
        if not (patches := list(cut_patches(examples, preprocessor, self._left_out, rng))):
            return None
        weights, has_inside = widened(self._default, len(self._components)), examples.has_background
        training = Training(
            weights, patches, self._num_steps, rng, self._threads, has_inside=has_inside
        )
        return _Run(
            preprocessor,
            training,
            Validation(examples, preprocessor, self._left_out, self._threads),
        )

    def _best_run(self) -> Generator[Progress, None, _Run | None]:
        """Begin at each scale in turn, until a coarser one is clearly worse."""
        scales, steps = self._scales(), int(_TRIAL * self._num_steps)
        best, best_score = None, 0.0
        for scale in scales:
            run = self._run(scale)
            if run is None or len(scales) == 1 or not run.validation:
                best = best or run
                break
            yield from self._train(run.training, steps)
            score = self._trial_score(run, scales[-1])
            if best is None or score > best_score + _COARSER_MARGIN:
                best, best_score = run, score
            elif score < _HOPELESS * best_score:
                break
        if best:
            best.training.num_steps -= self._count - best.training.count
        return best

    def _scales(self) -> list[float]:
        examples = self._examples
        room = drawings.clearance([piece.drawing for piece in examples.pieces], examples.target)
        side = max(min(examples.drawings[piece.index].shape) for piece in examples.pieces)
        largest = max(min(room / _LEAST_CLEARANCE, side / _LEAST_SIDE), 1)
        return [scale for scale in _SCALES if scale <= largest]

    def _trial_score(self, run: _Run, largest_scale: float) -> float:
        edges, insides = zip(*run.validation.taught_logits(run.training.average, 2), strict=True)
        # Large things are drawn less exactly.
        tolerances = _TOLERANCE, _TOLERANCE * largest_scale**0.5
        score = float(np.mean([run.validation.scores(edges, t) for t in tolerances], 0).max())
        if self._examples.has_background:  # Sharp outlines may be plain where the inside is not.
            score += _INSIDE_SHARE * (run.validation.overlap(insides) - score)
        return score

    def _share_and_level(self, run: _Run) -> tuple[float, float]:
        """How much say the default network keeps, and where the probability is cut."""
        if not (validation := run.validation):
            return 0.0, _USUAL_LEVEL
        taught = [edge for edge, _ in validation.taught_logits(run.training.average)]
        pairs = list(zip(taught, validation.default_logits(self._default), strict=True))
        mixes = ([a + share * (b - a) for a, b in pairs] for share in _DEFAULT_SHARES)
        tolerance = _TOLERANCE * max(run.preprocessor.scale / 2, 1) ** 0.5
        scores = np.array([validation.scores(logits, tolerance) for logits in mixes])
        scores = scipy.ndimage.gaussian_filter1d(scores, 0.7, mode="nearest")
        scores -= _LEVEL_PRICE * (LEVELS - _USUAL_LEVEL) ** 2
        if scores[-1].max() > _RIVAL * scores[0].max():
            scores += _FLATTERY * np.minimum(_DEFAULT_SHARES, 0.5)[:, None]
        row, column = np.unravel_index(scores.argmax(), scores.shape)
        return _DEFAULT_SHARES[row], float(LEVELS[column])

    def _train(self, training: Training, until: int) -> Iterator[Progress]:
        while training.count < until:
            training.step()
            self._count += 1
            yield self._count, self._num_steps
