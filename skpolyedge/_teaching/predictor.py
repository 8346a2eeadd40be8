"""A taught model as a predictor of the pipeline, and its results for ``(row, column, channel)``."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skpolyedge import _contours
from skpolyedge._contours.crests import placed
from skpolyedge._edges import hysteresis
from skpolyedge._input.image import Image
from skpolyedge._input.options import ModelOptions, Spacing
from skpolyedge._model.arrays import Floats
from skpolyedge._ridges import measured_lines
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
from skpolyedge._teaching.starts import num_outputs


class _SolvedTile(NamedTuple):
    prepared: Prepared
    components: list[Solved | None]
    threads: Threads


@dataclass(frozen=True)
class Prediction:
    probability: Floats  # (row, column, output)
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
        if not np.isfinite(logits := self.model.logits(inputs, threads)).all():
            raise ValueError("The model's weights overflow on this image. Teach it again.")
        maps = self.model.probabilities(logits, prepared.is_hole.shape)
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


def segments(model: Model, pixels: Any, workers: int, spacing: Spacing = None) -> Labels:
    """Of an image, or in three dimensions of a stack ``(slice, row, column, channel)``."""
    pixels = in_memory(pixels)
    if pixels.ndim == 3:
        whole = _whole(_job(Taught(model), pixels, workers))
        return regions(model, np.moveaxis(whole.probability, -1, 0), whole.holes)
    # One measure for all, or the noise of an empty slice would be stretched to pass for objects.
    height, shape = pixels.shape[1], pixels.shape[:-1]
    noises = _job(Taught(model), pixels.reshape(-1, *pixels.shape[2:]), workers).noise
    maps, holes = np.empty((num_outputs(model.taught), *shape), np.float32), np.empty(shape, bool)
    for index, plane in enumerate(pixels):
        noise = noises.part(slice(index * height, (index + 1) * height))
        whole = _whole(replace(_job(Taught(model), plane, workers), known_noise=noise))
        maps[:, index], holes[index] = np.moveaxis(whole.probability, -1, 0), whole.holes
    return regions(model, maps, holes, spacing)


def lines(model: Model, pixels: Any, workers: int, **options: Any) -> tuple[Any, Any]:
    """The curves along the taught lines, and their widths. `options` go to `measured_lines`."""
    job = _job(Taught(model, thin=True), in_memory(pixels), workers)
    whole = _whole(job)
    found = hysteresis(job.predictor.read_out(whole, Threads()))
    edge, scale = whole.probability[..., 0], model.preprocessor.scale
    return measured_lines(found, edge, job.image.floats(), scale=scale, **options)


def contours(model: Model, pixels: Any, workers: int) -> list[NDArray[np.float64]]:
    def parts(job: pipeline.Job) -> Iterator[_contours.Placed]:
        for tile, fit, threads in job.fits():
            grades, scale = job.predictor.read_out(fit, threads), model.preprocessor.scale
            yield placed(grades, fit.probability[..., 0], scale).moved(tile.core, tile.place)

    return _contours.linked(parts(_job(Taught(model, thin=True), in_memory(pixels), workers)))


def _whole(job: pipeline.Job) -> Prediction:
    return joined(job.fits(), job.shape[:-1], ())


def _job(predictor: Taught, pixels: Any, workers: int) -> pipeline.Job:
    return pipeline.Job(as_image(pixels), default_options(), predictor, workers)
