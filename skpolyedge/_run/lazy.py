"""Tiles as the lazy tasks of a Dask array. Dask is imported only once one of its arrays is seen."""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from skpolyedge._edges import label_lines
from skpolyedge._input.image import Image, Layout
from skpolyedge._input.options import ModelOptions
from skpolyedge._model.noise import Noise
from skpolyedge._noise import measure_noise, misses_content, noise_of, survey
from skpolyedge._run.job import Job, Reader
from skpolyedge._run.tiles import EDGE_HALO, SOLVE_HALO

_PLAIN = Layout(ndim=2, channel_axis=-1)


def noise(image: Image, sigma: tuple[float, ...] | None) -> Any:
    """The delayed `Noise` of the whole image, or None if each chunk must measure its own."""
    import dask

    mosaic, (height, width, _) = survey(image), image.shape
    return dask.delayed(_measure, pure=True)(mosaic.pixels, mosaic.mask, height * width, sigma)


def denoised(job: Job) -> Any:
    return _map_chunks(job, None, job.image.dtype, SOLVE_HALO)


def read(job: Job, reader: Reader, dtype: Any) -> Any:
    return _map_chunks(job, reader, dtype, SOLVE_HALO + EDGE_HALO // 2)[..., 0]


def _measure(
    pixels: Any, mask: Any, num_pixels: int, sigma: tuple[float, ...] | None
) -> Noise | None:
    mosaic = Image(pixels, mask, _PLAIN)
    return None if misses_content(mosaic, num_pixels) else measure_noise(mosaic, num_pixels, sigma)


def _map_chunks(job: Job, reader: Reader | None, dtype: Any, halo: int) -> Any:
    import dask.array as da
    from dask.array.overlap import ensure_minimum_chunksize, overlap, trim_internal

    _check(job)
    pixels = da.asanyarray(job.image.pixels)
    given_chunks = dict(enumerate(pixels.chunks[: 3 if reader is None else 2]))
    depth = {axis: min(halo, pixels.shape[axis]) for axis in (0, 1)} | {2: 0}
    chunks = tuple(ensure_minimum_chunksize(depth[axis], pixels.chunks[axis]) for axis in (0, 1))
    pixels, mask = (
        None
        if array is None
        else overlap(da.asanyarray(array).rechunk((*chunks, -1)), depth, "none")
        for array in (pixels, job.image.mask)
    )
    assert pixels is not None
    result = da.map_blocks(
        partial(_solve_chunk, job.options, job.workers, reader, np.dtype(dtype)),
        pixels,
        mask,
        noise(job.image, job.options.sigma),
        chunks=(*pixels.chunks[:2], pixels.chunks[2] if reader is None else (1,)),
        meta=np.empty((0, 0, 0), dtype),
    )
    return trim_internal(result, depth, "none").rechunk(given_chunks)


def _check(job: Job) -> None:
    if not job.options.is_penalised:
        raise ValueError(
            "The paper's bases and an explicit delta solve the whole image at once, so they cannot "
            "work on a Dask array. Use basis='local' with delta=None, or pass image.compute()."
        )
    if job.image.layout.ndim == 1:
        raise ValueError("A 1-D signal cannot be a Dask array; pass image.compute().")
    if job.verbose:
        raise ValueError(
            "verbose has nothing to show for a lazy result. Compute it under "
            "dask.diagnostics.ProgressBar, or watch the cluster's dashboard."
        )


def _solve_chunk(
    options: ModelOptions,
    workers: int,
    reader: Reader | None,
    dtype: Any,
    pixels: Any,
    mask: Any,
    noise: Noise | None,
) -> NDArray[Any]:
    chunk = Image(pixels, mask, _PLAIN)
    job = Job(chunk, options, workers, known_noise=noise or noise_of(chunk, options.sigma))
    return job.denoised() if reader is None else job.read(reader, dtype)[..., None]


def hysteresis(grades: Any) -> Any:
    """Hysteresis across chunks. Only the labels on each chunk's rim meet in one task."""
    import dask
    import dask.array as da

    delayed = partial(dask.delayed, pure=True)
    chunks, places = grades.to_delayed(), list(np.ndindex(grades.numblocks))
    rims = [delayed(_rim)(chunks[place]) for place in places]
    joined = delayed(_join_rims, nout=len(places))(rims, grades.numblocks)
    blocks = np.empty(grades.numblocks, object)
    for (row, column), strong in zip(places, joined, strict=True):
        shape = grades.chunks[0][row], grades.chunks[1][column]
        blocks[row, column] = da.from_delayed(
            delayed(_keep)(chunks[row, column], strong), shape, bool
        )
    return da.block(blocks.tolist())


def _rim(grades: NDArray[np.uint8]) -> tuple[list[NDArray[Any]], NDArray[np.bool_]]:
    labels, is_strong = label_lines(grades)
    return [side.copy() for side in (labels[0], labels[-1], labels[:, 0], labels[:, -1])], is_strong


def _join_rims(rims: list[Any], grid: tuple[int, int]) -> list[NDArray[np.bool_]]:
    """For each chunk, which of its lines are joined to a strong pixel anywhere."""
    firsts = np.cumsum([0] + [len(is_strong) for _, is_strong in rims])
    numbers = np.arange(len(rims)).reshape(grid)

    def line(chunks: NDArray[Any], side: int) -> NDArray[Any]:
        return np.concatenate(
            [(rims[i][0][side] + firsts[i]) * (rims[i][0][side] > 0) for i in chunks]
        )

    links = [np.zeros((2, 0), int)]
    for strips, (first_side, last_side) in (numbers, (0, 1)), (numbers.T, (2, 3)):
        for before, after in pairwise(strips):
            a, b = line(before, last_side), line(after, first_side)
            for pairs in map(np.stack, [(a, b), (a[1:], b[:-1]), (a[:-1], b[1:])]):
                links.append(pairs[:, pairs.all(0)])
    ends = np.concatenate(links, axis=1)
    graph = coo_array(
        (np.ones(ends.shape[1], bool), tuple(ends.astype(np.int32))), (firsts[-1],) * 2
    )
    _, lines = connected_components(graph, directed=False)
    is_strong = np.bincount(lines, np.concatenate([is_strong for _, is_strong in rims])) > 0
    return np.split(is_strong[lines], firsts[1:-1])


def _keep(grades: NDArray[np.uint8], is_strong: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return is_strong[label_lines(grades)[0]]
