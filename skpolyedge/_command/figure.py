"""The picture that ``--figure`` asks for: the input, the result, and what was assumed."""

import inspect
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge import Decomposition, decompose
from skpolyedge._command.atomic import atomic_output
from skpolyedge._command.files import Page, cmyk_to_rgb
from skpolyedge._command.files.polygons import object_polygons
from skpolyedge._command.subjects import Subject
from skpolyedge.plot import _panels, plot_contours

_TITLES = {"edges": "Edges", "denoise": "Denoised", "segment": "Segments", "contours": "Contours"}
_COUNTED = {"segment": "Segments", "objects": "Objects", "ridges": "Lines"}
_MOST_NUMBERS = 3000  # More could not be read, and take a millisecond each.


def write_figure(path: Path, subject: Subject, result: Any, task: str, title: str) -> None:
    """`result` is the function's: an array, or curves."""
    # Not pyplot, which would look for a display and keep every figure of a batch alive.
    from matplotlib.figure import Figure

    middle = len(subject.pages) // 2
    if subject.page_axis is not None:
        title += f", slice {middle + 1} of {len(subject.pages)}"
    page, result, mask = (
        subject.pages[middle],
        subject.split(result)[middle],
        subject.options["mask"],
    )
    if mask is not None:
        page = replace(page, valid=subject.split(mask)[middle])
    solved = _decomposition(subject)
    # The input's own range would be that of its noise and its outliers.
    denoised = _drawable(page.with_values(solved.denoised[_panels.middle_slice(solved)]))
    before, limits = _drawable(page), _panels.grey_limits(denoised)
    figure = Figure(figsize=_panels.figure_size(before, 2, 2), layout="constrained")
    is_counted = task in _COUNTED and len(page.shape) == 2
    axes = figure.subplot_mosaic("RRRI;RRRN;RRRO" if is_counted else "IR;NO")
    # A dollar sign in a file's name is not mathematics.
    axes["I"].set_title(title, parse_math=False)
    _panels.draw_values(axes["I"], before, limits)
    axes["R"].set_title(_TITLES.get(task, ""))
    if is_counted:
        figure.set_size_inches(_panels.figure_size(before, 3, 4))
        _draw_numbered(axes["R"], before.clip(*limits), result, _COUNTED[task])
    elif task == "contours":
        plot_contours(before.clip(*limits), result, channel_axis=-1, ax=axes["R"])
    else:
        after = _drawable(page.with_measurements(result) if task == "denoise" else Page(result))
        _panels.draw_values(axes["R"], after, _panels.grey_limits(after))

    _panels.draw_noise(axes["N"], solved)
    _panels.draw_outliers(axes["O"], solved, denoised, limits)
    with atomic_output(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=200)


def _draw_numbered(ax: Any, image: NDArray[Any], result: Any, noun: str) -> None:
    """Outline labels or draw curves, with the numbers that they have in the table."""
    from matplotlib.patheffects import withStroke

    if isinstance(result, list):
        curves, places = result, {n: curve[len(curve) // 2] for n, curve in enumerate(result, 1)}
    else:
        objects = object_polygons(result)
        curves = [ring for polygons in objects.values() for rings in polygons for ring in rings]
        places = dict.fromkeys(objects)
        if len(objects) <= _MOST_NUMBERS:
            for label, box in enumerate(scipy.ndimage.find_objects(result), 1):
                if box:  # Its deepest pixel, since the centroid of a ring lies outside it.
                    depth = scipy.ndimage.distance_transform_edt(np.pad(result[box] == label, 1))
                    deepest = np.unravel_index(depth.argmax(), depth.shape)
                    places[label] = np.add(deepest, [part.start - 1 for part in box])
    plot_contours(image, curves, channel_axis=-1, ax=ax)
    size = min(10, 130 / math.sqrt(len(places) or 1))
    ax.collections[-1].set_linewidth(max(0.3, size / 10))
    if len(places) > _MOST_NUMBERS:
        ax.set_title(f"{noun}: {len(places):,}, too many to number")
        return
    ax.set_title(f"{noun}: {len(places):,}")
    style = {"color": "yellow", "size": size, "ha": "center", "va": "center", "in_layout": False}
    style["path_effects"] = [withStroke(linewidth=size / 5, foreground="black")]
    for number, (row, column) in places.items():
        ax.text(column, row, str(number), **style)


def _decomposition(subject: Subject) -> Decomposition:
    """A solve of its own, so that asking for a figure cannot change the result."""
    known = inspect.signature(decompose).parameters
    options = {key: value for key, value in subject.options.items() if key in known}
    if not subject.page_axis:
        return decompose(subject.pixels, **options)
    # The panels slice along the first axis, and NIfTI has its pages along the last.
    mask = None if options["mask"] is None else options["mask"].T
    options.update(mask=mask, spacing=options["spacing"][::-1])
    return decompose(subject.pixels.T, **options)


def _drawable(page: Page) -> NDArray[Any]:
    """Return channels-last floats, with NaN where the page has no data."""
    values = (cmyk_to_rgb(page) if page.colour == "cmyk" else page).pixels.astype(np.float64)
    values = values.reshape(*page.shape, -1)
    if page.mask is not None:
        values[~page.mask.reshape(*page.shape, -1).all(axis=-1)] = np.nan
    return values
