"""Back-propagation through the network, for square crops.

Each layer returns its output, and a function that takes the gradient of that and gives the
gradient of its input. On the way it leaves a trace, from which that of its weights follows.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from skpolyedge._refine.layers import Singles
from skpolyedge._teaching.convolutions import Bordered, Filter, WeightGradient, activate, work_space
from skpolyedge._teaching.weights import Weights, widths_of

Backward = Callable[[Singles], Singles]
#: A layer's input and the gradient of its output: rows of pixels, or both `Bordered`.
Trace = tuple[Any, Any]


def filters_of(weights: Weights) -> dict[str, Filter]:
    """The 3 × 3 convolutions, by the name of their layer."""
    names = [n.removesuffix(".bias") for n in weights if n.endswith(("first.bias", "second.bias"))]
    return {name: Filter(weights[f"{name}.weight"], weights[f"{name}.bias"]) for name in names}


class Pass:
    """One crop's way through the network and back. It keeps its memory for the next crop."""

    def __init__(self, weights: Weights, filters: dict[str, Filter]) -> None:
        self._weights, self._filters, self._widths = weights, filters, widths_of(weights)
        self._memory: dict[tuple[str, int], list[Bordered]] = {}
        self._work = {width: work_space(width) for width in self._widths}
        self._traces: dict[str, Trace] = {}

    def __call__(self, inputs: Singles) -> tuple[Singles, Callable[[Singles], dict[str, Trace]]]:
        """From ``(row, column, input)``, the logits, and the way from their gradient to the traces.

        The side must be a multiple of the coarsest stride.
        """
        x, entrance = self._linear("entrance.image", _gathered(inputs), is_first=True)
        x, trunk = self._level(x, 0)
        logits, last = self._linear("exit.image", x)

        def backward(slope: Singles) -> dict[str, Trace]:
            entrance(trunk(last(_gathered(slope))))
            return self._traces

        return _spread(logits), backward

    def _level(self, x: Singles, level: int) -> tuple[Singles, Backward]:
        x, before = self._block(f"before.{level}", x)
        if level + 1 == len(self._widths):
            x, after = self._block(f"after.{level}", x)
            return x, lambda slope: before(after(slope))
        coarse, down = self._linear(f"down.{level}", _gathered(x))
        coarse, inner = self._level(coarse, level + 1)
        coarse, up = self._linear(f"up.{level}", coarse)
        x, after = self._block(f"after.{level}", x + _spread(coarse))

        def backward(slope: Singles) -> Singles:
            slope = after(slope)
            return before(slope + _spread(down(inner(up(_gathered(slope))))))

        return x, backward

    def _linear(self, name: str, x: Singles, is_first: bool = False) -> tuple[Singles, Backward]:
        weight, rows = (
            self._weights[f"{name}.weight"],
            np.ascontiguousarray(x).reshape(-1, x.shape[-1]),
        )

        def backward(slope: Singles) -> Singles:
            slopes = slope.reshape(len(rows), -1)
            self._traces[name] = rows, slopes
            return slope if is_first else (slopes @ weight).reshape(x.shape)

        result = rows @ weight.T
        result += self._weights[f"{name}.bias"]
        return result.reshape(*x.shape[:2], -1), backward

    def _block(self, name: str, values: Singles) -> tuple[Singles, Backward]:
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

        return result.values, backward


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
