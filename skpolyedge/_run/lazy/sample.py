"""Measure the noise of a Dask array on a bounded sample of its chunks."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._input.image import Image, Layout, check_sigma_map
from skpolyedge._model.noise import Noise
from skpolyedge._noise import PATCH, Starts, measure_noise, misses_content, patch_starts, survey
from skpolyedge._run.lazy.chunks import Chunks, working_chunks

# To measure the noise, and to measure only the contrast when the noise is given.
_MOST_CHUNKS, _MOST_CHUNKS_WITH_SIGMA = 36, 27


def noise(
    image: Image,
    sigma: tuple[float, ...] | None,
    *,
    fitted: bool = True,
    cautious: bool = True,
    warns: bool = True,
) -> Any:
    """The delayed `Noise` of the whole image, or None if each chunk must measure its own."""
    import dask

    if image.layout.ndim == 1:
        raise ValueError("A 1-D signal cannot be a Dask array; pass image.compute().")
    is_given = sigma is not None or image.sigma_map is not None
    most = _MOST_CHUNKS_WITH_SIGMA if is_given else _MOST_CHUNKS
    starts = _sampled_starts(working_chunks(image), most)
    mosaic = survey(image, starts)
    arrays = mosaic.pixels, mosaic.mask, mosaic.sigma_map
    return dask.delayed(_measure, pure=True)(
        *arrays, image.layout, image.shape[:-1], starts, sigma, fitted, cautious, warns
    )


def _measure(
    pixels: Any,
    mask: Any,
    sigma_map: Any,
    layout: Layout,
    shape: tuple[int, ...],
    starts: Starts,
    sigma: tuple[float, ...] | None,
    fitted: bool,
    cautious: bool,
    warns: bool,
) -> Noise | None:
    if sigma_map is not None:
        check_sigma_map(sigma_map)
    mosaic = Image(pixels, mask, layout, sigma_map=sigma_map)
    if misses_content(mosaic, math.prod(shape)):
        return None
    return measure_noise(mosaic, shape, starts, sigma, fitted, cautious, warns)


def _sampled_starts(chunks: Chunks, most: int) -> Starts:
    """The survey of the sampled chunks. If they are all there is, it is that of a NumPy array."""
    counts = [min(len(sizes), most) for sizes in chunks]
    while math.prod(counts) > most:
        counts[counts.index(max(counts))] -= 1

    starts, lengths = [], []
    for sizes, count in zip(chunks, counts, strict=True):
        chosen = ((np.arange(count) + 0.5) * len(sizes) / count).astype(np.intp)
        starts.append(np.cumsum((0, *sizes))[chosen])
        lengths.append(np.take(sizes, chosen))

    lines = list(patch_starts(tuple(int(length.sum()) for length in lengths)))
    for axis, line in enumerate(lines):
        if counts[axis] < len(chunks[axis]):
            run = PATCH if axis >= len(chunks) - 2 else 1
            lines[axis] = _spread_out(line, run, starts[axis], lengths[axis])
    return tuple(lines)


def _spread_out(
    firsts: NDArray[np.intp], run: int, starts: NDArray[np.intp], lengths: NDArray[np.intp]
) -> NDArray[np.intp]:
    """Move patches `run` long, from chunks laid end to end, to where those chunks are."""
    ends = np.cumsum(lengths)
    chunk = np.searchsorted(ends, firsts + run // 2, side="right")
    within = np.clip(firsts - (ends - lengths)[chunk], 0, lengths[chunk] - run)
    return starts[chunk] + within
