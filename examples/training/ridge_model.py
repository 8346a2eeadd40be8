"""Train the ridge network from the edge network's trunk, and choose where its output is cut."""

from functools import partial
from itertools import product

import numpy as np
import ridge_scenes
from batches import Batches, Source
from canvas import Canvas, log_uniform
from edge_model import WIDTHS, loss
from example_sets import ExampleSet
from mixture import Kind, View, draw
from network import UNet
from run import Run
from scipy import ndimage
from sensors import Levels
from skimage.morphology import skeletonize
from train import train, trained_weights

from skpolyedge import ridge_probability
from skpolyedge._edges.thresholds import grade, hysteresis
from skpolyedge.metrics import edge_f1_score

KINDS = [
    Kind(ridge_scenes.fibres, 0.16, 0, (0.05, 0.05, 0.2, 0.6, 0.1)),
    Kind(ridge_scenes.strokes, 0.1, 0, (0.14, 0.08, 0.2, 0.48, 0.1)),
    Kind(ridge_scenes.bundles, 0.03, 0, (0.05, 0.05, 0.2, 0.6, 0.1)),
    Kind(ridge_scenes.cracks, 0.14, 0, (0.15, 0.15, 0.4, 0.3, 0)),
    Kind(ridge_scenes.trees, 0.14, 0, (0.02, 0.05, 0.38, 0.55, 0)),
    Kind(ridge_scenes.membranes, 0.12, 0, (0.1, 0.1, 0.35, 0.45, 0)),
    Kind(ridge_scenes.walls, 0.08, 0, (0.04, 0.06, 0.3, 0.55, 0.05)),
    Kind(ridge_scenes.packed_cells, 0.05, 0, (0.1, 0.15, 0.4, 0.35, 0)),
    Kind(ridge_scenes.no_lines, 0.18, 0, (0.08, 0.08, 0.2, 0.49, 0.15)),
]
#: What the network is slowest to learn: clean hairlines, and that shading holds no lines.
_HARD_KINDS = [
    Kind(partial(ridge_scenes.strokes, widest=1.6), 0.3, 0, (0.35, 0.15, 0.25, 0.25, 0)),
    Kind(ridge_scenes.no_lines, 0.45, 0, (0, 0.15, 0.45, 0.4, 0)),
    Kind(ridge_scenes.roofs, 0.25, 0, (0.05, 0.1, 0.3, 0.45, 0.1)),
]
_CROPS = {(64, 64): 0.08, (91, 102): 0.3, (132, 137): 0.4, (144, 144): 0.2, (5, 96): 0.02}
_MISREAD_SHARE = 0.3
_FLAT = 0.003  # Levels whose F1 is within this of the best are as good.


def _draw_told(canvas: Canvas) -> View:
    """Rough ground or a fine mesh may be read as noise, and its lines must still be found."""
    rng, view = canvas.rng, draw(canvas, KINDS)
    image = np.where(np.isnan(view.noisy), view.clean, view.noisy)[..., 0]
    if rng.random() < _MISREAD_SHARE:
        detail = np.abs(image - ndimage.gaussian_filter(image, log_uniform(rng, 0.8, 4)))
        sigma, ratio = 1.48 * np.median(detail), log_uniform(rng, 1, 4)
    elif view.levels:
        return view
    else:
        sigma, ratio = 1.48 * np.median(np.abs(np.diff(np.diff(image), axis=0))) / 2, 1
    sigma = max(sigma, log_uniform(rng, 1e-6, 3e-3))
    return view._replace(levels=Levels(sigma, sigma * ratio))


_TOLD = ExampleSet("ridges_told", (144, 144, 1), 4000, _draw_told, told_share=1)
_BLIND = ExampleSet("ridges_blind", (144, 144, 1), 1200, partial(draw, kinds=KINDS), told_share=0)
_HARD = ExampleSet("ridges_hard", (144, 144, 1), 700, partial(draw, kinds=_HARD_KINDS), 0)


def _train(run: Run, name: str, start: str, sources: list[Source], **schedule: float) -> UNet:
    network = UNet(WIDTHS, {"image": 1})
    network.start_from(trained_weights(run, start))
    train(run, name, network, Batches(run, sources, _CROPS, negated=0), loss, **schedule)
    return network


def make_told(run: Run) -> UNet:
    """The longer part, which does not depend on how the noise is estimated."""
    sources = [Source(_TOLD, "image", 1)]
    return _train(run, "ridges_told", "trunk", sources, steps=9000, rate=1.6e-3, decay=0.7)


def make(run: Run) -> None:
    make_told(run)
    sources = [Source(_BLIND, "image", 0.65), Source(_TOLD, "image", 0.35)]
    _train(run, "ridges", "ridges_told", sources, steps=2000, rate=6e-4)
    sources.append(Source(_HARD, "image", 0.25))
    network = _train(run, "ridges_end", "ridges", sources, steps=2500, rate=4e-4)
    network.export(run.output / "_ridges/ridges.npz")
    np.savez(run.output / "_ridges/levels.npz", levels=_levels(run.scaled(150)))


def _levels(count: int) -> tuple[float, float]:
    """By the F1 on new scenes. Of the best pairs, the widest apart breaks and invents least."""
    found, truths = [], []
    for index in range(count):
        view = draw(Canvas(np.random.default_rng([1000, index]), (192, 192), 1, np.ones(2)), KINDS)
        image = view.noisy[..., 0]
        found.append(ridge_probability(image, black_ridges=False, thin=True))
        truths.append(skeletonize(view.edges > 0.7) & ~np.isnan(image))
    scores = {
        pair: edge_f1_score(truths, [hysteresis(grade(p, *pair)) for p in found], tolerance=2)
        for pair in product((0.15, 0.2, 0.25, 0.3), (0.5, 0.6, 0.7, 0.8))
    }
    print({pair: round(score, 4) for pair, score in scores.items()})
    best = [pair for pair in scores if scores[pair] >= max(scores.values()) - _FLAT]
    return max(best, key=lambda pair: pair[1] - pair[0])
