"""Train the ridge network from the edge network's trunk, and choose where its output is cut."""

from functools import partial
from itertools import product

import numpy as np
import ridge_scenes
from batches import Batches, Source
from canvas import Canvas
from edge_model import WIDTHS, loss
from example_sets import ExampleSet
from mixture import Kind, draw
from network import UNet
from run import Run
from skimage.morphology import skeletonize
from train import train, trained_weights

from skpolyedge import ridge_probability
from skpolyedge._edges.thresholds import grade, hysteresis
from skpolyedge.metrics import edge_f1_score

KINDS = [
    Kind(ridge_scenes.fibres, 0.18, 0, (0.05, 0.05, 0.2, 0.6, 0.1)),
    Kind(ridge_scenes.strokes, 0.1, 0, (0.14, 0.08, 0.2, 0.48, 0.1)),
    Kind(ridge_scenes.bundles, 0.03, 0, (0.05, 0.05, 0.2, 0.6, 0.1)),
    Kind(ridge_scenes.cracks, 0.14, 0, (0.15, 0.15, 0.4, 0.3, 0)),
    Kind(ridge_scenes.trees, 0.15, 0, (0.02, 0.05, 0.38, 0.55, 0)),
    Kind(ridge_scenes.membranes, 0.12, 0, (0.1, 0.1, 0.35, 0.45, 0)),
    Kind(ridge_scenes.walls, 0.09, 0, (0.04, 0.06, 0.3, 0.55, 0.05)),
    Kind(ridge_scenes.no_lines, 0.19, 0, (0.08, 0.08, 0.2, 0.49, 0.15)),
]
_EXAMPLES = ExampleSet("ridge_scenes", (144, 144, 1), 5000, partial(draw, kinds=KINDS), 0.4)
_CROPS = {(64, 64): 0.08, (91, 102): 0.3, (132, 137): 0.4, (144, 144): 0.2, (5, 96): 0.02}
_FLAT = 0.003  # Levels whose F1 is within this of the best are as good.


def make(run: Run) -> None:
    network = UNet(WIDTHS, {"image": 1})
    network.start_from(trained_weights(run, "trunk"))
    batches = Batches(run, [Source(_EXAMPLES, "image", 1)], _CROPS, negated=0)
    train(run, "ridges", network, batches, loss, steps=16_000, rate=1.5e-3)
    network.export(run.output / "_ridges/ridges.npz")
    np.savez(run.output / "_ridges/levels.npz", levels=_levels(run.scaled(200)))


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
