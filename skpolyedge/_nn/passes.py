"""Run a shipped network over the channels of a solved image, or over the slices of a volume."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._nn.evidence import correction_share, evidence_of, varied_channels
from skpolyedge._nn.features import Evidence, corrected, features, with_sign
from skpolyedge._nn.texture import with_texture
from skpolyedge._nn.unet import UNet
from skpolyedge._nn.volumes import along_axes, as_volume, mean
from skpolyedge._simd.planes import Planes
from skpolyedge._solver.results import Solved


def probabilities(
    network: UNet,
    solved: Solved,
    *,
    polarity: int = 0,
    channels: Sequence[int] | None = None,
    over_axes: Callable[[list[Floats]], Floats] = mean,
    in_holes: bool = False,
) -> Floats:
    """``(*pixel axes, output)``, without the last axis if there is one output.

    At each pixel, the channel with the highest first output gives all of them. A `polarity` of 1
    shows the network bright as bright, and -1 the negative; 0 is for one that treats them alike.
    `over_axes` joins what is seen along each axis of a volume. Pixels that every channel lacks are
    0, unless the network's guess is wanted `in_holes`.
    """
    problem, shape = solved.problem, solved.values.shape[:-1]
    chosen = [c for c in varied_channels(problem) if channels is None or c in channels]
    signs = np.full(problem.data.channels, polarity or 1)
    if polarity and problem.units.rotation is not None:  # A principal component has either sign.
        signs[problem.units.rotation.sum(1) < 0] *= -1
    best = np.zeros((network.num_outputs, *shape), np.float32)
    for group, views in _passes(network, solved, evidence_of(solved), chosen, signs):
        maps = over_axes([*map(sigmoid, views)]) if len(shape) == 3 else sigmoid(views[0])
        # Where one channel is missing and others are known, its edges are only a guess.
        is_seen = as_volume(problem.observed, group[0], shape) > 0
        maps *= is_seen | np.isnan(solved.values).all(-1) if in_holes else is_seen
        if len(best) == 1:
            np.maximum(best, maps, out=best)
        else:
            np.copyto(best, maps, where=maps[0] > best[0])
    return best[0] if len(best) == 1 else np.moveaxis(best, 0, -1)


def denoise(network: UNet, solved: Solved) -> None:
    """Improve the solver's image, which is the first map, in place."""
    if not (channels := varied_channels(solved.problem)):
        return
    maps, evidence, shape = solved.maps, evidence_of(solved), solved.values.shape[:-1]
    corrections = np.zeros((maps.channels, *shape), np.float32)
    for group, views in _passes(network, solved, evidence, channels, np.ones(maps.channels)):
        corrections[group] = mean(views)[: len(group)]
    corrections *= correction_share(solved.options.smoothing)
    rows = maps.holding(corrections.reshape(maps.channels, -1, shape[-1]).transpose(1, 2, 0))
    image = corrected(maps, rows, evidence.weight, evidence.level)
    maps.array[:, :, :1] = (with_texture(image, evidence) if len(shape) == 2 else image).array


def sigmoid(logits: Floats) -> Floats:
    odds = np.exp(logits.clip(-40, 40))
    return np.divide(odds, odds + 1, out=odds)


def _passes(
    network: UNet,
    solved: Solved,
    evidence: Evidence,
    channels: list[int],
    signs: Floats,
) -> Iterator[tuple[list[int], list[Floats]]]:
    """The channels that each pass serves, and its outputs ``(output, *pixel axes)``.

    A volume has outputs for each axis, and an image only one.
    """

    def seen(channel: int) -> Planes:
        planes = features(*(part.channel(channel) for part in evidence))
        return with_sign(planes, signs[channel]).single()

    shape = solved.values.shape[:-1]
    if len(shape) == 3:
        stem = "slice" if "slice" in network.stems else "image"
        for channel in channels:
            yield [channel], along_axes(network, stem, evidence, channel, signs[channel], shape)
    elif solved.problem.units.rotation is None or "pair" not in network.stems:
        for channel in channels:
            yield [channel], [network("image", [seen(channel)])]
    elif channels:
        # Later components are fainter than the first, so one pass serves two, with it as a guide.
        yield channels[:1], [network("image", [guide := seen(channels[0])])]
        for pair in (channels[index : index + 2] for index in range(1, len(channels), 2)):
            sources = [seen(channel) for channel in pair]
            yield pair, [network("pair", [sources[0], sources[-1], guide])]
