"""The picture that ``--figure`` asks for: the input, the result, and what was assumed."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge import decompose
from skpolyedge._command.atomic import atomic_output
from skpolyedge._command.files import Page, cmyk_to_rgb
from skpolyedge._command.subjects import Subject
from skpolyedge.plot import _draw_values, _figure_size, _limits, plot_contours

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLES = {"edges": "Edges", "denoise": "Denoised", "segment": "Segments", "contours": "Contours"}
_READING_OPTIONS = ("mode", "threshold", "thin")


def write_figure(path: Path, subject: Subject, results: list[Any], task: str, title: str) -> None:
    # Not pyplot, which would look for a display and keep every figure of a batch alive.
    from matplotlib.figure import Figure

    middle = len(subject.pages) // 2
    if subject.page_axis is not None:
        title += f", slice {middle + 1} of {len(subject.pages)}"
    page, result, mask = subject.pages[middle], results[middle], subject.options["mask"]
    if mask is not None:
        page = replace(page, valid=subject.split(mask)[middle])
    # A solve of its own, so that asking for a figure cannot change the result.
    options = {key: value for key, value in subject.options.items() if key not in _READING_OPTIONS}
    solved = decompose(subject.pixels, **options)
    denoised, levels, found = (
        subject.split(values)[middle]
        for values in (solved.denoised, solved.noise_map, solved.outliers)
    )
    # The input's own range would be that of its noise and its outliers.
    before, limits = _drawable(page), _limits(_drawable(page.with_values(denoised)))
    figure = Figure(figsize=_figure_size(before, 2, 2), layout="constrained")
    (left, right), (noise, outliers) = figure.subplots(2, 2)
    # A dollar sign in a file's name is not mathematics.
    left.set_title(title, parse_math=False)
    right.set_title(_TITLES[task])
    _draw_values(left, before, limits)
    if task == "contours":
        plot_contours(before.clip(*limits), result.curves, channel_axis=-1, ax=right)
    else:
        after = _drawable(result)
        if task == "segment" and after.ndim == 3:
            after = np.random.default_rng(0).random((int(result.pixels.max()) + 1, 3))[
                result.pixels
            ]
        _draw_values(right, after, _limits(after))

    levels, found = levels.reshape(*page.shape, -1), found.reshape(*page.shape, -1)
    _draw_noise(noise, np.sqrt(np.mean(np.square(levels, dtype=float), axis=-1)))
    _draw_outliers(outliers, before, limits, np.asarray(found.any(axis=-1)))
    with atomic_output(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=200)


def _drawable(page: Page) -> NDArray[Any]:
    """Return channels-last floats, with NaN where the page has no data."""
    values = (cmyk_to_rgb(page) if page.colour == "cmyk" else page).pixels.astype(np.float64)
    values = values.reshape(*page.shape, -1)
    if page.mask is not None:
        values[~page.mask.reshape(*page.shape, -1).all(axis=-1)] = np.nan
    return values


def _draw_noise(ax: Axes, levels: NDArray[Any]) -> None:
    ax.set_title("Noise, standard deviation")
    top = 1.05 * float(np.nanmax(levels, initial=0)) or 1.0
    if levels.ndim == 1:
        ax.plot(levels, linewidth=1)
        ax.set_ylim(0, top)
    else:
        image = ax.imshow(levels, vmin=0, vmax=top)
        ax.set(xticks=[], yticks=[])
        ax.figure.colorbar(image, ax.inset_axes((0, -0.07, 1, 0.04)), orientation="horizontal")


def _draw_outliers(
    ax: Axes, values: NDArray[Any], limits: tuple[float, float], found: NDArray[np.bool_]
) -> None:
    ax.set_title(f"Outliers: {found.sum():,}")
    _draw_values(ax, values, limits)
    places = np.nonzero(found)
    x, y = (places[0], values[found, 0]) if found.ndim == 1 else places[::-1]
    # Markers stay visible however far a large image is reduced.
    ax.plot(
        x,
        y,
        "r.",
        markersize=5 if found.ndim == 1 else 2,
        rasterized=True,
        scalex=False,
        scaley=False,
    )
