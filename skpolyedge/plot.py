"""Pictures of a decomposition and of edges. These need matplotlib."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skpolyedge import Decomposition, edge_strength
from skpolyedge._input.edge_maps import as_binary, channels_last, relative_sobel
from skpolyedge._input.options import is_real

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.gridspec import SubplotSpec
    from matplotlib.typing import ColorType

__all__ = ["plot_contours", "plot_decomposition", "plot_edges"]

_PANEL_INCHES = 3.4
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
    edges of the synthesis and parameters modes.

    Parameters
    ----------
    image : array_like
        The noisy image or signal that was decomposed.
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
    denoised = channels_last(decomposition.denoised, decomposition.channel_axis, "denoised")
    pictures, strengths = {}, dict[str, Any]()
    if clean is not None:
        pictures["Clean"] = _matching(clean, decomposition, "clean")
        strengths["clean"] = relative_sobel(pictures["Clean"])
    pictures["Noisy"] = _matching(image, decomposition, "image")
    strengths["noisy"] = relative_sobel(pictures["Noisy"])
    pictures["Denoised"] = denoised
    levels = _check_thresholds(thresholds, [*strengths, "synthesis", "parameters"])
    strengths["synthesis"] = edge_strength(decomposition, mode="synthesis")
    strengths["parameters"] = edge_strength(decomposition, mode="parameters")

    figure = plt.figure(figsize=_figure_size(denoised, 2, len(strengths)), layout="constrained")
    grid = figure.add_gridspec(2, len(strengths))
    limits = _limits(pictures.get("Clean", denoised))
    for column, (title, values) in enumerate(pictures.items()):
        _draw_values(figure.add_subplot(grid[0, column], title=title), values, limits)
    _draw_maps(figure, grid[0, -1], decomposition)
    for column, (name, strength) in enumerate(strengths.items()):
        ax = figure.add_subplot(grid[1, column])
        _draw_strength(ax, strength, levels.get(name), _EDGE_TITLES[name])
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
    from matplotlib.colors import to_rgba

    values = channels_last(image, channel_axis, "image")
    marks = as_binary(np.ma.asarray(edges), "edges")
    if marks.shape != values.shape[:-1]:
        raise ValueError(
            f"edges has shape {marks.shape}, but it must have the shape of the image without "
            f"its colour axis, {values.shape[:-1]}."
        )
    ax = _background(values, ax, color)
    if marks.ndim == 1:
        ax.vlines(np.flatnonzero(marks), 0, 1, colors=[color], transform=ax.get_xaxis_transform())
    else:
        overlay = np.full((*marks.shape, 4), to_rgba(color), dtype=np.float32)
        overlay[~marks, 3] = 0
        ax.imshow(overlay)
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

    values = channels_last(image, channel_axis, "image")
    if values.ndim != 3:
        raise ValueError(
            f"image must be 2-D, apart from its channel_axis; got shape {np.shape(image)}."
        )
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


def _background(values: NDArray[Any], ax: Axes | None, color: ColorType) -> Axes:
    """Draw the image over which marks of this colour will go."""
    from matplotlib.colors import is_color_like

    if not is_color_like(color):
        raise ValueError(f"color must be a matplotlib colour, such as 'red'; got {color!r}.")
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(layout="constrained").add_subplot()
    _draw_values(ax, values, _limits(values))
    return ax


def _require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError(
            "Drawing needs matplotlib. Install it, or the extra skpolyedge[plot]."
        ) from error


def _matching(image: ArrayLike, decomposition: Decomposition, name: str) -> NDArray[np.float64]:
    if np.shape(image) != decomposition.denoised.shape:
        raise ValueError(
            f"{name} has shape {np.shape(image)}, but it must have that of the decomposed "
            f"image, {decomposition.denoised.shape}."
        )
    return channels_last(image, decomposition.channel_axis, name)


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


def _figure_size(values: NDArray[Any], n_rows: int, n_columns: int) -> tuple[float, float]:
    aspect = min(max(values.shape[0] / values.shape[1], 0.4), 1.6) if values.ndim == 3 else 0.8
    return n_columns * _PANEL_INCHES, n_rows * (aspect * _PANEL_INCHES + 0.3)


def _limits(values: NDArray[Any]) -> tuple[float, float]:
    """Return the values to draw as black and as white."""
    known = values[~np.isnan(values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    return low, high if high > low else low + max(abs(low), 1)


def _draw_values(ax: Axes, values: NDArray[Any], limits: tuple[float, float]) -> None:
    """Draw a channels-last image or signal. Missing pixels are left blank."""
    low, high = limits
    if values.ndim == 2:
        ax.plot(values, linewidth=1)
        return
    if values.shape[-1] == 3:
        rgb = np.nan_to_num(np.clip((values - low) / (high - low), 0, 1))
        ax.imshow(np.dstack([rgb, ~np.isnan(values).any(axis=-1)]))
    else:
        ax.imshow(values.mean(axis=-1), cmap="gray", vmin=low, vmax=high)
    ax.set(xticks=[], yticks=[])


def _draw_strength(ax: Axes, strength: NDArray[Any], level: float | None, title: str) -> None:
    relative = strength / (strength.max() or 1)
    if level is not None:
        relative, title = (relative > level).astype(float), f"{title} > {level:g}"
    _draw_values(ax, relative[..., np.newaxis], (0, 1))
    ax.set_title(title)


def _draw_maps(figure: Figure, cell: SubplotSpec, decomposition: Decomposition) -> None:
    from matplotlib.colors import PowerNorm

    maps = np.abs(decomposition.parameter_maps)
    if decomposition.channel_axis is not None:
        maps = np.hypot.reduce(maps, axis=-1)
    ax = figure.add_subplot(cell, title="Parameter maps, absolute")
    if maps.ndim == 2:
        for values, power in zip(maps, decomposition.powers, strict=True):
            ax.plot(values, linewidth=1, label=f"$x_{{{np.sum(power)}}}$")
        ax.legend(fontsize="small")
        return

    # Insets of an empty image, so that the grid lines up with the panels beside it.
    ax.set(xlim=(0, maps.shape[2]), ylim=(0, maps.shape[1]), aspect="equal")
    ax.set_axis_off()
    side = 1 + max(max(power) for power in decomposition.powers)
    pitch = 1 / (side - 0.03)
    limits = (0.0, float(maps.max()) or 1.0)
    for values, (row, column) in zip(maps, decomposition.powers, strict=True):
        inset = ax.inset_axes((column * pitch, (side - 1 - row) * pitch, *(0.97 * pitch,) * 2))
        # On a linear scale the first map, which holds the brightness, would leave the rest black.
        _draw_values(inset, values[..., np.newaxis], limits)
        inset.images[0].set_norm(PowerNorm(0.4, *limits))
        inset.text(
            0.04,
            0.96,
            f"$x_{{{row}{column}}}$",
            color="white",
            size="small",
            bbox={"facecolor": "black", "alpha": 0.6, "linewidth": 0, "pad": 1},
            verticalalignment="top",
            transform=inset.transAxes,
        )
