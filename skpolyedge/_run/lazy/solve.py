"""One task for each chunk, which solves it with its halo."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from skpolyedge._edges.thresholds import grade
from skpolyedge._input.image import Image, Layout, check_sigma_map, is_dask
from skpolyedge._nn.scales import COARSE
from skpolyedge._run.lazy.chunks import (
    Graph,
    Windows,
    as_array,
    given_chunks,
    places,
    working_chunks,
)
from skpolyedge._run.lazy.reread import reread
from skpolyedge._run.lazy.sweep import Sweep
from skpolyedge._run.tiles import Halo, Tile, tile_around

if TYPE_CHECKING:
    from skpolyedge._run.pipeline import Job


def map_chunks(job: Job, step: Callable[[Job], Any], dtype: Any, channels: tuple[int, ...]) -> Any:
    """The Dask array that `step` makes of each chunk, as a job of its own with a halo."""
    import dask.array as da
    from dask.base import tokenize

    _check(job)
    image, options, chunks = job.image, job.options, working_chunks(job.image)
    arrays = []
    for array in image.pixels, image.mask, image.sigma_map:
        if array is not None:
            array = array if is_dask(array) else da.from_array(array, (*chunks, -1), asarray=False)
            array = array.rechunk((*chunks, -1))
        arrays.append(array)

    solver = _Solver(
        partial(type(job), options=options, predictor=job.predictor), job.workers, step
    )
    token = tokenize(solver, arrays, job.noise)
    graph: Graph = {f"solver-{token}": solver}  # Once, since a taught model's weights are in it.
    windows = [
        None if array is None else Windows(array, graph, tokenize(token, array)) for array in arrays
    ]
    sweep = Sweep(chunks, graph, token)
    noise_keys, halo = sweep.hand_out(job.noise.key), job.predictor.halo(options)
    if job.predictor.needs_bins(options, image.shape):
        halo = Halo.to_solve((COARSE, COARSE))  # Most of it is only binned.
    name, last = f"polysparse-{token}", tuple((count,) for count in channels)
    for index, place in places(chunks):
        tile = tile_around(place, image.shape[:-1], halo)
        graph[name, *index, *[0] * len(last)] = (
            partial(_Solver.solve, tile=tile),
            f"solver-{token}",
            noise_keys[sweep.slab(index)],
            *(window and window.task(tile.outer) for window in windows),
        )
    inputs = [job.noise, *(array for array in arrays if array is not None)]
    result = as_array(graph, name, chunks + last, dtype, inputs)
    if channels and is_dask(image.pixels):
        last = (tuple(filter(None, image.pixels.chunks[-1])),)
    return result.rechunk(given_chunks(image) + last)


def grades_by_fraction(
    job: Job, strength: Callable[[Job], Any], fractions: tuple[float, float]
) -> Any:
    """Solve twice, since to keep the strength until its maximum is known would hold all of it."""
    strongest = strength(job).max()
    image = job.image.map(lambda array: reread(array, strongest) if is_dask(array) else array)
    again = strength(replace(job, image=image))
    return grade(again, fractions[0] * strongest, fractions[1] * strongest)


@dataclass(frozen=True)
class _Solver:
    """What the tasks of one result share."""

    new_job: Callable[..., Job]
    workers: int
    step: Callable[[Job], Any]

    def solve(self, noise: Any, pixels: Any, mask: Any, sigma_map: Any, *, tile: Tile) -> Any:
        """`noise` is None where the sample of chunks missed what the image shows."""
        noise = noise and noise.part(*tile.outer)
        if sigma_map is not None:
            check_sigma_map(sigma_map)
            noise = noise and noise.with_sigma_map(sigma_map)
        chunk = Image(pixels, mask, Layout(pixels.ndim - 1, -1), sigma_map=sigma_map)
        job = self.new_job(chunk, workers=self.workers, known_noise=noise, region=tile.core)
        return self.step(job)[tile.core].copy()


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
