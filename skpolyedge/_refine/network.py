"""The fitted network: a U-shape of three scales, with a residual block before and after each."""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._refine.ends import Entrance, Exit
from skpolyedge._refine.features import NEIGHBOUR_TAPS, NUM_FEATURES, NUM_NEIGHBOUR_FEATURES, TAPS
from skpolyedge._refine.layers import Activations, Convolution, Down, Singles, Up
from skpolyedge._simd.planes import Planes

#: For each way into the network, the number of features in each of its sources. "pair" takes two
#: blends of channels and then the first; "slice" takes a slice of a volume and its neighbours.
ENTRANCES = {
    "image": (NUM_FEATURES,),
    "pair": (NUM_FEATURES,) * 3,
    "slice": (NUM_FEATURES, NUM_NEIGHBOUR_FEATURES),
}
#: The taps on each source that has a part in a correction.
EXITS = {"image": (TAPS,), "pair": (TAPS, TAPS), "slice": (TAPS, NEIGHBOUR_TAPS)}
_NUM_SCALES = 3


class Network:
    def __init__(self, weights: Mapping[str, NDArray[Any]]) -> None:
        def layer(name: str) -> tuple[NDArray[Any], NDArray[Any]]:
            return weights[f"{name}.weight"].astype(float), weights[f"{name}.bias"].astype(float)

        self._entrances = {k: Entrance(*layer(f"entrance.{k}"), n) for k, n in ENTRANCES.items()}
        self._exits = {k: Exit(*layer(f"exit.{k}"), taps) for k, taps in EXITS.items()}
        self._downs = [Down(*layer(f"down.{scale}")) for scale in range(_NUM_SCALES - 1)]
        self._ups = [Up(*layer(f"up.{scale}")) for scale in range(_NUM_SCALES - 1)]
        self._blocks = {
            (side, scale): [Convolution(*layer(f"{side}.{scale}.{n}")) for n in ("first", "second")]
            for side in ("before", "after")
            for scale in range(_NUM_SCALES)
        }

    def __call__(
        self,
        entrance: str,
        sources: Sequence[Planes],
        logit: Singles,
        corrections: Sequence[Singles],
    ) -> None:
        """Write the edge logit, and add each source's part to its correction (in noise units).

        The sources are features in float32, of one channel. Their padding is spoilt.
        """
        x = self._entrances[entrance](sources)
        self._scale(x, 0)
        self._exits[entrance](x, sources, logit, corrections)

    def _scale(self, x: Activations, scale: int) -> None:
        self._block(x, "before", scale)
        if scale < len(self._downs):
            coarse = self._downs[scale](x)
            self._scale(coarse, scale + 1)
            self._ups[scale](coarse, x)
            del coarse  # Its memory serves the next block.
        self._block(x, "after", scale)

    def _block(self, x: Activations, side: str, scale: int) -> None:
        first, second = self._blocks[side, scale]
        hidden = Activations(x.height, x.width, x.channels, x.threads)
        first(x, hidden, adds=False)
        second(hidden, x, adds=True)


def shipped_weights() -> dict[str, NDArray[Any]]:
    with (files(__package__) / "weights.npz").open("rb") as file, np.load(file) as weights:
        return dict(weights)


@cache
def shipped_network() -> Network:
    return Network(shipped_weights())
