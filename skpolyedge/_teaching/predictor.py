"""A taught model as a predictor of the pipeline, and its results for ``(row, column, channel)``."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skpolyedge import _contours
from skpolyedge._contours.crests import placed
from skpolyedge._input.image import Image
from skpolyedge._input.options import ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._nn.passes import sigmoid
from skpolyedge._run import pipeline
from skpolyedge._run.predictor import Predictor
from skpolyedge._run.tiles import Halo, joined
from skpolyedge._simd.threads import Threads
from skpolyedge._solver.results import Solved
from skpolyedge._teaching.components import as_image
from skpolyedge._teaching.drawings import Mask
from skpolyedge._teaching.examples import in_memory
from skpolyedge._teaching.features import default_options, inputs_of, solve_components
from skpolyedge._teaching.model import Model
from skpolyedge._teaching.preprocessor import Noises, Prepared
from skpolyedge._teaching.regions import Labels, regions


class _SolvedTile(NamedTuple):
    prepared: Prepared
    components: list[Solved | None]
    threads: Threads


@dataclass(frozen=True)
class Prediction:
    probability: Floats  # (row, column, output): of an edge, and of lying in an object.
    holes: Mask
    num_iter: int
    residual: float


@dataclass(frozen=True)
class Taught(Predictor):
    model: Model
    thin: bool | None = None  # Of the lines that are graded. None reads out the probability.

    def measure(self, image: Image, options: ModelOptions) -> Any:
        return self.model.preprocessor.measure(image.pixels)

    def halo(self, options: ModelOptions) -> Halo:
        return self.model.preprocessor.halo()

    def solve(
        self, tile: Image, noise: Noises, options: ModelOptions, threads: Threads
    ) -> _SolvedTile:
        prepared = self.model.preprocessor(tile.pixels, noise)
        components = solve_components(prepared.values, prepared.noises, threads)
        return _SolvedTile(prepared, components, threads)

    def predict(self, solved: _SolvedTile) -> Prediction:
        prepared, components, threads = solved
        inputs = inputs_of(components, prepared.noises, prepared.values.shape[:2])
        maps = np.moveaxis(sigmoid(self.model.logits(inputs, threads)), 0, -1)
        maps = self.model.preprocessor.binning.enlarged(maps, prepared.is_hole.shape).clip(0, 1)
        num_iter, residual = max([(0, 0.0), *((c.num_iter, c.residual) for c in components if c)])
        return Prediction(maps, prepared.is_hole, num_iter, residual)

    def read_out(self, fit: Prediction, threads: Threads) -> NDArray[Any]:
        edge = fit.probability[..., 0]
        found = edge if self.thin is None else self.model.grades(edge, self.thin, threads)
        return found * ~fit.holes


def probability(model: Model, pixels: Any, workers: int) -> Any:
    return pipeline.read_out(_job(Taught(model), pixels, workers), np.float32)


def edges(model: Model, pixels: Any, workers: int, *, thin: bool) -> Any:
    return pipeline.detect(_job(Taught(model, thin), pixels, workers))


def segments(model: Model, pixels: Any, workers: int) -> Labels:
    job = _job(Taught(model), in_memory(pixels), workers)
    whole = joined(job.fits(), job.shape[:-1], ())
    return regions(model, whole.probability[..., 0], whole.probability[..., 1], whole.holes)


def contours(model: Model, pixels: Any, workers: int) -> list[NDArray[np.float64]]:
    def parts(job: pipeline.Job) -> Iterator[_contours.Placed]:
        for tile, fit, threads in job.fits():
            grades, scale = job.predictor.read_out(fit, threads), model.preprocessor.scale
            yield placed(grades, fit.probability[..., 0], scale).moved(tile.core, tile.place)

    return _contours.linked(parts(_job(Taught(model, thin=True), in_memory(pixels), workers)))


def _job(predictor: Taught, pixels: Any, workers: int) -> pipeline.Job:
    return pipeline.Job(as_image(pixels), default_options(), predictor, workers)
