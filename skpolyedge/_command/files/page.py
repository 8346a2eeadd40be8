"""What every reader gives and every writer takes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Colour = Literal["grey", "rgb", "cmyk", "channels"]


@dataclass(frozen=True)
class Page:
    """One upright image or signal, in the file's own units."""

    pixels: NDArray[Any]  # With a last, channel axis unless grey. Larger grey is brighter.
    colour: Colour = "grey"
    alpha: NDArray[Any] | None = None  # In the pixels' dtype, and not premultiplied.
    bits: int | None = None  # Set for unsigned samples narrower than their dtype.
    profile: bytes | None = None  # ICC

    @property
    def channel_axis(self) -> int | None:
        return None if self.colour == "grey" else -1

    @property
    def mask(self) -> NDArray[np.bool_] | None:
        """The pixels that hold data, or None if all do."""
        return None if self.alpha is None or self.alpha.all() else self.alpha != 0

    @property
    def depth(self) -> int:
        return 1 if self.pixels.dtype.kind == "b" else self.bits or 8 * self.pixels.itemsize

    @property
    def full_scale(self) -> int:
        """The value of white, or of full opacity."""
        if self.pixels.dtype.kind in "fb":
            return 1
        return 2 ** (self.depth - (self.pixels.dtype.kind == "i")) - 1

    def with_values(self, values: NDArray[Any]) -> "Page":
        """Return this page with other pixels, rounded and clipped to its bit depth."""
        dtype = self.pixels.dtype
        if dtype.kind == "f":
            values = np.clip(values, np.finfo(dtype).min, np.finfo(dtype).max)
        else:
            low = -self.full_scale - 1 if dtype.kind == "i" else 0
            # The largest 64-bit integer rounds up as a float, and would wrap round.
            high = np.floor(np.nextafter(self.full_scale + 1.0, 0))
            values = np.clip(np.rint(values, dtype=np.float64), low, high)
        return replace(self, pixels=values.astype(dtype))

    def samples(self) -> NDArray[Any]:
        """Return an image as (M, N, samples), with alpha last."""
        return np.dstack([self.pixels] if self.alpha is None else [self.pixels, self.alpha])


@dataclass(frozen=True)
class Stack:
    """The pages of a file, made one at a time so that only one need fit in memory."""

    pages: Iterator[Page]
    count: int = 1
    # Where an array kept its axes, so that an array of results can keep them there too.
    page_axis: bool = False
    channel_axis: int = -1


def upright(samples: NDArray[Any], orientation: Any) -> NDArray[Any]:
    """Turn an image as its EXIF or TIFF orientation tag says."""
    if orientation in (5, 6, 7, 8):
        samples = samples.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        samples = samples[:, ::-1]
    if orientation in (3, 4, 7, 8):
        samples = samples[::-1]
    return samples


def from_palette(indices: NDArray[Any], palette: NDArray[Any]) -> tuple[NDArray[Any], Colour]:
    """Look up (M, N) indices in an (n, 3) palette; a grey one gives a grey image."""
    if indices.max() >= len(palette):
        raise ValueError("the file is damaged: a pixel lies outside its palette")
    if (palette == palette[:, :1]).all():
        return palette[:, 0][indices], "grey"
    return palette[indices], "rgb"


def cmyk_to_rgb(page: Page) -> Page:
    """Convert inks to light by the plain formula, without the colour profile."""
    light = 1 - page.pixels / page.full_scale
    rgb = page.with_values(light[..., :3] * light[..., 3:] * page.full_scale)
    return replace(rgb, colour="rgb", profile=None)
