"""The steps that restore a signal, which is held as one row."""

from dataclasses import replace

import numpy as np

from skpolyedge._input.image import Image
from skpolyedge._input.options import ModelOptions
from skpolyedge._model.fit import Solution
from skpolyedge._model.noise import Noise
from skpolyedge._model.wanted import Wanted
from skpolyedge._signals.changes import change_probability
from skpolyedge._signals.creases import with_creases_placed
from skpolyedge._signals.curves import piecewise_maps
from skpolyedge._signals.partition import adaptive_partition, partition, partition_between
from skpolyedge._signals.prices import Prices
from skpolyedge._signals.samples import Samples
from skpolyedge._signals.spikes import find_spikes, spikes_among_pieces
from skpolyedge._simd.threads import Threads
from skpolyedge._solver import solve


def restore(
    tile: Image, options: ModelOptions, noise: Noise | None, threads: Threads, wanted: Wanted
) -> Solution:
    values = tile.floats()
    spikes = find_spikes(values[0]) if options.outliers else np.zeros(values.shape[1:], bool)
    values[0, spikes] = np.nan
    if not options.refits:
        solved = solve(values, options, noise, threads)
        solution = solved.solution(tile.dtype, keep_maps=Wanted.MAPS in wanted)
        return replace(solution, outliers=spikes[None] if spikes.any() else None)

    # Reweighting approaches a count of the pieces, which in one dimension is minimised directly.
    assert noise is not None
    samples = Samples.of(values, noise)
    degrees = (0 if options.chooses_degree else options.degree), options.degree
    prices = Prices.of(samples, degrees, options.smoothing).cautious(samples)
    pieces, prices = adaptive_partition(samples, prices)
    num_spikes = int(spikes.sum())
    if options.outliers and (missed := spikes_among_pieces(samples, pieces, num_spikes)).any():
        spikes |= missed
        values[0, missed] = np.nan
        samples = Samples.of(values, noise)
        pieces = partition(samples, prices)
    pieces = with_creases_placed(samples, pieces)
    probability = change_probability(samples, pieces, prices, allows_curves=options.chooses_degree)

    changes = np.flatnonzero(probability > 0.5)
    if noise.fluctuation is not None and (noise.fluctuation > noise.effective).any():
        # What wanders is no change, but no noise either: the curve follows it.
        samples = Samples.white(values, noise, noise.effective)
        prices = Prices.of(samples, degrees, options.smoothing)
        pieces = partition_between(samples, prices, changes)
    maps = piecewise_maps(samples, pieces, changes, prices, allows_curves=options.chooses_degree)
    maps = samples.outward(maps, noise).astype(tile.dtype)[:, None]
    return Solution(
        observed=values,
        denoised=maps[0].copy(),
        maps=maps,
        num_iter=0,
        residual=0.0,
        probability=probability.astype(np.float32)[None],
        outliers=spikes[None] if spikes.any() else None,
    )
