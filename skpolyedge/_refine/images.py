"""Finish a solved image with the network, and find its edges."""

import numpy as np

from skpolyedge._input.options import ModelArguments, ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Fit
from skpolyedge._model.noise import Noise
from skpolyedge._refine.evidence import evidence_of, varied_channels
from skpolyedge._refine.features import corrected, features
from skpolyedge._refine.network import shipped_network
from skpolyedge._refine.texture import with_texture
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads
from skpolyedge._solver.problem import Problem, penalised_problem


def refine_image(noise: Noise, smoothing: float, maps: Planes, problem: Problem) -> Floats:
    """Improve the first map in place, and give the probability of an edge at each pixel."""
    evidence = evidence_of(maps, problem, noise, smoothing)
    planes = np.zeros((maps.channels, maps.height, maps.width), np.float32)
    best, logit = np.full((2, *planes.shape[1:]), -np.inf, np.float32)
    if not (channels := varied_channels(problem)):
        return np.zeros_like(best)

    def seen(channel: int) -> Planes:
        return features(*(part.channel(channel) for part in evidence)).single()

    def run(entrance: str, sources: list[Planes], group: list[int]) -> None:
        shipped_network()(entrance, sources, logit, [planes[channel] for channel in group])
        # Where one channel is missing and others are known, its edges are only a guess.
        is_seen = problem.observed.channel(group[0]).field(0)[..., 0] > 0
        np.maximum(best, logit, out=best, where=is_seen.all() or is_seen)

    if problem.units.rotation is None:
        for channel in channels:
            run("image", [seen(channel)], [channel])
    else:
        # Later blends are fainter than the first, so one pass serves two, with it as a guide.
        run("image", [guide := seen(channels[0])], channels[:1])
        for pair in (channels[index : index + 2] for index in range(1, len(channels), 2)):
            sources = [seen(channel) for channel in pair]
            run("pair", [sources[0], sources[-1], guide], pair)
    corrections = maps.holding(planes.transpose(1, 2, 0))
    image = corrected(maps, corrections, evidence.weight, evidence.level)
    maps.array[:, :, :1] = with_texture(image, evidence).array
    return probability_of(best)


def read_solution(fit: Fit, threads: Threads) -> Floats:
    """The probability of an edge, for a solution that the filter has not finished."""
    options = ModelOptions.check(ModelArguments())
    problem = penalised_problem(fit.observed.astype(float), fit.basis, options, fit.noise, threads)
    solved = problem.data.holding(problem.units.inward(fit.denoised.astype(float)))
    return refine_image(fit.noise, fit.smoothing, solved, problem)


def probability_of(logits: Floats) -> Floats:
    odds = np.exp(logits.clip(-40, 40))
    return np.divide(odds, odds + 1, out=odds)
