"""The U-Net (Ronneberger and others, 2015), with a residual block before and after each level.

Its weights say how wide and how deep it is, and which stems and heads it has.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from skpolyedge._nn.ends import Head, Stem, TapHead
from skpolyedge._nn.features import NEIGHBOUR_TAPS, NUM_FEATURES, NUM_NEIGHBOUR_FEATURES, TAPS
from skpolyedge._nn.layers import Block, Down, Singles, Up
from skpolyedge._nn.weights import Weights, shipped_weights, widths_of

#: For each stem, the number of features in each of its sources. "pair" takes two principal
#: components of the channels and then the first; "slice" a slice of a volume and its neighbours.
STEMS = {
    "image": (NUM_FEATURES,),
    "pair": (NUM_FEATURES,) * 3,
    "slice": (NUM_FEATURES, NUM_NEIGHBOUR_FEATURES),
}
#: For each head of the denoiser, the taps on each source that has a part in a correction.
HEAD_TAPS = {"image": (TAPS,), "pair": (TAPS, TAPS), "slice": (TAPS, NEIGHBOUR_TAPS)}
#: The levels that a slice passes through. More would see beyond the halo of a block.
SLICE_DEPTH = 3


class UNet:
    def __init__(self, weights: Weights, *, denoises: bool = False) -> None:
        """A network that `denoises` gives corrections in units of the noise, and others logits."""
        self.weights, self.widths, self._denoises = weights, widths_of(weights), denoises
        self.stems = [stem for stem in STEMS if f"stem.{stem}.bias" in weights]
        self._layers: dict[str, Callable[..., Any]] = {}

    def __call__(self, stem: str, sources: Sequence[Any]) -> Singles:
        """``(output, row, column)``. `sources` are float32 `Planes`, whose padding is spoilt."""
        depth = len(self.widths[:SLICE_DEPTH] if stem == "slice" else self.widths)
        x, skips = self._layer(f"stem.{stem}")(sources), []
        for level in range(depth):
            x = self._layer(f"before.{level}")(x)
            if level + 1 < depth:
                skips.append(x)
                x = self._layer(f"down.{level}")(x)
        for level in reversed(range(depth)):
            if level + 1 < depth:
                x = self._layer(f"up.{level}")(x, skips.pop())
            x = self._layer(f"after.{level}")(x)
        return self._layer(f"head.{stem}")(x, sources)

    @property
    def num_outputs(self) -> int:
        return self.weights["head.image.bias"].size // 4

    def _layer(self, name: str) -> Callable[..., Any]:
        if name not in self._layers:
            self._layers[name] = self._build(name)
        return self._layers[name]

    def _build(self, name: str) -> Callable[..., Any]:
        """A layer for inference. Training has its own, which keep what the gradients need."""

        def parameters(layer: str) -> tuple[Any, Any]:
            weight, bias = (self.weights[f"{layer}.{part}"] for part in ("weight", "bias"))
            return weight.astype(float), bias.astype(float)

        match name.split("."):
            case "stem", stem:
                return Stem(*parameters(name), STEMS[stem][:-1])
            case "head", stem if self._denoises:
                return TapHead(*parameters(name), HEAD_TAPS[stem], are_summed=stem == "slice")
            case "head", _:
                return Head(*parameters(name))
            case "down", _:
                return Down(*parameters(name))
            case "up", _:
                return Up(*parameters(name))
        return Block(parameters(f"{name}.first"), parameters(f"{name}.second"))


@cache
def shipped_network(path: str, *, denoises: bool = False) -> UNet:
    """From a file of the package, such as "_nn/edges.npz"."""
    return UNet(shipped_weights(path), denoises=denoises)
