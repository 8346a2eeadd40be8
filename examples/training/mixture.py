"""How often each kind of scene is drawn, and with how much noise."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import fine_scenes
import numpy as np
import relief_scenes
import scenes
import soft_scenes
from camera import photographed
from canvas import Array, Canvas, log_uniform
from sensors import Levels, observe


class Kind(NamedTuple):
    paint: Callable[[Canvas], scenes.Scene]
    image_share: float
    volume_share: float
    #: How often there is no noise, a trace of it, a little, much, and more than the contrast bears.
    noise_shares: tuple[float, ...] = 0.04, 0.06, 0.17, 0.63, 0.1
    #: How much more often each network sees it than its share says.
    denoising: float = 1.0
    edges: float = 1.0
    #: Whether the canvas's labels are the scene's regions.
    has_regions: bool = True


class View(NamedTuple):
    noisy: Array
    clean: Array
    edges: Array  # The band round them.
    levels: Levels | None
    kind: Kind


_OFTEN_CLEAR = 0.08, 0.17, 0.35, 0.37, 0.03
KINDS = [
    Kind(scenes.shapes, 0.15, 0.2, denoising=1.4, edges=1.4),
    Kind(scenes.surfaces, 0.05, 0, (0.02, 0.02, 0.11, 0.85, 0), denoising=1.8, edges=1.8),
    Kind(scenes.depth, 0.07, 0, denoising=2, edges=2),
    Kind(scenes.cells, 0.2, 0.25, (0.02, 0.14, 0.26, 0.32, 0.26), denoising=0.4),
    Kind(scenes.cluttered_cells, 0.13, 0, (0.01, 0.3, 0.3, 0.13, 0.26), denoising=0.3, edges=1.5),
    Kind(scenes.things, 0.05, 0.06, denoising=1.6, edges=2),
    Kind(scenes.tissue, 0.025, 0.4),
    Kind(scenes.smooth, 0.06, 0.03, (0.03, 0.07, 0.15, 0.45, 0.3), denoising=0.35, edges=1.3),
    Kind(scenes.facets, 0.05, 0.03, (0.08, 0.25, 0.55, 0.12, 0), denoising=0.4),
    Kind(scenes.faint, 0.045, 0.03, (0, 0, 0.15, 0.75, 0.1), denoising=0.5),
    Kind(scenes.phantom, 0.03, 0.02, (0.02, 0.03, 0.3, 0.65, 0), denoising=0.5),
    Kind(scenes.filaments, 0.025, 0, denoising=1.8, has_regions=False),
    Kind(scenes.photograph, 0.15, 0, denoising=0.5, edges=1.7, has_regions=False),
    Kind(soft_scenes.soft, 0.09, 0, (0.02, 0.06, 0.27, 0.5, 0.15), denoising=0.25, edges=0.5),
    Kind(soft_scenes.mesh, 0.025, 0, (0.01, 0.04, 0.2, 0.5, 0.25), denoising=0.3),
    Kind(soft_scenes.strata, 0.025, 0, (0.02, 0.13, 0.5, 0.35, 0), 0.2, 0.8, has_regions=False),
    Kind(fine_scenes.gratings, 0.015, 0, _OFTEN_CLEAR, denoising=1.5, has_regions=False),
    Kind(fine_scenes.page, 0.012, 0, _OFTEN_CLEAR, denoising=1.3, has_regions=False),
    Kind(fine_scenes.code, 0.005, 0, _OFTEN_CLEAR, denoising=1.3, has_regions=False),
    Kind(fine_scenes.reflections, 0.007, 0, denoising=1.5, edges=0.6, has_regions=False),
    Kind(fine_scenes.dots, 0.012, 0, _OFTEN_CLEAR),
    Kind(fine_scenes.stars, 0.01, 0, (0, 0, 0.3, 0.7, 0)),
    Kind(fine_scenes.walls, 0.025, 0, _OFTEN_CLEAR),
    *(
        Kind(paint, share, 0, noise_shares, denoising=0.2, edges=1.4, has_regions=False)
        for paint, share, noise_shares in [
            (relief_scenes.steep_facets, 0.055, (0.05, 0.2, 0.55, 0.2, 0)),
            (relief_scenes.stairs, 0.02, (0.02, 0.03, 0.2, 0.75, 0)),
            (relief_scenes.ripples, 0.025, (0.02, 0.08, 0.3, 0.45, 0.15)),
            (relief_scenes.hills, 0.03, (0.03, 0.17, 0.6, 0.2, 0)),
            (relief_scenes.terraces, 0.025, (1, 0, 0, 0, 0)),
        ]
    ),
]
#: For the start of training. Terraces are noise or edges as the blind estimate has it, and clutter
#: is better learnt after the faint steps that it resembles.
EVEN_KINDS = [k for k in KINDS if k.paint not in (relief_scenes.terraces, scenes.cluttered_cells)]
#: For the edge network's last steps: what it is slowest to learn, and what that resembles.
HARD_KINDS = [
    Kind(partial(scenes.phantom, sizes=(2.3, 6)), 0.42, 0, (0.01, 0.03, 0.36, 0.6, 0)),
    Kind(partial(soft_scenes.mesh, blurs=(0.45, 0.8)), 0.33, 0, (0, 0.02, 0.13, 0.55, 0.3)),
    Kind(scenes.smooth, 0.1, 0, (0, 0.03, 0.15, 0.47, 0.35)),
    Kind(relief_scenes.ripples, 0.05, 0, (0, 0.05, 0.2, 0.5, 0.25)),
    Kind(relief_scenes.steep_facets, 0.1, 0, (0.05, 0.2, 0.55, 0.2, 0)),
]
PHOTOGRAPH_KINDS = [Kind(scenes.unlabelled_photograph, 1, 0, (0.01, 0.03, 0.2, 0.73, 0.03))]
CAMERA_KINDS = [
    Kind(scenes.unlabelled_photograph, 0.75, 0),
    Kind(scenes.things, 0.17, 0),
    Kind(scenes.shapes, 0.08, 0),
]
#: Their outlines stay outlines, however much brighter something else in the frame is.
_OBJECTS = {scenes.shapes, scenes.cells, scenes.tissue, fine_scenes.dots, fine_scenes.walls}
_THIN_KINDS = [
    *(k for k in KINDS if k.paint in {scenes.shapes, scenes.cells, scenes.tissue, scenes.faint}),
    Kind(scenes.smooth, 0.08, 0.15, (0, 0.05, 0.15, 0.5, 0.3)),
]
_SPECKED, _OUTSHONE = 0.05, 0.15
#: The share of depth maps with unmeasured seams along their steps.
_SEAMED = 0.2


def _chosen(canvas: Canvas, kinds: list[Kind]) -> Kind:
    shares = np.array([k.image_share if len(canvas.shape) == 2 else k.volume_share for k in kinds])
    return kinds[canvas.rng.choice(len(kinds), p=shares / shares.sum())]


def draw(canvas: Canvas, kinds: list[Kind] = KINDS, is_even: bool = False) -> View:
    rng, kind = canvas.rng, _chosen(canvas, kinds)
    clean, edges = kind.paint(canvas)
    if kind.paint in _OBJECTS and (chance := rng.random()) < _SPECKED + _OUTSHONE:
        if chance < _SPECKED:
            clean, edges = scenes.with_specks(canvas, clean.copy(), edges)
        else:
            canvas.surroundings = log_uniform(rng, 2, 150)
    clean = clean.astype(float)
    noisy, levels = observe(rng, clean, kind.noise_shares, canvas.detail, is_even)
    if kind.paint is scenes.depth and rng.random() < _SEAMED:
        width = rng.uniform(0.6, 2.2) + canvas.field(log_uniform(rng, 2, 20)) * rng.uniform(0, 1)
        is_seam = canvas.distance < width
        noisy[is_seam & (np.isnan(noisy).mean() < 0.3)] = np.nan
    return View(noisy, clean, edges, levels, kind)


def draw_terraced(canvas: Canvas) -> View:
    """Coarse levels, of which the truth is the smooth shading that the canvas keeps."""
    levels, edges = relief_scenes.terraces(canvas)
    kind = Kind(relief_scenes.terraces, 1, 0)
    return View(levels.astype(float), canvas.values.astype(float), edges, None, kind)


def draw_thin(canvas: Canvas) -> View:
    """For a canvas of a few rows or slices: the middle of a deeper scene."""
    depth, deeper = canvas.shape[0], 64 if len(canvas.shape) == 2 else 16
    whole = Canvas(canvas.rng, (deeper, *canvas.shape[1:]), canvas.channels, canvas.spacing)
    *arrays, levels, kind = draw(whole, _THIN_KINDS)
    noisy, clean, edges = (array[(deeper - depth) // 2 :][:depth] for array in arrays)
    canvas.surroundings = whole.surroundings
    return draw_thin(canvas) if np.isnan(noisy).all() else View(noisy, clean, edges, levels, kind)


def draw_photographed(canvas: Canvas, kinds: list[Kind]) -> View:
    """Through a colour camera's own processing."""
    kind = _chosen(canvas, kinds)
    clean, edges = kind.paint(canvas)
    return View(*photographed(canvas.rng, clean.astype(float)), edges, None, kind)
