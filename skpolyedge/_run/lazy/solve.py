"""One task for each chunk, which solves it with its halo."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._edges.thresholds import grade
from skpolyedge._input.image import Image, Layout, check_sigma_map, is_dask
from skpolyedge._input.options import ModelOptions
from skpolyedge._model.noise import Noise
from skpolyedge._model.wanted import Wanted
from skpolyedge._refine.scales import COARSE
from skpolyedge._run.coarse import has_coarse_edges
from skpolyedge._run.job import Job, Reader
from skpolyedge._run.lazy.chunks import (
    Graph,
    Windows,
    as_array,
    given_chunks,
    places,
    working_chunks,
)
from skpolyedge._run.lazy.reread import reread
from skpolyedge._run.lazy.sample import noise
from skpolyedge._run.lazy.sweep import Sweep
from skpolyedge._run.tiles import Halo, Tile, tile_around


def denoised(job: Job) -> Any:
    result = _map_chunks(job, None, job.dtype, Wanted.DENOISED)
    if is_dask(job.image.pixels):
        return result.rechunk({-1: tuple(filter(None, job.image.pixels.chunks[-1]))})
    return result


def read(job: Job, reader: Reader, dtype: Any, wanted: Wanted = Wanted.ALL) -> Any:
    return _map_chunks(job, reader, dtype, wanted)


def grades_by_fraction(
    job: Job, strength: Reader, fractions: tuple[float, float], wanted: Wanted
) -> Any:
    """Solve twice, since to keep the strength until its maximum is known would hold all of it."""
    strongest = read(job, strength, job.dtype, wanted).max()
    again = _map_chunks(job, strength, job.dtype, wanted, after=strongest)
    return grade(again, fractions[0] * strongest, fractions[1] * strongest)


@dataclass(frozen=True)
class _Solver:
    """What the tasks of one result share."""

    options: ModelOptions
    workers: int
    reader: Reader | None  # None for the denoised image.
    dtype: np.dtype[Any]
    wanted: Wanted

    def solve(
        self, tile: Tile, noise: Noise | None, pixels: Any, mask: Any, sigma_map: Any
    ) -> NDArray[Any]:
        if sigma_map is not None:
            check_sigma_map(sigma_map)
        chunk = Image(pixels, mask, Layout(self.options.ndim, -1), sigma_map=sigma_map)
        job = Job(chunk, self.options, self.workers, region=tile.core)
        # Setting it also keeps the job from refusing a chunk that has no data.
        job.known_noise = noise.part(*tile.outer).with_sigma_map(sigma_map) if noise else job.noise
        result = (
            job.denoised()
            if self.reader is None
            else job.read(self.reader, self.dtype, self.wanted)
        )
        return result[tile.core].copy()


def _map_chunks(
    job: Job, reader: Reader | None, dtype: Any, wanted: Wanted, after: Any = None
) -> Any:
    """With `after`, a Dask scalar, the input is read anew once that is known."""
    import dask.array as da
    from dask.base import tokenize

    _check(job)
    image, solver = job.image, _Solver(job.options, job.workers, reader, np.dtype(dtype), wanted)
    whole_noise, chunks = noise(image, job.options.sigma), working_chunks(image)
    arrays = []
    for array in image.pixels, image.mask, image.sigma_map:
        if array is not None:
            array = array if is_dask(array) else da.from_array(array, (*chunks, -1), asarray=False)
            array = (array if after is None else reread(array, after)).rechunk((*chunks, -1))
        arrays.append(array)

    graph: Graph = {}
    token = tokenize(solver, arrays)
    windows = [
        None if array is None else Windows(array, graph, tokenize(token, array)) for array in arrays
    ]
    sweep = Sweep(chunks, graph, token)
    noise_keys = sweep.hand_out(whole_noise.key)
    halo = Halo.at_scale(job.options)
    if Wanted.PROBABILITY in wanted and has_coarse_edges(job.options, image.shape):
        halo = Halo.to_solve((COARSE, COARSE))  # Most of it is only binned.
    name, channels = f"polysparse-{token}", (image.shape[-1:],) if reader is None else ()
    for index, place in places(chunks):
        tile = tile_around(place, image.shape[:-1], halo)
        parts = (window and window.task(tile.outer) for window in windows)
        graph[name, *index, *[0] * len(channels)] = (
            partial(solver.solve, tile),
            noise_keys[sweep.slab(index)],
            *parts,
        )
    inputs = [whole_noise, *(array for array in arrays if array is not None)]
    result = as_array(graph, name, chunks + channels, dtype, inputs)
    return result.rechunk(given_chunks(image) + channels)


def _check(job: Job) -> None:
    if not job.options.is_penalised:
        raise ValueError(
            "The paper's bases and an explicit delta solve the whole image at once, so they cannot "
            "work on a Dask array. Use basis='local' with delta=None, or pass image.compute()."
        )
    if job.verbose:
        raise ValueError(
            "verbose has nothing to show for a lazy result. Compute it under "
            "dask.diagnostics.ProgressBar, or watch the cluster's dashboard."
        )
