"""The two fitted networks. Each is a U-shape, with a residual block before and after each level.

One finishes the denoised image, and one finds edges. A call seldom wants both, so it costs no time
that each has weights of its own.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._refine.ends import Entrance, Exit
from skpolyedge._refine.features import NEIGHBOUR_TAPS, NUM_FEATURES, NUM_NEIGHBOUR_FEATURES, TAPS
from skpolyedge._refine.layers import Activations, Convolution, Down, Singles, Up
from skpolyedge._refine.plain_exit import PlainExit
from skpolyedge._simd.planes import Planes

Weights = Mapping[str, NDArray[Any]]

#: For each way into a network, the number of features in each of its sources. "pair" takes two
#: blends of channels and then the first; "slice" takes a slice of a volume and its neighbours.
ENTRANCES = {
    "image": (NUM_FEATURES,),
    "pair": (NUM_FEATURES,) * 3,
    "slice": (NUM_FEATURES, NUM_NEIGHBOUR_FEATURES),
}
#: The taps on each source that has a part in a correction.
EXITS = {"image": (TAPS,), "pair": (TAPS, TAPS), "slice": (TAPS, NEIGHBOUR_TAPS)}
#: The levels that a slice passes through. More would see beyond the halo of a block.
SLICE_DEPTH = 3


def layer(weights: Weights, name: str) -> tuple[NDArray[Any], NDArray[Any]]:
    return weights[f"{name}.weight"].astype(float), weights[f"{name}.bias"].astype(float)


class Trunk:
    """All between an entrance and an exit, with as many levels as the weights have."""

    def __init__(self, weights: Weights) -> None:
        self.depth = 1 + sum(name.startswith("down.") for name in weights) // 2
        self._downs = [Down(*layer(weights, f"down.{k}")) for k in range(self.depth - 1)]
        self._ups = [Up(*layer(weights, f"up.{k}")) for k in range(self.depth - 1)]
        self._blocks = {
            (side, k): [
                Convolution(*layer(weights, f"{side}.{k}.{n}")) for n in ("first", "second")
            ]
            for side in ("before", "after")
            for k in range(self.depth)
        }

    def __call__(self, x: Activations, depth: int | None = None, level: int = 0) -> None:
        """Change `x` in place."""
        self._block(x, "before", level)
        if level + 1 < (depth or self.depth):
            coarse = self._downs[level](x)
            self(coarse, depth, level + 1)
            self._ups[level](coarse, x)
            del coarse  # Its memory serves the next block.
        self._block(x, "after", level)

    def _block(self, x: Activations, side: str, level: int) -> None:
        first, second = self._blocks[side, level]
        hidden = Activations(x.height, x.width, x.channels, x.threads)
        first(x, hidden, adds=False)
        second(hidden, x, adds=True)


class _Network:
    """Its sources are features in float32, of one channel. Their padding is spoilt."""

    def __init__(self, weights: Weights) -> None:
        self._trunk = Trunk(weights)
        self._entrances = {
            name: Entrance(*layer(weights, f"entrance.{name}"), fields)
            for name, fields in ENTRANCES.items()
        }

    def _activations(self, entrance: str, sources: Sequence[Planes]) -> Activations:
        x = self._entrances[entrance](sources)
        self._trunk(x, SLICE_DEPTH if entrance == "slice" else None)
        return x


class EdgeNetwork(_Network):
    def __init__(self, weights: Weights) -> None:
        super().__init__(weights)
        self._exits = {name: PlainExit(*layer(weights, f"exit.{name}")) for name in ENTRANCES}

    def __call__(self, entrance: str, sources: Sequence[Planes]) -> Singles:
        """The logit of an edge at each pixel."""
        shape = sources[0].height, sources[0].width
        return self._exits[entrance](self._activations(entrance, sources), shape)[0]


class DenoisingNetwork(_Network):
    def __init__(self, weights: Weights) -> None:
        super().__init__(weights)
        self._exits = {
            name: Exit(*layer(weights, f"exit.{name}"), taps) for name, taps in EXITS.items()
        }

    def __call__(
        self, entrance: str, sources: Sequence[Planes], corrections: Sequence[Singles]
    ) -> None:
        """Add each source's part to its correction, in units of the noise."""
        x = self._activations(entrance, sources)
        self._exits[entrance](x, sources, corrections)


def shipped_weights(task: str) -> dict[str, NDArray[Any]]:
    """For "edges", "denoising" or "gate"."""
    with (files(__package__) / f"{task}.npz").open("rb") as file, np.load(file) as weights:
        return dict(weights)


@cache
def edge_network() -> EdgeNetwork:
    return EdgeNetwork(shipped_weights("edges"))


@cache
def denoising_network() -> DenoisingNetwork:
    return DenoisingNetwork(shipped_weights("denoising"))
