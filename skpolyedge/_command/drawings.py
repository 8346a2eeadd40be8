"""Find each input's drawing in a folder, and turn the colours of a painted one into numbers."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._command.annotations import ANNOTATIONS
from skpolyedge._command.files import Page, Stack
from skpolyedge._command.formats import RASTER_FORMATS, split_name, suffix_of
from skpolyedge._command.masks import open_beside
from skpolyedge._teaching import marks
from skpolyedge._teaching.drawings import BORDER, GROUND, OBJECT

_IMAGES = {*RASTER_FORMATS, ".bmp", ".gif", ".webp", ".pbm", ".pgm", ".ppm"}
_CELLPOSE = "_masks", "_cp_masks", "_seg"  # What it trains on, what it writes, and its pickle.


def drawings_in(folder: Path, inputs: list[Path]) -> tuple[list[Path], list[Path]]:
    """The inputs and their drawings. A wildcard may have caught drawings, which are no inputs."""
    files: dict[tuple[str, bool], list[Path]] = {}
    for path in sorted(folder.iterdir()):
        if suffix_of(path) in {*_IMAGES, *ANNOTATIONS}:
            files.setdefault((split_name(path)[0], suffix_of(path) in _IMAGES), []).append(path)

    def candidates(source: Path) -> list[Path]:
        stem = split_name(source)[0]
        *masks, pickle = ((stem + end, True) for end in _CELLPOSE)
        # Masks come first, since another image of that name may lie beside Cellpose's.
        keys = *masks, (stem, True), (stem, False), (source.name, False), pickle
        groups = ([p for p in files.get(k, []) if p.resolve() != source.resolve()] for k in keys)
        return next(filter(None, groups), [])

    found = {source: candidates(source) for source in inputs}
    drawn = {path.resolve() for paths in found.values() for path in paths}
    inputs = [source for source in inputs if found[source] or source.resolve() not in drawn]
    for source in inputs:
        if len(found[source]) != 1:
            stem = split_name(source)[0]
            raise ValueError(
                f"--drawings {folder} must hold one image named {stem} or {stem}_masks, or else "
                f"{stem}.geojson or {stem}.json; it has {len(found[source])}"
            )
    return inputs, [found[source][0] for source in inputs]


def read_painted(
    path: Path, stack: Stack, images: list[Page], target: str, undrawn: float | None
) -> list[NDArray[Any]]:
    """For each image, 0 where its drawing is blank, and NaN where that is `undrawn`."""
    beneath = iter(images)

    def read(page: Page) -> NDArray[Any]:
        values = _numbers(page, next(beneath, page), target, path)
        if page.alpha is not None and not page.alpha.all():  # On a clear layer black is a mark too.
            is_opaque = page.alpha > page.alpha.max() / 2
            values = is_opaque * (values if target == "scribbles" else values + 1)
        is_undrawn = np.atleast_3d(page.pixels == undrawn).all(-1).reshape(page.shape)
        return np.where(is_undrawn, np.nan, values)

    with open_beside(path, stack, "--drawings", read, may_share=False) as pages:
        drawings = list(pages)
    for image, drawing in zip(images, drawings, strict=True):
        if image.shape != drawing.shape:
            raise ValueError(f"it has shape {image.shape}, and its drawing {drawing.shape}")
    return drawings


def _numbers(page: Page, image: Page, target: str, path: Path) -> NDArray[np.float64]:
    colours = np.atleast_3d(page.pixels.astype(np.float64))
    if len(page.shape) != 2:
        return page.pixels.astype(np.float64)
    chroma = np.ptp(colours, axis=-1)
    is_vivid = chroma > chroma.max() / 2
    if target == "scribbles" and is_vivid.any() and page.colour == "rgb":
        _warn(f"in {path}, blue is taken for the ground, red for objects and green for borders")
        return np.array([OBJECT, BORDER, GROUND], float)[colours.argmax(-1)] * is_vivid
    numbers = _numbered(colours) if chroma.any() else colours[..., 0]
    if not marks.has_shades(np.nan_to_num(numbers)):
        return numbers

    if image.shape == page.shape and image.pixels.size in (colours.size, chroma.size):
        is_paint = (colours != np.atleast_3d(image.pixels)).any(-1)
        if is_paint.any() and is_paint[numbers != 0].mean() < 0.5:
            _warn(f"{path} is painted on a copy of the image. Only what differs is taken")
            return _only(numbers, is_paint)
    if np.median(chroma) < chroma.max() / 8 and chroma.max() > page.full_scale / 2:
        _warn(f"{path} holds a picture or soft shades. Only its vivid colours are taken for paint")
        return _only(numbers, is_vivid)
    return colours.max(-1) if np.median(colours) < page.full_scale / 2 else colours.min(-1)


def _numbered(colours: NDArray[np.float64]) -> NDArray[np.float64]:
    """A number for each colour. Black is 0, and white stays white, since it may be the ground."""
    palette, numbers = np.unique(colours.reshape(-1, colours.shape[-1]), False, True, axis=0)
    values = np.where(palette.any(-1), np.arange(len(palette)) + 1.0, 0)
    values[np.isin(palette.min(-1), marks.WHITES)] = marks.WHITES[-1]
    return values[numbers.reshape(colours.shape[:-1])]


def _only(numbers: NDArray[np.float64], is_paint: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Colours stay labels, unless they are blended with what lies beneath."""
    labels = is_paint * (numbers + 1)
    return is_paint.astype(np.float64) if marks.has_shades(labels) else labels


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)
