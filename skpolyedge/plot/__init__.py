"""Pictures of a decomposition and of edges. These need matplotlib."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skpolyedge import Decomposition, edge_strength
from skpolyedge._input.edge_maps import as_binary, channels_last, relative_sobel
from skpolyedge._input.options import is_real
from skpolyedge.plot import _panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.typing import ColorType

__all__ = ["plot_contours", "plot_decomposition", "plot_edges"]

_EDGE_TITLES = {
    "clean": "Sobel of clean",
    "noisy": "Sobel of noisy",
    "synthesis": "Synthesis",
    "parameters": "Parameters",
}


def plot_decomposition(
    image: ArrayLike,
    decomposition: Decomposition,
    *,
    clean: ArrayLike | None = None,
    thresholds: float | Mapping[str, float] | None = None,
) -> Figure:
    """Draw the paper's figure: each stage of the method above the edges that it gives.

    The top row holds the noisy image, the denoised one, and the parameter maps in absolute
    value on one grey scale. Below them are the Sobel magnitude of the noisy image and the
    edges of the synthesis and parameters modes. A last column shows what was assumed: the
    noise at each pixel, and the pixels that were left out as outliers. Of a volume it draws
    the middle slice along the first axis.

    Parameters
    ----------
    image : array_like
        The noisy image, volume or signal that was decomposed.
    decomposition : Decomposition
        What `skpolyedge.decompose` returned for it. The maps of a colour image are shown
        by their Euclidean norm over the channels.
    clean : array_like, optional
        The image without noise. It adds a first column, with the reference edges.
    thresholds : float or dict, optional
        Fractions of the strongest edge: one for all the edge maps, or a dict with any of
        the keys ``"clean"``, ``"noisy"``, ``"synthesis"`` and ``"parameters"``. A map
        without a threshold shows the strength of its edges.

    Returns
    -------
    matplotlib.figure.Figure
        A new pyplot figure, not yet shown.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skpolyedge import decompose
    >>> from skpolyedge.datasets import make_piecewise_polynomial
    >>> from skpolyedge.plot import plot_decomposition
    >>> noisy, _, _ = make_piecewise_polynomial((48, 48), noise=15, random_state=0)
    >>> figure = plot_decomposition(noisy, decompose(noisy), thresholds=0.2)
    >>> plt.close(figure)
    """
    _require_matplotlib()
    import matplotlib.pyplot as plt

    if not isinstance(decomposition, Decomposition):
        raise TypeError(
            "decomposition must be what skpolyedge.decompose(image) returns; "
            f"got {type(decomposition).__name__}."
        )
    denoised = _panels.shown(decomposition.denoised, decomposition, "denoised")
    pictures, strengths = {}, dict[str, Any]()
    if clean is not None:
        pictures["Clean"] = _panels.shown(clean, decomposition, "clean")
        strengths["clean"] = relative_sobel(pictures["Clean"])
    pictures["Noisy"] = _panels.shown(image, decomposition, "image")
    strengths["noisy"] = relative_sobel(pictures["Noisy"])
    pictures["Denoised"] = denoised
    levels = _check_thresholds(thresholds, [*strengths, "synthesis", "parameters"])
    middle = _panels.middle_slice(decomposition)
    for mode in "synthesis", "parameters":
        strengths[mode] = edge_strength(decomposition, mode=mode)[middle]

    n_columns = len(strengths) + 1
    figure = plt.figure(figsize=_panels.figure_size(denoised, 2, n_columns), layout="constrained")
    if middle:
        figure.suptitle(f"Slice {middle[0]}")
    grid = figure.add_gridspec(2, n_columns)
    limits = _panels.grey_limits(pictures.get("Clean", denoised))
    for column, (title, values) in enumerate(pictures.items()):
        _panels.draw_values(figure.add_subplot(grid[0, column], title=title), values, limits)
    _panels.draw_maps(figure, grid[0, -2], decomposition)
    for column, (name, strength) in enumerate(strengths.items()):
        ax = figure.add_subplot(grid[1, column])
        _panels.draw_strength(ax, strength, levels.get(name), _EDGE_TITLES[name])
    _panels.draw_noise(figure.add_subplot(grid[0, -1]), decomposition)
    _panels.draw_outliers(figure.add_subplot(grid[1, -1]), decomposition, denoised, limits)
    return figure


def plot_edges(
    image: ArrayLike,
    edges: ArrayLike,
    *,
    ax: Axes | None = None,
    color: ColorType = "red",
    channel_axis: int | None = None,
) -> Axes:
    """Draw edges over an image, or change points over a signal.

    Parameters
    ----------
    image : array_like
        An image or a 1-D signal, in any units: its own range is drawn from black to white.
    edges : array_like
        A binary map of the image's shape, without the colour axis.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new pyplot figure.
    color : color, default="red"
        The matplotlib colour of the edges.
    channel_axis : int, optional
        The image's colour axis. Three channels are drawn as RGB, and any other number as
        their mean.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn in, not yet shown.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skpolyedge.datasets import make_piecewise_polynomial
    >>> from skpolyedge.plot import plot_edges
    >>> image, _, edges = make_piecewise_polynomial(noise=15, random_state=0)
    >>> ax = plot_edges(image, edges)
    >>> plt.close(ax.figure)
    """
    _require_matplotlib()
    values = _flat(image, channel_axis)
    marks = as_binary(np.ma.asarray(edges), "edges")
    if marks.shape != values.shape[:-1]:
        raise ValueError(
            f"edges has shape {marks.shape}, but it must have the shape of the image without "
            f"its colour axis, {values.shape[:-1]}."
        )
    ax = _background(values, ax, color)
    _panels.draw_marks(ax, marks, color)
    return ax


def plot_contours(
    image: ArrayLike,
    contours: Iterable[ArrayLike],
    *,
    ax: Axes | None = None,
    color: ColorType = "red",
    channel_axis: int | None = None,
) -> Axes:
    """Draw curves over an image.

    Parameters
    ----------
    image : array_like
        An image, in any units: its own range is drawn from black to white.
    contours : list of array_like of shape (n, 2)
        The (row, column) of the points of each curve, as `skpolyedge.find_edge_contours` gives.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new pyplot figure.
    color : color, default="red"
        The matplotlib colour of the curves.
    channel_axis : int, optional
        The image's colour axis. Three channels are drawn as RGB, and any other number as
        their mean.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn in, not yet shown.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skpolyedge import find_edge_contours
    >>> from skpolyedge.datasets import make_piecewise_polynomial
    >>> from skpolyedge.plot import plot_contours
    >>> image, _, _ = make_piecewise_polynomial(noise=15, random_state=0)
    >>> ax = plot_contours(image, find_edge_contours(image))
    >>> plt.close(ax.figure)
    """
    _require_matplotlib()
    from matplotlib.collections import LineCollection

    values = _flat(image, channel_axis)
    if values.ndim == 2:
        raise ValueError("image must be 2-D. Draw the change points of a signal with plot_edges.")
    curves = [np.asarray(curve) for curve in contours] if np.iterable(contours) else None
    if curves is None or any(c.shape[1:] != (2,) or c.dtype.kind not in "iuf" for c in curves):
        raise ValueError(
            "contours must be a list of arrays of shape (n, 2), as find_edge_contours returns. "
            "For one curve write [curve], and for a map of edges use plot_edges."
        )
    ax = _background(values, ax, color)
    lines = LineCollection([curve[:, ::-1] for curve in curves], colors=[color], linewidths=1)
    ax.add_collection(lines, autolim=False)
    return ax


def _flat(image: ArrayLike, channel_axis: int | None) -> NDArray[np.float64]:
    """An image or a signal, with its channels last."""
    if np.ndim(image) - (channel_axis is not None) == 3:
        raise ValueError(
            f"image has shape {np.shape(image)}. For colour give its axis, as in channel_axis=-1, "
            "and of a volume draw one slice."
        )
    return channels_last(image, channel_axis, "image")


def _background(values: NDArray[Any], ax: Axes | None, color: ColorType) -> Axes:
    """Draw the image over which marks of this colour will go."""
    from matplotlib.colors import is_color_like

    if not is_color_like(color):
        raise ValueError(f"color must be a matplotlib colour, such as 'red'; got {color!r}.")
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(layout="constrained").add_subplot()
    _panels.draw_values(ax, values, _panels.grey_limits(values))
    return ax


def _require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError(
            "Drawing needs matplotlib. Install it, or the extra skpolyedge[plot]."
        ) from error


def _check_thresholds(thresholds: Any, names: list[str]) -> Mapping[str, float]:
    if thresholds is None:
        return {}
    levels = thresholds if isinstance(thresholds, Mapping) else dict.fromkeys(names, thresholds)
    if not all(n in names and is_real(level) and 0 <= level <= 1 for n, level in levels.items()):
        raise ValueError(
            "thresholds must be a fraction from 0 to 1, or a dict of them with keys among "
            f"{names}; got {thresholds!r}."
        )
    return levels
