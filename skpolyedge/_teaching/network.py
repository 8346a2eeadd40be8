"""A network at work: its logits, as a mean over turns of the image."""

import numpy as np

from skpolyedge._refine.ends import Entrance
from skpolyedge._refine.layers import Singles
from skpolyedge._refine.network import Trunk, layer
from skpolyedge._refine.plain_exit import PlainExit
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads
from skpolyedge._teaching.inputs import padded_inputs, turned_back, turned_inputs
from skpolyedge._teaching.weights import Weights

_TURNS = 0, 3, 5, 6, 1, 2, 4, 7  # The first four are the rotations.


class Network:
    def __init__(self, weights: Weights) -> None:
        self._num_inputs = weights["entrance.image.weight"].shape[1] // 4
        self._entrance = Entrance(*layer(weights, "entrance.image"), [self._num_inputs])
        self._trunk, self._exit = Trunk(weights), PlainExit(*layer(weights, "exit.image"))

    def __call__(self, inputs: Singles, num_turns: int, threads: Threads) -> Singles:
        """``(output, row, column)``, from ``(blend, input, row, column)``."""
        padded = padded_inputs(inputs, 2**self._trunk.depth)
        total = self._logits(padded, threads)
        for turn in _TURNS[1:num_turns]:
            total += turned_back(self._logits(turned_inputs(padded, turn), threads), turn)
        total /= num_turns
        return total[:, : inputs.shape[2], : inputs.shape[3]]

    def _logits(self, inputs: Singles, threads: Threads) -> Singles:
        height, width = inputs.shape[2:]
        planes = Planes.blank((height, 1, self._num_inputs, width), np.float32, threads)
        planes.values[..., 0] = inputs.reshape(-1, height, width)
        x = self._entrance([planes])
        self._trunk(x)
        return self._exit(x, (height, width))
