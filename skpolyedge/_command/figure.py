"""The picture that ``--figure`` asks for: the input, the result, and what was assumed."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge import Decomposition, decompose
from skpolyedge._command.atomic import atomic_output
from skpolyedge._command.files import Page, cmyk_to_rgb
from skpolyedge._command.subjects import Subject
from skpolyedge.plot import _panels, plot_contours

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
    solved = _decomposition(subject)
    # The input's own range would be that of its noise and its outliers.
    denoised = _drawable(page.with_values(solved.denoised[_panels.middle_slice(solved)]))
    before, limits = _drawable(page), _panels.grey_limits(denoised)
    figure = Figure(figsize=_panels.figure_size(before, 2, 2), layout="constrained")
    (left, right), (noise, outliers) = figure.subplots(2, 2)
    # A dollar sign in a file's name is not mathematics.
    left.set_title(title, parse_math=False)
    right.set_title(_TITLES[task])
    _panels.draw_values(left, before, limits)
    if task == "contours":
        plot_contours(before.clip(*limits), result.curves, channel_axis=-1, ax=right)
    else:
        after = _drawable(result)
        if task == "segment" and after.ndim == 3:
            after = np.random.default_rng(0).random((int(result.pixels.max()) + 1, 3))[
                result.pixels
            ]
        _panels.draw_values(right, after, _panels.grey_limits(after))

    _panels.draw_noise(noise, solved)
    _panels.draw_outliers(outliers, solved, denoised, limits)
    with atomic_output(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=200)


def _decomposition(subject: Subject) -> Decomposition:
    """A solve of its own, so that asking for a figure cannot change the result."""
    options = {key: value for key, value in subject.options.items() if key not in _READING_OPTIONS}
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
