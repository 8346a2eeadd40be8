"""Paint shapes over one another, in two or three dimensions, and keep track of their outlines."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage
from scipy.stats import special_ortho_group

Array = NDArray[np.floating]
Box = tuple[slice, ...]


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


class Canvas:
    """`values` is ``(*pixel axes, channel)``; `distance` is to the nearest edge, in pixels.

    `labels` tells the painted shapes apart. One that others cut in pieces keeps one label.
    """

    def __init__(
        self, rng: np.random.Generator, shape: tuple[int, ...], channels: int, spacing: Array
    ) -> None:
        self.rng, self.shape, self.channels, self.spacing = rng, shape, channels, spacing
        self.values = np.zeros((*shape, channels), np.float32)
        self.distance = np.full(shape, 99, np.float32)
        self.labels = np.zeros(shape, np.int64)
        self.points = np.stack(np.indices(shape), -1).astype(np.float32) * np.float32(spacing)
        self.extent = np.multiply(shape, spacing)
        self.everywhere: Box = (slice(None),) * len(shape)
        self.saturation = log_uniform(rng, 0.08, 0.8)
        #: The contrast that sets the noise, if it is not that of the whole scene.
        self.detail: float | None = None
        #: How much more contrast there is in the larger frame of which this is a part.
        self.surroundings = 1.0

    def colour(self) -> Array:
        """A factor for each channel."""
        hue = self.rng.normal(size=self.channels) * (self.channels > 1)
        return np.float32(1 + self.saturation * hue)

    def somewhere(self) -> Array:
        return self.rng.uniform(-0.05, 1.05, len(self.shape)) * self.extent

    def around(self, centre: Array, radius: float, upright: bool = False) -> tuple[Box, Array]:
        """A box round a point, and the coordinates in it on randomly turned axes."""
        box = tuple(
            slice(int(np.clip((c - radius) / s - 3, 0, n - 2)), max(int((c + radius) / s + 4), 2))
            for c, s, n in zip(centre, self.spacing, self.shape, strict=True)
        )
        axes = np.eye(len(centre))
        if not upright:
            axes = special_ortho_group.rvs(len(centre), random_state=self.rng)
        return box, (self.points[box] - np.float32(centre)) @ np.float32(axes)

    def field(self, scale: float, roughness: float = 0) -> Array:
        """A random field of unit variance: smooth over `scale`, or with a tail of finer detail."""
        axes = [fft.fftfreq(n, s) for n, s in zip(self.shape, self.spacing, strict=True)]
        axes[-1] = axes[-1][: self.shape[-1] // 2 + 1]
        squares = sum((2 * np.pi * scale * np.float32(f)) ** 2 for f in np.ix_(*axes))
        gain = (1 + squares) ** (-1 / roughness) if roughness else np.exp(-squares / 2)
        white = self.rng.standard_normal(self.shape, np.float32)
        result = fft.irfftn(fft.rfftn(white) * gain, self.shape)
        return (result - result.mean()) / (result.std() + 1e-9)

    def paint(
        self, box: Box, outline: Array, values: Array, *, aliased: bool = False, sheer: bool = False
    ) -> None:
        """Cover the place where the function `outline` is negative.

        The edges beneath a `sheer` shape still show.
        """
        distance = signed_distance(outline)
        cover = distance < 0 if aliased else np.clip(0.5 - distance, 0, 1)
        self.values[box] += cover[..., None] * (values - self.values[box])
        nearest = np.minimum(self.distance[box], np.abs(distance))
        self.distance[box] = nearest if sheer else np.where(distance < 0, -distance, nearest)
        labels, inside = self.labels[box], distance < 0
        parts = np.unique(labels[inside], return_inverse=True)[1] if sheer else 0
        labels[inside] = self.labels.max() + 1 + parts

    def mark(self, box: Box, line: Array, where: NDArray[np.bool_] | bool = True) -> None:
        """Count the zeros of the function `line` as a crease, which is wider than a step."""
        distance = np.where(where, 0.25 + np.abs(signed_distance(line)) / 2, 99)
        self.distance[box] = np.minimum(self.distance[box], distance)

    def blurred(self, values: Array, sigma: float) -> Array:
        widths = [*(sigma / self.spacing), 0][: values.ndim]
        return ndimage.gaussian_filter(values, widths, mode="nearest", truncate=3)


def signed_distance(function: Array) -> Array:
    """To first order, with the steepest slope nearby so that a kink does not pass for flat."""
    squares = np.zeros_like(function)
    for axis in range(function.ndim):
        rises = np.moveaxis(np.diff(function, axis=axis) ** 2, axis, 0)
        rises = np.concatenate([rises[:1], rises, rises[-1:]])
        squares += np.moveaxis(np.maximum(rises[1:], rises[:-1]), 0, axis)
    return function / np.sqrt(squares + 1e-12)


def band(distance: Array, blur: float = 0) -> Array:
    """What the edge network learns: 1 where an edge passes through a pixel, and 0 well beside it.

    It fades over a pixel, or over the blur. The place of a soft edge is never sure to a pixel, and
    a narrower band would make a plain outline improbable everywhere. That doubt grows as the root
    of a wide blur, and so does the band.
    """
    return np.clip(1 - (distance - 0.5) / np.sqrt(1 + blur**2 / (1 + blur / 8)), 0, 1)
