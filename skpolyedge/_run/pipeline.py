"""The steps of a call, in order. Shipped and taught models both run through this page.

1. Measure the noise, once for the whole image.
2. Cut the image into tiles: now, or as Dask tasks.
3. Solve each tile, which is the paper's method.
4. Predict: a U-Net makes maps of the solution.
5. Read them out: suppress what is not a maximum, and grade the rest.
6. Join the tiles, and keep by hysteresis the weak lines that lead to a strong one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from skpolyedge._edges import grades_by_fraction, hysteresis
from skpolyedge._input.image import Image
from skpolyedge._input.options import ModelOptions
from skpolyedge._model.assumed import report_noise
from skpolyedge._run import lazy
from skpolyedge._run.coarse import Bins
from skpolyedge._run.kinds import KINDS
from skpolyedge._run.limits import check_convergence, check_memory
from skpolyedge._run.predictor import Predictor
from skpolyedge._run.tiles import Place, Tile, joined, tiles
from skpolyedge._simd.threads import Threads


@dataclass
class Job:
    """One image, the options to solve it with, and the predictor that follows the solver."""

    image: Image
    options: ModelOptions
    predictor: Predictor
    workers: int = 1
    verbose: bool = False
    known_noise: Any = None
    #: The part to solve, if the rest is only a chunk's halo. Results hold nothing outside it.
    region: Place | None = None

    def __post_init__(self) -> None:
        image = self.image
        self.layout, self.shape, self.dtype = image.layout, image.shape, image.dtype
        self.is_lazy, self.kind = image.is_lazy, KINDS[image.layout.ndim]
        if not (self.options.is_penalised or image.is_lazy):
            check_memory(image.shape, self.options)

    def fits(self) -> Iterator[tuple[Tile, Any, Threads]]:
        """Steps 1 to 4: each tile, with the predictor's result for it and its halo."""
        image, options, predictor = self.image, self.options, self.predictor
        noise, bins = self.noise, None
        if predictor.needs_bins(options, self.shape):  # scale=None also looks at a coarser scale.
            bins = Bins(image, noise, options, predictor)
        whole = options.ndim == 1 or not options.is_penalised
        halo, residual = predictor.halo(options), 0.0
        with Threads(self.workers) as threads:
            for tile in tiles(self.shape[:-1], halo, self.verbose, whole=whole, region=self.region):
                part, its_noise = image.part(*tile.outer), noise and noise.part(*tile.outer)
                solved = predictor.solve(part, its_noise, options, threads)
                fit = predictor.predict(solved)
                del solved  # Here and below, so that two tiles are never held at once.
                if bins:
                    fit = bins.combined(fit, tile, threads)
                residual = max(residual, fit.residual)
                yield tile, fit, threads
                del fit
        check_convergence(residual, options)

    @property
    def noise(self) -> Any:
        """Step 1."""
        if self.known_noise is None:
            if not (self.is_lazy or self.region):  # One chunk may well be empty.
                self.image.check_values()
            self.known_noise = noise = self.predictor.measure(self.image, self.options)
            if not self.is_lazy and noise:
                report_noise(noise.overall_sigma)
        return self.known_noise

    def fit(self, *names: str) -> Any:
        """The tiles' results as one. Given `names`, only those arrays are of the whole image."""
        return replace(joined(self.fits(), self.shape[:-1], names), noise=self.noise)


def read_out(job: Job, dtype: Any, channels: tuple[int, ...] = ()) -> Any:
    """Step 5: one map of the whole image. The solution of the whole image is never held."""
    if job.is_lazy:
        each_chunk = partial(read_out, dtype=dtype, channels=channels)
        return lazy.map_chunks(job, each_chunk, dtype, channels)
    result = np.empty((*job.shape[:-1], *channels), dtype)
    for tile, fit, threads in job.fits():
        result[tile.place] = job.predictor.read_out(fit, threads)[tile.core]
        del fit
    return result


def detect(job: Job, threshold: tuple[float, float] | None = None) -> Any:
    """Step 6. The read-out gives grades, or a strength if `threshold` has fractions of its top."""
    if threshold is None:
        grades = read_out(job, np.uint8)
    elif job.is_lazy:
        grades = lazy.grades_by_fraction(job, partial(read_out, dtype=job.dtype), threshold)
    else:
        grades = grades_by_fraction(read_out(job, job.dtype), threshold)
    if threshold and threshold[0] == threshold[1]:
        return grades > 0
    return lazy.hysteresis(grades) if job.is_lazy else hysteresis(grades)
