"""The pixels of an image layer that are worked on, and where they lie in the viewer."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any, Self

import numpy as np
import psutil
from napari.layers import Image, Labels
from numpy.typing import NDArray

from skpolyedge._napari.view import unit_ratios

#: One image or volume of a part: a number for each axis that counts frames, and ``:`` elsewhere.
Frame = tuple[int | slice, ...]


@dataclass(frozen=True, eq=False)
class Part:
    """A window on one level of a layer. Only `read` loads pixels, and only it suits any thread."""

    layer: Image
    pixels: Any  # Of the whole level.
    factors: NDArray[np.float64]  # The size of its pixels, in those of the finest level.
    window: tuple[range, ...]
    axes: tuple[int, ...]  # Those of one frame.

    @classmethod
    def of(
        cls, layer: Image, level: int, depth_axis: int | None = None, bounds: Any = None
    ) -> Self:
        """All of a level, or what lies within the `bounds` of the view."""
        plane = layer.ndim - 2, layer.ndim - 1
        axes = plane if depth_axis is None else (depth_axis, *plane)
        pixels = layer.data[level] if layer.multiscale else layer.data
        factors = np.asarray(layer.downsample_factors[level], float)
        window = [range(size) for size in pixels.shape[: layer.ndim]]
        if bounds is not None:
            for axis, (low, high) in enumerate(((bounds + 0.5) / factors).T):
                first = min(int(low), len(window[axis]) - 1)
                if high > low or axis not in axes:  # A slider shows a slice of a whole volume.
                    window[axis] = window[axis][first : max(math.ceil(high), first + 1)]
        return cls(layer, pixels, factors, tuple(window), axes)

    @classmethod
    def under(cls, drawing: Labels, layer: Image, level: int) -> Self:
        """The part that a drawing covers, pixel for pixel."""
        whole, shape = cls.of(layer, level), drawing.data.shape
        if shape == whole.shape and not drawing.multiscale:
            return whole
        if drawing.ndim == layer.ndim and not drawing.multiscale:
            ends = whole.locate(drawing, [np.zeros(len(shape)), shape])
            first = ends[0].round().astype(int)
            fits = (first >= 0).all() and (first + shape <= whole.shape).all()
            if fits and np.allclose(ends, [first, first + shape], rtol=0, atol=0.01):
                window = tuple(map(range, first, first + shape))
                return cls(layer, whole.pixels, whole.factors, window, whole.axes)
        raise ValueError(
            f"The pixels of '{drawing.name}' are not those of '{layer.name}'. Choose the image "
            "and the resolution that it was painted on, or press New drawing."
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.window))

    @property
    def channel_axis(self) -> int | None:
        return -1 if self.layer.rgb else None

    @property
    def frames(self) -> list[Frame]:
        choices: list[Any] = [
            [slice(None)] if axis in self.axes else range(size)
            for axis, size in enumerate(self.shape)
        ]
        return list(product(*choices))

    @property
    def pixel_size(self) -> tuple[NDArray[np.float64], str]:
        """Along each axis of a frame, and its unit, which is that of the last."""
        to_world, axes, units = self.layer.data_to_world, list(self.axes), self.layer.units
        steps = [to_world(step) for step in np.diag(self.factors)[axes]]
        steps = np.subtract(steps, to_world(0 * self.factors))
        steps *= unit_ratios(units, units[-1:] * len(units))
        # Pint's versions differ in which of two look-alike letters they write for micro.
        unit = f"{units[-1]:~}".replace("px", "pixel").replace("\N{GREEK SMALL LETTER MU}", "µ")
        return np.linalg.norm(steps[:, axes], axis=1), unit

    @property
    def spacing(self) -> tuple[float, ...]:
        """The same, the smallest being 1."""
        sizes, _ = self.pixel_size
        return tuple((sizes / sizes.min()).round(6).tolist())

    @property
    def placement(self) -> dict[str, Any]:
        """The attributes that lay another layer over this part."""
        layer = self.layer
        return {
            "scale": layer.scale * self.factors,
            "rotate": layer.rotate,
            "shear": layer.shear,
            "translate": layer.affine.inverse(layer.data_to_world(self._origin)),
            "affine": layer.affine.affine_matrix.copy(),
            "units": layer.units,
            "axis_labels": layer.axis_labels,
        }

    def locate(self, other: Any, points: Any) -> NDArray[np.float64]:
        """Points of another layer, in the pixels of this part."""
        ratios = unit_ratios(other.units, self.layer.units)
        found = [self.layer.world_to_data(other.data_to_world(point) * ratios) for point in points]
        return (np.array(found) - self._origin) / self.factors

    def read(self, frame: Frame) -> NDArray[Any]:
        """Transparent pixels are missing data, as they are to the command."""
        spans = (span[index] for span, index in zip(self.window, frame, strict=True))
        place = tuple(slice(s.start, s.stop) if isinstance(s, range) else s for s in spans)
        pixels = np.asanyarray(self.pixels[place])
        if self.layer.rgb and pixels.shape[-1] == 4:
            return np.ma.masked_array(pixels[..., :3], pixels[..., [3, 3, 3]] == 0)
        return pixels

    def has_room(self, bytes_per_value: int) -> bool:
        """Whether that would leave half of the memory to the work and the viewer."""
        values = math.prod(self.shape) * (3 if self.layer.rgb else 1)
        return values * bytes_per_value <= psutil.virtual_memory().total / 2

    def checked(self) -> Self:
        if not self.has_room(np.dtype(float).itemsize):
            raise ValueError(
                f"'{self.layer.name}' is too large for a result to fit in memory. Zoom in and tick "
                "'only what is in view', or choose a lower resolution if it has one."
            )
        return self

    @property
    def _origin(self) -> NDArray[np.float64]:
        """The centre of the first pixel, in the layer's own coordinates."""
        return (np.array([span.start for span in self.window]) + 0.5) * self.factors - 0.5
