"""Back-propagation through the network, for one square crop.

Weights have the names and the layout of the shipped ones. Each layer returns its output and a
function that takes the output's gradient, notes those of its weights, and gives that of its input.
"""

from collections.abc import Callable

import numpy as np

from skpolyedge._refine.layers import Singles
from skpolyedge._teaching.convolutions import Bordered, Filter, weight_gradient, work_space
from skpolyedge._teaching.weights import Weights, widths_of

Backward = Callable[[Singles], Singles]


class Filters(dict[str, Filter]):
    """The 3 × 3 convolutions, by name. Threads share them."""

    def update_from(self, weights: Weights) -> None:
        for name, bias in weights.items():
            if name.endswith((".first.bias", ".second.bias")):
                layer = name.removesuffix(".bias")
                if layer not in self:
                    self[layer] = Filter(len(bias))
                self[layer].update(weights[f"{layer}.weight"], bias)


class Pass:
    """One thread's way through the network and back. It keeps its memory for the next crop."""

    def __init__(self, weights: Weights, filters: Filters) -> None:
        self._weights, self._filters, self._depth = weights, filters, len(widths_of(weights))
        self._memory: dict[tuple[str, int], list[Bordered]] = {}
        self._work: dict[int, Singles] = {}
        self._gradients: Weights = {}

    def __call__(self, inputs: Singles) -> tuple[Singles, Callable[[Singles], Weights]]:
        """From ``(row, column, input)``, the logits, and the way from their gradient to all others.

        The side must be a multiple of the coarsest stride.
        """
        x, entrance = self._linear("entrance.image", _gathered(inputs), is_first=True)
        x, trunk = self._level(x, 0)
        logits, last = self._linear("exit.image", x)

        def backward(slope: Singles) -> Weights:
            self._gradients = {}
            entrance(trunk(last(_gathered(slope))))
            return self._gradients

        return _spread(logits), backward

    def _level(self, x: Singles, level: int) -> tuple[Singles, Backward]:
        x, before = self._block(f"before.{level}", x)
        if level + 1 == self._depth:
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
        weight, rows = self._weights[f"{name}.weight"], x.reshape(-1, x.shape[-1])

        def backward(slope: Singles) -> Singles:
            slopes = slope.reshape(len(rows), -1)
            self._gradients[f"{name}.weight"] = slopes.T @ rows
            self._gradients[f"{name}.bias"] = _total(slopes)
            return slope if is_first else (slopes @ weight).reshape(x.shape)

        result = rows @ weight.T
        result += self._weights[f"{name}.bias"]
        return result.reshape(*x.shape[:2], -1), backward

    def _block(self, name: str, values: Singles) -> tuple[Singles, Backward]:
        """``x + second(hard_swish(first(x)))``."""
        side, _, channels = values.shape
        if (name, side) not in self._memory:
            self._memory[name, side] = [Bordered(side, channels) for _ in range(4)]
            self._work[channels] = work_space(channels)
        (x, hidden, rate, result), work = self._memory[name, side], self._work[channels]
        first, second = self._filters[f"{name}.first"], self._filters[f"{name}.second"]

        x.values[...] = values
        hidden.array.fill(0)
        first.add_forward(x, hidden, work)
        sixth = np.multiply(hidden.array, 1 / 6, out=rate.array)
        gate = np.add(sixth, 0.5, out=result.array).clip(0, 1, out=result.array)
        hidden.array *= gate
        rate.array *= np.abs(sixth) < 0.5
        rate.array += gate
        result.array[...] = x.array
        second.add_forward(hidden, result, work)

        def backward(slope: Singles) -> Singles:
            result.values[...] = slope
            self._note(f"{name}.second", hidden, result)
            hidden.array.fill(0)
            second.add_backward(result, hidden, work)
            hidden.array *= rate.array
            self._note(f"{name}.first", x, hidden)
            first.add_backward(hidden, result, work)
            return result.values

        return result.values, backward

    def _note(self, name: str, x: Bordered, slope: Bordered) -> None:
        self._gradients[f"{name}.weight"] = weight_gradient(x, slope)
        self._gradients[f"{name}.bias"] = _total(slope.array.reshape(-1, slope.channels))


def _total(rows: Singles) -> Singles:
    """A product is several times quicker than a sum down a narrow matrix."""
    return np.ones(len(rows), rows.dtype) @ rows


def _gathered(x: Singles) -> Singles:
    """The pixels of each square of 2 × 2 become channels."""
    half = len(x) // 2
    return x.reshape(half, 2, half, -1).swapaxes(1, 2).reshape(half, half, -1)


def _spread(x: Singles) -> Singles:
    """The inverse of `_gathered`."""
    side = len(x)
    return x.reshape(side, side, 2, -1).swapaxes(1, 2).reshape(2 * side, 2 * side, -1)
