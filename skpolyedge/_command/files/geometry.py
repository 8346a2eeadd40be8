"""How large a page's pixels are, and where they lie."""

import math
import warnings
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

#: A TIFF tag as tifffile writes it: its code, type, count and value.
Tag = tuple[int, int, int, Any]

_METRES = {"m": 1.0, "inch": 0.0254, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "Å": 1e-10}
_SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "min": 60, "h": 3600, "hr": 3600}
_STEP_TOLERANCE = 0.1  # Steps that are even may look uneven when they are rounded.
_SPELLINGS = {
    **dict.fromkeys(["angstrom", "Angstrom", "\u212b", "\\u00C5", "\\u212B"], "Å"),
    **dict.fromkeys(["micron", "microns", "micrometer", "µm", "μm", "\\u00B5m"], "um"),
    **dict.fromkeys(["pixel", "pixels", "unknown"], ""),
    "meter": "m",
    "in": "inch",
    "inches": "inch",
}


class Place(NamedTuple):
    """Where a stack lies: in a scanner, on a map, in the sky or in a specimen."""

    keeper: str  # The one format that can state it.
    #: From (column, row, slice, 1) to that space. A scanner's is NIfTI's, in millimetres.
    affine: NDArray[np.float64]
    system: str = ""  # The coordinate system, if the space has several and this one is named.
    file: str = ""  # The sidecar that states it.


@dataclass(frozen=True)
class Geometry:
    """What a result shares with its input, whatever its values mean."""

    pixel_size: tuple[float, float] | None = None  # Height and width.
    slice_distance: float | None = None
    unit: str = ""  # Without one, only the ratios of the sizes are known.
    #: The tags that place a GeoTIFF on the Earth.
    geotiff: tuple[Tag, ...] = ()
    #: A TIFF orientation tag that was not applied.
    orientation: int | None = None
    was_turned: bool = False  # One was.

    @classmethod
    def from_sizes(cls, height: Any, width: Any, unit: str, depth: Any = None) -> "Geometry":
        """Take sizes as a file gives them. Those that are absent, or no length, are unknown."""
        height, width = _length(height), _length(width)
        return cls((height, width) if height and width else None, _length(depth), unit_name(unit))

    @classmethod
    def from_resolution(cls, across: Any, down: Any, unit: str) -> "Geometry":
        """Take the numbers of pixels in one unit."""
        across, down = _length(across), _length(down)
        if not (across and down) or (across == down == 1 and not unit_name(unit)):
            return cls()
        return cls.from_sizes(1 / down, 1 / across, unit)

    def resolution(self, unit: str | None = None) -> tuple[float, float] | None:
        """Pixels across and down in one `unit`, by default its own, or None if not known."""
        if self.pixel_size is None:
            return None
        scale = 1.0 if unit is None else unit_ratio(unit, self.unit)
        return None if scale is None else (scale / self.pixel_size[1], scale / self.pixel_size[0])

    def aspect(self) -> tuple[int, int]:
        """Small whole numbers in the ratio of a pixel's height to its width."""
        height, width = self.pixel_size or (1, 1)
        return (
            Fraction(min(max(height / width, 1e-2), 1e2)).limit_denominator(600).as_integer_ratio()
        )

    def upright(self, orientation: Any) -> "Geometry":
        """The geometry of the image once it is turned as its orientation tag says."""
        size = self.pixel_size
        size = size[::-1] if size and orientation in (5, 6, 7, 8) else size
        return replace(self, pixel_size=size, was_turned=orientation in range(2, 9))


def unit_name(unit: str) -> str:
    return _SPELLINGS.get(unit, unit)


def unit_ratio(unit: str, other: str) -> float | None:
    """How many of `other` make one `unit`, or None if that is not known."""
    unit, other = unit_name(unit), unit_name(other)
    if unit == other:
        return 1.0
    return _METRES[unit] / _METRES[other] if unit in _METRES and other in _METRES else None


def seconds(value: Any, unit: str) -> float | None:
    return (_length(value) or 0) * _SECONDS.get(unit.replace("sec", "s"), 0) or None


def is_even(steps: ArrayLike) -> bool:
    return np.allclose(steps, np.mean(np.asarray(steps)), rtol=_STEP_TOLERANCE, atol=0)


def even_interval(steps: ArrayLike) -> float | None:
    """The one interval between frames that a result can state."""
    if is_even(steps):
        return _length(np.mean(np.asarray(steps)))
    warnings.warn("its frame intervals are uneven, and are dropped", stacklevel=2)
    return None


def _length(value: Any) -> float | None:
    try:
        size = abs(float(value))
    except (TypeError, ValueError):
        return None
    return size if 0 < size < math.inf else None
