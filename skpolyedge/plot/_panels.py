"""The panels of which `plot` makes its figures. Arrays have their channels last."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skpolyedge._functions.decomposition import Decomposition
from skpolyedge._input.edge_maps import channels_last
from skpolyedge._input.image import as_real_array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.gridspec import SubplotSpec
    from matplotlib.typing import ColorType

_PANEL_INCHES = 3.4


def middle_slice(decomposition: Decomposition) -> tuple[int, ...]:
    """The index that takes the slice to draw from a volume; empty for anything else."""
    shape = list(decomposition.denoised.shape)
    if decomposition.channel_axis is not None:
        del shape[decomposition.channel_axis]
    return (shape[0] // 2,) if len(shape) == 3 else ()


def shown(image: ArrayLike, decomposition: Decomposition, name: str) -> NDArray[np.float64]:
    """What is drawn of an array in the decomposed image's shape, with its channels last."""
    if np.shape(image) != decomposition.denoised.shape:
        raise ValueError(
            f"{name} has shape {np.shape(image)}, but it must have that of the decomposed "
            f"image, {decomposition.denoised.shape}."
        )
    axis, pixels = decomposition.channel_axis, as_real_array(image, name)
    pixels = pixels[..., np.newaxis] if axis is None else np.moveaxis(pixels, axis, -1)
    return channels_last(pixels[middle_slice(decomposition)], -1, name)


def figure_size(values: NDArray[Any], n_rows: int, n_columns: int) -> tuple[float, float]:
    aspect = min(max(values.shape[0] / values.shape[1], 0.4), 1.6) if values.ndim == 3 else 0.8
    return n_columns * _PANEL_INCHES, n_rows * (aspect * _PANEL_INCHES + 0.3)


def grey_limits(values: NDArray[Any]) -> tuple[float, float]:
    """Return the values to draw as black and as white."""
    known = values[~np.isnan(values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    return low, high if high > low else low + max(abs(low), 1)


def draw_values(ax: Axes, values: NDArray[Any], limits: tuple[float, float]) -> None:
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


def draw_strength(ax: Axes, strength: NDArray[Any], level: float | None, title: str) -> None:
    relative = strength / (strength.max() or 1)
    if level is not None:
        relative, title = (relative > level).astype(float), f"{title} > {level:g}"
    draw_values(ax, relative[..., np.newaxis], (0, 1))
    ax.set_title(title)


def draw_noise(ax: Axes, decomposition: Decomposition) -> None:
    levels = shown(decomposition.noise_map, decomposition, "noise_map")
    if levels.ndim == 2:
        ax.plot(levels, linewidth=1)
        ax.set_ylim(0, 1.1 * levels.max() or 1)
    else:
        levels = np.asarray(np.hypot.reduce(levels, axis=-1)) / math.sqrt(levels.shape[-1])
        picture = ax.imshow(levels, vmin=0, vmax=levels.max() or 1)
        ax.figure.colorbar(picture, cax=ax.inset_axes((1.02, 0, 0.04, 1)))
        ax.set(xticks=[], yticks=[])
    span = dict.fromkeys(f"{level:.3g}" for level in (levels.min(), levels.max()))
    ax.set_title(f"Noise assumed: {' to '.join(span)}")


def draw_outliers(
    ax: Axes, decomposition: Decomposition, denoised: NDArray[Any], limits: tuple[float, float]
) -> None:
    marks = np.any(shown(decomposition.outliers, decomposition, "outliers"), axis=-1)
    draw_values(ax, denoised, limits)
    draw_marks(ax, marks, "red")
    ax.set_title(f"Outliers: {marks.sum():,}")


def draw_marks(ax: Axes, marks: NDArray[Any], color: ColorType) -> None:
    from matplotlib.colors import to_rgba

    if marks.ndim == 1:
        ax.vlines(np.flatnonzero(marks), 0, 1, colors=[color], transform=ax.get_xaxis_transform())
    else:
        overlay = np.full((*marks.shape, 4), to_rgba(color), dtype=np.float32)
        overlay[~marks, 3] = 0
        ax.imshow(overlay)


def draw_maps(figure: Figure, cell: SubplotSpec, decomposition: Decomposition) -> None:
    from matplotlib.colors import PowerNorm

    maps = np.abs([each[middle_slice(decomposition)] for each in decomposition.parameter_maps])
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
    cells = decomposition.powers
    side = 1 + max(max(power) for power in cells)
    if len(cells[0]) == 3:  # The powers of a volume do not fit in a table, so they run in rows.
        side = math.ceil(math.sqrt(len(cells)))
        cells = tuple(divmod(rank, side) for rank in range(len(cells)))
    pitch = 1 / (side - 0.03)
    limits = (0.0, float(maps.max()) or 1.0)
    for values, power, (row, column) in zip(maps, decomposition.powers, cells, strict=True):
        inset = ax.inset_axes((column * pitch, (side - 1 - row) * pitch, *(0.97 * pitch,) * 2))
        # On a linear scale the first map, which holds the brightness, would leave the rest black.
        draw_values(inset, values[..., np.newaxis], limits)
        inset.images[0].set_norm(PowerNorm(0.4, *limits))
        inset.text(
            0.04,
            0.96,
            "$x_{" + "".join(map(str, power)) + "}$",
            color="white",
            size="small",
            bbox={"facecolor": "black", "alpha": 0.6, "linewidth": 0, "pad": 1},
            verticalalignment="top",
            transform=inset.transAxes,
        )
