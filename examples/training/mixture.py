"""How often each kind of scene is drawn, and with how much noise."""

from collections.abc import Callable
from typing import NamedTuple

import fine_scenes
import numpy as np
import relief_scenes
import scenes
import soft_scenes
from canvas import Array, Canvas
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
    Kind(scenes.shapes, 0.17, 0.2, denoising=1.2, edges=1.4),
    Kind(scenes.depth, 0.07, 0, denoising=1.8, edges=2),
    Kind(scenes.cells, 0.22, 0.25, (0.02, 0.14, 0.26, 0.32, 0.26), denoising=0.35),
    Kind(scenes.things, 0.06, 0.06, denoising=1.8, edges=2),
    Kind(scenes.tissue, 0.025, 0.4),
    Kind(scenes.smooth, 0.055, 0.03, (0.03, 0.07, 0.15, 0.45, 0.3), denoising=0.3),
    Kind(scenes.facets, 0.05, 0.03, (0.08, 0.25, 0.55, 0.12, 0), denoising=0.4),
    Kind(scenes.faint, 0.05, 0.03, (0, 0, 0.15, 0.75, 0.1), denoising=0.5),
    Kind(scenes.filaments, 0.02, 0, denoising=1.5, has_regions=False),
    Kind(scenes.photograph, 0.15, 0, denoising=1.7, edges=1.3, has_regions=False),
    Kind(soft_scenes.soft, 0.11, 0, (0.02, 0.06, 0.27, 0.5, 0.15), denoising=0.25, edges=0.4),
    Kind(fine_scenes.gratings, 0.015, 0, _OFTEN_CLEAR, denoising=1.5, has_regions=False),
    Kind(fine_scenes.page, 0.012, 0, _OFTEN_CLEAR, denoising=1.3, has_regions=False),
    Kind(fine_scenes.dots, 0.012, 0, _OFTEN_CLEAR),
    Kind(fine_scenes.stars, 0.01, 0, (0, 0, 0.3, 0.7, 0)),
    Kind(fine_scenes.walls, 0.02, 0, _OFTEN_CLEAR, denoising=0.7),
]
#: A set of their own, for the edge network's last steps.
RELIEF_KINDS = [
    Kind(relief_scenes.steep_facets, 0.55, 0, (0.05, 0.2, 0.55, 0.2, 0), has_regions=False),
    Kind(relief_scenes.hills, 0.2, 0, (0.03, 0.17, 0.6, 0.2, 0), has_regions=False),
    Kind(relief_scenes.terraces, 0.25, 0, (1, 0, 0, 0, 0), has_regions=False),
]


def draw(canvas: Canvas, kinds: list[Kind] = KINDS) -> View:
    shares = np.array([k.image_share if len(canvas.shape) == 2 else k.volume_share for k in kinds])
    kind = kinds[canvas.rng.choice(len(kinds), p=shares / shares.sum())]
    clean, edges = kind.paint(canvas)
    clean = clean.astype(float)
    noisy, levels = observe(canvas.rng, clean, kind.noise_shares, canvas.detail)
    return View(noisy, clean, edges, levels, kind)
