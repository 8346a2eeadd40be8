"""How often each kind of scene is drawn, and with how much noise."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scenes
from canvas import Array, Canvas
from sensors import observe


class Kind(NamedTuple):
    paint: Callable[[Canvas], scenes.Scene]
    image_share: float
    volume_share: float
    #: How often there is no noise, a trace of it, a little, much, and more than the contrast bears.
    noise_shares: tuple[float, ...] = 0.04, 0.06, 0.17, 0.63, 0.1


KINDS = [
    Kind(scenes.shapes, 0.22, 0.22),
    Kind(scenes.depth, 0.08, 0),
    Kind(scenes.cells, 0.22, 0.27, (0.02, 0.14, 0.28, 0.34, 0.22)),
    Kind(scenes.things, 0.06, 0.06),
    Kind(scenes.tissue, 0.03, 0.35),
    Kind(scenes.smooth, 0.06, 0.04, (0.03, 0.07, 0.15, 0.45, 0.3)),
    Kind(scenes.facets, 0.055, 0.03, (0.08, 0.25, 0.55, 0.12, 0)),
    Kind(scenes.faint, 0.07, 0.03, (0, 0, 0.15, 0.75, 0.1)),
    Kind(scenes.filaments, 0.025, 0),
    Kind(scenes.photograph, 0.18, 0),
]


def draw(canvas: Canvas, kinds: list[Kind] = KINDS) -> tuple[Array, Array, Array]:
    """A noisy view, the clean scene, and the band round its edges."""
    shares = np.array([k.image_share if len(canvas.shape) == 2 else k.volume_share for k in kinds])
    kind = kinds[canvas.rng.choice(len(kinds), p=shares / shares.sum())]
    clean, edges = kind.paint(canvas)
    clean = clean.astype(float)
    return observe(canvas.rng, clean, kind.noise_shares, canvas.detail), clean, edges
