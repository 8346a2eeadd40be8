"""Finish a solved image with the networks: its edges, its denoised form, or both."""

from collections.abc import Iterator

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import Noise
from skpolyedge._model.wanted import Wanted
from skpolyedge._refine.evidence import correction_share, evidence_of, varied_channels
from skpolyedge._refine.features import Evidence, corrected, features
from skpolyedge._refine.network import denoising_network, edge_network
from skpolyedge._refine.texture import with_texture
from skpolyedge._simd.planes import Planes
from skpolyedge._solver.problem import Problem


def refine_image(
    noise: Noise, smoothing: float, wanted: Wanted, maps: Planes, problem: Problem
) -> Floats | None:
    """Improve the first map in place, and give the probability of an edge, as far as `wanted`."""
    evidence, shape = evidence_of(maps, problem, noise, smoothing), (maps.height, maps.width)
    best = np.full(shape, -np.inf, np.float32) if Wanted.PROBABILITY in wanted else None
    if not (channels := varied_channels(problem)):
        return None if best is None else np.zeros_like(best)
    planes = np.zeros((maps.channels, *shape), np.float32) if Wanted.DENOISED in wanted else None
    for entrance, sources, group in _passes(evidence, channels, problem.units.rotation is not None):
        if planes is not None:
            denoising_network()(entrance, sources, [planes[channel] for channel in group])
        if best is not None:
            # Where one channel is missing and others are known, its edges are only a guess.
            is_seen = problem.observed.channel(group[0]).field(0)[..., 0] > 0
            logit = edge_network()(entrance, sources)
            np.maximum(best, logit, out=best, where=is_seen.all() or is_seen)
    if planes is not None:
        planes *= correction_share(smoothing)
        corrections = maps.holding(planes.transpose(1, 2, 0))
        image = corrected(maps, corrections, evidence.weight, evidence.level)
        maps.array[:, :, :1] = with_texture(image, evidence).array
    return None if best is None else probability_of(best)


def _passes(
    evidence: Evidence, channels: list[int], are_blends: bool
) -> Iterator[tuple[str, list[Planes], list[int]]]:
    """The entrance and the sources of each pass through a network, and the channels it serves."""

    def seen(channel: int) -> Planes:
        return features(*(part.channel(channel) for part in evidence)).single()

    if not are_blends:
        yield from (("image", [seen(channel)], [channel]) for channel in channels)
        return
    # Later blends are fainter than the first, so one pass serves two, with it as a guide.
    yield "image", [guide := seen(channels[0])], channels[:1]
    for pair in (channels[index : index + 2] for index in range(1, len(channels), 2)):
        sources = [seen(channel) for channel in pair]
        yield "pair", [sources[0], sources[-1], guide], pair


def probability_of(logits: Floats) -> Floats:
    odds = np.exp(logits.clip(-40, 40))
    return np.divide(odds, odds + 1, out=odds)
