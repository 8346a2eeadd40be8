"""Measure objects and lines, for the command's ``--table`` and napari's features.

A table is a dict of columns, with the names that `skimage.measure.regionprops_table` gives. An
image has its channels last, if it has any, and is NaN or masked where it is missing.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from skimage.measure import find_contours, regionprops

Table = dict[str, NDArray[Any]]

_SIZES = ("area", "equivalent_diameter_area", "axis_major_length", "axis_minor_length")
_STATISTICS: dict[str, Any] = {"mean": np.mean, "min": np.min, "max": np.max, "std": np.std}


def object_table(labels: NDArray[Any], image: Any, spacing: Sequence[float] | None = None) -> Table:
    """A row for each label above 0. In a volume `area` is the volume, as in scikit-image."""
    sizes = np.ones(labels.ndim) if spacing is None else np.array(spacing, float)
    regions = regionprops(labels, spacing=tuple(sizes))[::-1]
    names = [*_SIZES, *["perimeter"] * (labels.ndim == 2)]
    names += [*_numbered("centroid", labels.ndim), *_intensity_names(image, labels.ndim)]
    numbers = np.array([region.label for region in reversed(regions)], int)
    rows, touches = np.empty((len(regions), len(names))), np.empty(len(regions), bool)
    for index in range(len(regions)):
        region = regions.pop()  # It caches arrays as large as its bounding box.
        shape = [_size(region, name) for name in _SIZES]
        shape += [_perimeter(region, sizes)] if labels.ndim == 2 else []
        rows[index] = *shape, *region.centroid, *_intensities(image[region.slice][region.image])
        ends = zip(region.slice, labels.shape, strict=True)
        touches[index] = any(part.start == 0 or part.stop == size for part, size in ends)
    return {"label": numbers, **dict(zip(names, rows.T, strict=True)), "touches_border": touches}


def line_table(
    curves: Sequence[NDArray[Any]],
    widths: Sequence[NDArray[Any]],
    image: Any,
    spacing: Sequence[float] | None = None,
) -> Table:
    """A row for each curve, counting from 1. `curves` and `widths` are in pixels."""
    sizes = np.ones(2) if spacing is None else np.array(spacing, float)
    names = ["length", "width_mean", *_numbered("centroid", 2), *_intensity_names(image, 2)]
    rows = np.empty((len(curves), len(names)))
    for row, curve, width in zip(rows, curves, widths, strict=True):
        steps = np.diff(curve, axis=0)
        lengths, between = np.hypot(*(steps * sizes).T), (width[1:] + width[:-1]) / 2
        # As area over length, which holds for oblong pixels too.
        areas, known = between * np.hypot(*steps.T) * sizes.prod(), np.isfinite(between)
        mean = areas[known].sum() / lengths[known].sum() if lengths[known].any() else np.nan
        pixels = curve.round().clip(0, np.subtract(image.shape[:2], 1)).astype(int)
        row[:] = lengths.sum(), mean, *curve.mean(0) * sizes, *_intensities(image[*pixels.T])
    return {"label": np.arange(1, len(rows) + 1), **dict(zip(names, rows.T, strict=True))}


def _size(region: Any, name: str) -> float:
    try:
        return float(region[name])
    except ValueError:  # The square root of a rounding error, for a flat object in a volume.
        return 0.0


def _perimeter(region: Any, sizes: NDArray[Any]) -> float:
    if sizes[0] == sizes[1]:
        return float(region.perimeter)
    # scikit-image's own is for square pixels only.
    rings = find_contours(np.pad(region.image, 1), 0.5)
    return sum(np.hypot(*(np.diff(ring, axis=0) * sizes).T).sum() for ring in rings)


def _numbered(name: str, count: int) -> list[str]:
    return [f"{name}-{index}" for index in range(count)]


def _intensity_names(image: Any, ndim: int) -> list[str]:
    names = [f"intensity_{statistic}" for statistic in _STATISTICS]
    if image.ndim == ndim:
        return names
    return [each for name in names for each in _numbered(name, image.shape[-1])]


def _intensities(samples: Any) -> list[float]:
    """Of the known samples alone, which regionprops cannot tell from the others."""
    channels = np.ma.filled(samples.astype(float), np.nan).reshape(len(samples), -1).T
    known = [channel[~np.isnan(channel)] for channel in channels]
    return [of(each) if each.size else np.nan for of in _STATISTICS.values() for each in known]
