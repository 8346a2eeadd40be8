"""What every reader gives and every writer takes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skpolyedge._command.files.geometry import Geometry, Place

Colour = Literal["grey", "rgb", "cmyk", "channels"]

AXIS_NAMES = {"T": "frame", "Z": "slice", "C": "channel"}
#: The name of an axis whose pages are known not to make a volume.
SCATTERED = "R"

_STRIP_SIZE = 2**18


@dataclass(frozen=True)
class Page:
    """One upright image or signal, in the file's own units."""

    pixels: NDArray[Any]  # With a last, channel axis unless grey. Larger grey is brighter.
    colour: Colour = "grey"
    alpha: NDArray[Any] | None = None  # In the pixels' dtype, and not premultiplied.
    bits: int | None = None  # Set for unsigned samples narrower than their dtype.
    profile: bytes | None = None  # ICC
    nodata: tuple[float, ...] = ()  # The values that stand for missing data, NaN among them.
    valid: NDArray[np.bool_] | None = None  # A mask that the file stores beside the pixels.
    geometry: Geometry = field(default_factory=Geometry)
    #: How a TIFF lays out and displays these values, as keywords for tifffile's writer.
    tiff_options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def channel_axis(self) -> int | None:
        return None if self.colour == "grey" else -1

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape without the channels."""
        return self.pixels.shape if self.colour == "grey" else self.pixels.shape[:-1]

    @cached_property
    def mask(self) -> NDArray[np.bool_] | None:
        """The pixels that hold data, or None if all do. It has channels only if they differ."""
        mask = self.valid
        if self.alpha is not None:
            mask = both(mask, self.alpha != 0)
        if self.nodata:
            mask = both(mask, self.measured())
        return None if mask is None or mask.all() else mask

    def measured(self) -> NDArray[np.bool_]:
        """Where the values are not `nodata`, with a channel axis only if the channels differ."""
        known = ~is_among(self.pixels, self.nodata)
        if self.colour == "grey":
            return known
        somewhere = np.asarray(known.any(axis=-1))
        # In a picture, one channel at 0 or 255 is a saturated colour.
        is_picture = self.colour == "rgb" and self.pixels.dtype == np.uint8
        return somewhere if is_picture or (known.all(axis=-1) == somewhere).all() else known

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
            low, high = np.finfo(dtype).min, np.finfo(dtype).max
        else:
            low = -self.full_scale - 1 if dtype.kind == "i" else 0
            # The largest 64-bit integer rounds up as a float, and would wrap round.
            high = np.floor(np.nextafter(self.full_scale + 1.0, 0))
        pixels = np.empty(values.shape, dtype)
        # In strips, since each step would copy a whole image of floats.
        step = max(1, _STRIP_SIZE * len(values) // values.size)
        for rows in (slice(start, start + step) for start in range(0, len(values), step)):
            strip = values[rows] if dtype.kind == "f" else np.rint(values[rows], dtype=np.float64)
            pixels[rows] = np.clip(strip, low, high)
        return replace(self, pixels=pixels)

    def with_measurements(self, values: NDArray[Any]) -> "Page":
        """As `with_values`, but `nodata` stays just where it was."""
        result = self.with_values(values)
        if self.nodata:
            pixels, was_missing = result.pixels, is_among(self.pixels, self.nodata)
            # A measurement that lands on such a value moves one level back towards the input.
            clash = is_among(pixels, self.nodata) & ~was_missing
            new, old = pixels[clash], self.pixels[clash]
            if pixels.dtype.kind == "f":
                pixels[clash] = np.nextafter(new, old)
            else:
                pixels[clash] = np.where(old > new, new + 1, new - 1)
            np.copyto(pixels, self.pixels, where=was_missing | is_among(pixels, self.nodata))
        return result

    def storable_nodata(self) -> float | None:
        """The first of `nodata` that a sample can hold. A file can state only one."""
        for value in self.nodata:
            if self.pixels.dtype.kind == "f":
                return value
            if self.pixels.dtype.kind in "iu" and float(value).is_integer():
                limits = np.iinfo(self.pixels.dtype)
                if limits.min <= value <= limits.max:
                    return int(value)
        return None

    def samples(self) -> NDArray[Any]:
        """Return an image as (M, N, samples), with alpha last."""
        return np.dstack([self.pixels] if self.alpha is None else [self.pixels, self.alpha])


class Axes(NamedTuple):
    """The axes along which a run of pages lies, slowest first."""

    names: str  # Z, T, C, or any other letter where the file does not say.
    sizes: tuple[int, ...]

    @property
    def n_pages(self) -> int:
        return math.prod(self.sizes)


@dataclass(frozen=True)
class Stack:
    """The pages of a file, made one at a time so that only one need fit in memory."""

    pages: Iterator[Page]
    count: int = 1
    #: The axes of each image, where the file states them. OME-TIFF may hold several images.
    stated_axes: tuple[Axes, ...] = ()
    #: The kind of file that was read, and whatever a writer of that kind needs to make its twin.
    origin: str = ""
    header: Any = None
    channel_axis: int = -1  # Where an array had its channels.
    holds: Literal["values", "edges", "labels"] = "values"
    place: Place | None = None
    interval: float | None = None  # Seconds from one frame to the next.
    sidecars: tuple[str, ...] = ()  # The files beside it that describe it, and were not read.
    note: str = ""  # What the user should know of how it was read.

    @property
    def series(self) -> tuple[Axes, ...]:
        return self.stated_axes or (Axes("I", (self.count,)) if self.count > 1 else Axes("", ()),)

    @property
    def axes(self) -> Axes:
        """The axes of all the pages as one array."""
        return self.series[0] if len(self.series) == 1 else Axes("I", (self.count,))

    @property
    def n_slices(self) -> int:
        return dict(zip(*self.axes, strict=True)).get("Z", 1)

    def positions(self) -> Iterator[dict[str, int]]:
        """Each page's index along its axes."""
        for axes in self.series:
            for index in np.ndindex(axes.sizes):
                yield dict(zip(axes.names, index, strict=True))

    def places(self) -> Iterator[dict[str, int]]:
        """Each page's index in the file, and along each named axis. A lone page has none."""
        names = [name for name in AXIS_NAMES if any(name in axes.names for axes in self.series)]
        for index, position in enumerate(self.positions()):
            along = {AXIS_NAMES[name]: position.get(name, 0) for name in names}
            yield {"page": index} | along if self.count > 1 else {}

    def alike(self) -> tuple[Page, Iterator[Page]]:
        """Return the first page and all the pages, which must make one array."""
        first = next(self.pages)

        def pages() -> Iterator[Page]:
            yield first
            for page in self.pages:
                if _kind(page) != _kind(first):
                    raise ValueError(
                        "its pages differ in shape or type, so they make no array. Write a .tif"
                    )
                yield page

        return first, pages()


def _kind(page: Page) -> tuple[Any, ...]:
    return page.pixels.shape, page.pixels.dtype, page.alpha is None


def both(mask: NDArray[np.bool_] | None, other: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Intersect two masks, of which one may have channels."""
    if mask is None:
        return other
    small, large = sorted((mask, other), key=np.ndim)
    return large & (small if small.ndim == large.ndim else small[..., np.newaxis])


def is_among(pixels: NDArray[Any], values: tuple[float, ...]) -> NDArray[np.bool_]:
    """Find the samples that have one of these values, at the precision of their own type."""
    found = np.zeros(pixels.shape, bool)
    for value in values:
        if math.isnan(value):
            found |= np.isnan(pixels)
        elif pixels.dtype.kind != "f":
            found |= pixels == value
        else:
            with np.errstate(over="ignore"):
                found |= pixels == pixels.dtype.type(value)
            # The extremes are often written with six digits, as -3.40282e38.
            for extreme in (np.finfo(pixels.dtype).max, np.finfo(np.float32).max):
                if math.isclose(abs(value), extreme, rel_tol=1e-5):
                    found |= pixels == (extreme if value > 0 else -extreme)
    return found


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
