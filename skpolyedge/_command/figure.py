"""The picture that ``--figure`` asks for: the input beside the result."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._command.files import Page, atomic_output, cmyk_to_rgb
from skpolyedge.plot import _draw_values, _figure_size, _limits

_TITLES = {"edges": "Edges", "denoise": "Denoised", "segment": "Segments"}


def write_figure(path: Path, page: Page, result: Page, task: str, title: str) -> None:
    # Not pyplot, which would look for a display and keep every figure of a batch alive.
    from matplotlib.figure import Figure

    before, after = _drawable(page), _drawable(result)
    figure = Figure(figsize=_figure_size(before, 1, 2), layout="constrained")
    left, right = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2)
    # A dollar sign in a file's name is not mathematics.
    left.set_title(title, parse_math=False)
    right.set_title(_TITLES[task])
    _draw_values(left, before, _limits(after if task == "denoise" else before))
    if task == "segment" and after.ndim == 3:
        after = np.random.default_rng(0).random((result.pixels.max() + 1, 3))[result.pixels]
    _draw_values(right, after, _limits(after))
    with atomic_output(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=200)


def _drawable(page: Page) -> NDArray[Any]:
    """Return channels-last floats, with NaN where the page is transparent."""
    values = (cmyk_to_rgb(page) if page.colour == "cmyk" else page).pixels.astype(np.float64)
    if page.mask is not None:
        values[~page.mask] = np.nan
    return values[..., np.newaxis] if page.channel_axis is None else values
