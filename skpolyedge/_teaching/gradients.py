"""Back-propagation through the network, for square crops.

In the forward pass each layer puts on a tape the way from the gradient of its output to that of its
input. On the way back it leaves a trace, from which the gradient of its weights follows.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from skpolyedge._nn.layers import Singles
from skpolyedge._nn.unet import UNet
from skpolyedge._nn.weights import Weights, widths_of
from skpolyedge._teaching.convolutions import Bordered, Filter, WeightGradient, activate, work_space

Backward = Callable[[Singles], Singles]
#: A layer's input and the gradient of its output: rows of pixels, or both `Bordered`.
Trace = tuple[Any, Any]


def filters_of(weights: Weights) -> dict[str, Filter]:
    """The 3 × 3 convolutions, by the name of their layer."""
    names = [n.removesuffix(".bias") for n in weights if n.endswith(("first.bias", "second.bias"))]
    return {name: Filter(weights[f"{name}.weight"], weights[f"{name}.bias"]) for name in names}


class TapedUNet(UNet):
    """Takes one crop ``(row, column, input)``, whose side is a multiple of the coarsest stride.

    It gives logits ``(row, column, output)``, and keeps its memory for the next crop.
    """

    def __init__(self, weights: Weights, filters: dict[str, Filter]) -> None:
        super().__init__(weights)
        self._filters = filters
        self._memory: dict[tuple[str, int], list[Bordered]] = {}
        self._work = {width: work_space(width) for width in self.widths}
        self._tape: list[Backward] = []
        self._skips: list[Singles] = []  # The gradients that wait to cross to the way down.
        self._traces: dict[str, Trace] = {}

    def backward(self, slope: Singles) -> dict[str, Trace]:
        """From the gradient of the last logits, each layer's trace."""
        while self._tape:
            slope = self._tape.pop()(slope)
        return self._traces

    def _build(self, name: str) -> Callable[..., Any]:
        kind = name.split(".")[0]
        layers: dict[str, Any] = {"stem": self._stem, "down": self._down, "up": self._up}
        return partial((layers | {"head": self._head}).get(kind, self._block), name)

    def _stem(self, name: str, sources: Sequence[Singles]) -> Singles:
        return self._linear(name, _gathered(sources[0]), is_first=True)

    def _down(self, name: str, x: Singles) -> Singles:
        self._tape.append(lambda slope: _spread(slope) + self._skips.pop())
        return self._linear(name, _gathered(x))

    def _up(self, name: str, x: Singles, skip: Singles) -> Singles:
        def backward(slope: Singles) -> Singles:
            self._skips.append(slope)
            return slope

        result = skip + self._head(name, x, ())
        self._tape.append(backward)
        return result

    def _head(self, name: str, x: Singles, sources: Sequence[Singles]) -> Singles:
        result = self._linear(name, x)
        self._tape.append(_gathered)
        return _spread(result)

    def _linear(self, name: str, x: Singles, is_first: bool = False) -> Singles:
        weight = self.weights[f"{name}.weight"]
        rows = np.ascontiguousarray(x).reshape(-1, x.shape[-1])

        def backward(slope: Singles) -> Singles:
            slopes = slope.reshape(len(rows), -1)
            self._traces[name] = rows, slopes
            return slope if is_first else (slopes @ weight).reshape(x.shape)

        self._tape.append(backward)
        result = rows @ weight.T
        result += self.weights[f"{name}.bias"]
        return result.reshape(*x.shape[:2], -1)

    def _block(self, name: str, values: Singles) -> Singles:
        """``x + second(hard_swish(first(x)))``."""
        side, _, channels = values.shape
        if (name, side) not in self._memory:
            self._memory[name, side] = [Bordered(side, channels) for _ in range(5)]
        (x, hidden, rate, outer, result), work = self._memory[name, side], self._work[channels]
        first, second = self._filters[f"{name}.first"], self._filters[f"{name}.second"]

        x.values[...] = result.values[...] = values
        hidden.array.fill(0)
        first.add_forward(x, hidden, work)
        activate(hidden, rate)
        second.add_forward(hidden, result, work)

        def backward(slope: Singles) -> Singles:
            outer.values[...] = slope
            result.array.fill(0)
            second.add_backward(outer, result, work)
            rate.array *= result.array
            result.array[...] = outer.array
            first.add_backward(rate, result, work)
            self._traces |= {f"{name}.second": (hidden, outer), f"{name}.first": (x, rate)}
            return result.values

        self._tape.append(backward)
        return result.values


class LayerGradients:
    """From a layer's traces, the gradients of its weight and its bias. For one thread."""

    def __init__(self, weights: Weights) -> None:
        self._convolutions = {width: WeightGradient(width) for width in widths_of(weights)}

    def __call__(self, traces: Sequence[Trace]) -> tuple[Singles, Singles]:
        if isinstance(first := traces[0][0], Bordered):
            weight = self._convolutions[first.channels](traces)
            slopes = [slope.array.reshape(-1, slope.channels) for _, slope in traces]
        else:
            weight, slopes = np.sum([slope.T @ x for x, slope in traces], 0), [s for _, s in traces]
        # A product is several times quicker than a sum down a narrow matrix.
        ones = np.ones(len(slopes[0]), np.float32)
        return weight, np.sum([ones @ slope for slope in slopes], 0)


def _gathered(x: Singles) -> Singles:
    """The pixels of each square of 2 × 2 become channels."""
    half = len(x) // 2
    return x.reshape(half, 2, half, -1).swapaxes(1, 2).reshape(half, half, -1)


def _spread(x: Singles) -> Singles:
    """The inverse of `_gathered`."""
    side = len(x)
    return x.reshape(side, side, 2, -1).swapaxes(1, 2).reshape(2 * side, 2 * side, -1)
