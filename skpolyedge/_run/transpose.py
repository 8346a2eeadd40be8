"""Swap two axes of a tile that is very narrow, and swap them back in its results.

The compiled loops run along the last axis, a register at a time, so a few columns waste most of
each. Every model treats its axes alike, apart from the options that are swapped with them.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

from skpolyedge._input.options import ModelOptions
from skpolyedge._model.fit import Fit

_NARROW, _LONG = 32, 128


@dataclass(frozen=True)
class Transpose:
    """The exchange of `axis` with the last pixel axis. It is its own inverse."""

    axis: int
    last: int

    @classmethod
    def for_shape(cls, shape: tuple[int, ...]) -> Self | None:
        """For the pixel axes of a tile; None if it is best left as it is."""
        if shape[-1] >= _NARROW or max(shape) < _LONG:
            return None
        return cls(shape.index(max(shape)), len(shape) - 1)

    def array(self, array: Any) -> Any:
        """A view of an array that starts with the pixel axes, or None for None."""
        return None if array is None else array.swapaxes(self.axis, self.last)

    def options(self, options: ModelOptions) -> ModelOptions:
        return replace(options, spacing=self._items(options.spacing), horizontal_axis=self.axis)

    def noise(self, noise: Any) -> Any:
        if noise is None or (old := noise.position) is None:
            return noise
        position = replace(old, grid=self.array(old.grid), places=self._items(old.places))
        return replace(noise, position=position)

    def fit(self, fit: Fit) -> Fit:
        names, powers = ("observed", "denoised", "probability", "outliers"), fit.basis.powers
        arrays = {name: self.array(getattr(fit, name)) for name in names}
        maps = fit.maps.swapaxes(self.axis + 1, self.last + 1)
        if len(maps) > 1:
            maps = maps[[powers.index(self._items(power)) for power in powers]]
        noise, spacing = self.noise(fit.noise), self._items(fit.spacing)
        return replace(fit, maps=maps, noise=noise, spacing=spacing, **arrays)

    def _items(self, each_axis: tuple[Any, ...] | None) -> Any:
        if each_axis is None:
            return None
        items = list(each_axis)
        items[self.axis], items[self.last] = items[self.last], items[self.axis]
        return tuple(items)
