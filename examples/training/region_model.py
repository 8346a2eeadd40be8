"""Fit the model that says which regions to merge.

As in GALA (Nunez-Iglesias and others, 2013), it learns from the borders that arise while scenes
are merged. Each pass merges them with the model of the pass before, so that it meets its own
mistakes. It reads the edge network, so it is fitted after that.
"""

import pickle
from collections import defaultdict
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import torch
from canvas import Array, log_uniform
from region_scenes import REGION_KINDS, STACK_KINDS, CreasedCanvas, draw_regions
from run import Run
from scipy import sparse
from tqdm import tqdm

from skpolyedge._functions.request import Request
from skpolyedge._model.fit import Fit
from skpolyedge._segments import columns, scores
from skpolyedge._segments.features import features
from skpolyedge._segments.graph import ImageGraph
from skpolyedge._segments.merging import merged
from skpolyedge._segments.pixels import Pixels

_SEED = 2000  # The edge network saw none of these scenes.
_SCENES, _SCENES_A_FILE = 4000, 200
_FIRST_STACK = 3600  # The rest are stacks of nuclei, which are too rare among the others.
_WIDTHS = 64, 32
_BORDERS_A_SCENE = 350
_STEPS = 1000, 2500, 24000  # Of each pass.


class Scene(NamedTuple):
    kind: str
    graph: ImageGraph
    overlaps: sparse.coo_array  # The pixels of each basin in each true region.

    def common(self, numbers: Array) -> Array:
        """The same for the regions that basins with these `numbers` form."""
        shape = numbers.max() + 1, self.overlaps.shape[1]
        places = numbers[self.overlaps.row], self.overlaps.col
        return sparse.coo_array((self.overlaps.data, places), shape).toarray()


class Drawing(NamedTuple):
    kind: str
    noisy: Array
    truth: Array
    options: dict[str, Any]


def drawn(index: int) -> Drawing:
    rng = np.random.default_rng([_SEED, index])
    spacing, scale = np.ones(2), None
    is_stack = index >= _FIRST_STACK
    if rng.random() < 0.085 or is_stack:
        spacing = np.array(
            [rng.choice([1, log_uniform(rng, 1.5, 6), log_uniform(rng, 4, 40)]), 1, 1]
        )
        spacing[0] = rng.choice([1, min(spacing[0], 4)]) if is_stack else spacing[0]
        shape = (40, 44, 44) if spacing[0] < 3 else (rng.integers(6, 16), 72, 72)
    else:
        shape = (rng.choice([160, 256, 400], p=[0.75, 0.23, 0.02]),) * 2
    canvas = CreasedCanvas(rng, shape, rng.choice([1, 3], p=[0.9, 0.1]), np.minimum(spacing, 8))
    noisy, truth, kind = draw_regions(canvas, STACK_KINDS if is_stack else REGION_KINDS)
    if kind in ("soft", "cells", "nuclei", "shapes") and rng.random() < 0.1:
        scale = rng.choice([1.5, 2, 3, 4])
    options = {"scale": scale, "spacing": spacing if len(shape) == 3 else None}
    return Drawing(kind + " 3-D" * (len(shape) == 3), noisy, truth, options)


def solved(drawing: Drawing) -> Fit:
    job = Request(image=drawing.noisy, channel_axis=-1, **drawing.options).job()
    [(_, fit, _)] = job.fits()
    return fit


def scene_of(kind: str, fit: Fit, truth: Array) -> Scene:
    basins, graph = ImageGraph.of_basins(Pixels.of(fit.probability, fit))
    overlaps = sparse.coo_array((np.ones(truth.size, np.float32), (basins.ravel(), truth.ravel())))
    return Scene(kind, graph, overlaps.tocsr().tocoo())


def _first_guess(graph: ImageGraph, which: Array) -> Array:
    known, total = graph.borders.sums[which][:, [columns.KNOWN, columns.PROBABILITY]].T
    return np.log((total + 1e-3) / (np.abs(known - total) + 1e-3)) + 1


def borders_met(scene: Scene, layers: list[Array], rng: np.random.Generator) -> Array:
    """A sample of rows: the features, whether the border is true, and its weight."""
    met = []

    def score(graph: ImageGraph, which: Array) -> Array:
        inputs, pairs = features(graph, which), graph.borders.pairs[:, which]
        odds = scores.perceptron(layers, inputs) if layers else _first_guess(graph, which)
        is_true = np.not_equal(*scene.common(graph.numbers).argmax(1)[pairs])
        # A mistake costs more the larger the smaller region is, and most if it spoils a count.
        size, sides = (
            a[pairs].min(0) for a in (graph.sizes, np.bincount(graph.borders.pairs.flat))
        )
        cost = (3 + size**0.6) * (1 + 4 / sides)
        # A scrap between others is counted as an object, so it is the graver mistake to keep one.
        cost *= 1 + 1.5 * (~is_true & (sides > 1)) / (1 + size / 2000)
        # So it is to cut where no edge is seen, since regions and edges would then disagree.
        known, total = graph.borders.sums[which][:, [columns.KNOWN, columns.PROBABILITY]].T
        cost *= 1 + 1.5 * ~is_true * (1 - total / (known + 1e-3)) ** 8
        # Borders that are scored rightly and with ease are drawn seldom, and weigh more for it.
        interest = 0.03 + np.abs(is_true - 1 / (1 + np.exp(-odds.clip(-20, 20)))) ** 0.5
        met.append(np.vstack([inputs, is_true, cost, cost * interest]).T.astype(np.float32))
        return odds

    merged(scene.graph, partial(scores.without_corners, score))
    if not met:
        return np.empty(0)
    rows = np.vstack(met)
    chances = np.minimum(rows[:, -1] * min(_BORDERS_A_SCENE / rows[:, -1].sum(), 0.1), 1)
    # A crowded scene counts for more than an empty one, but not in proportion.
    rows[:, -2] /= np.maximum(chances, 1e-9) * np.sqrt(rows[:, -2].sum() + 1e4)
    return rows[rng.random(len(rows)) < chances, :-1]


def fitted_layers(rows: Array, steps: int) -> list[Array]:
    """In the form that `scores.perceptron` takes, with the scaling of the features folded in."""
    inputs, truths, weights = torch.from_numpy(rows).split([rows.shape[1] - 2, 1, 1], 1)
    centre, spread = inputs.mean(0), inputs.std(0) + 1e-3
    linear = [torch.nn.Linear(*sizes) for sizes in pairwise([len(centre), *_WIDTHS, 1])]
    model = torch.nn.Sequential(
        *[part for layer in linear for part in (layer, torch.nn.ReLU())][:-1]
    )
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 8e-3, total_steps=steps)
    weights = weights / weights.mean()
    for _ in range(steps):
        batch = torch.randint(len(rows), (1024,))
        odds = model((inputs[batch] - centre) / spread)
        loss = torch.nn.functional.binary_cross_entropy_with_logits(
            odds, truths[batch], weights[batch]
        )
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    with torch.no_grad():
        linear[0].weight /= spread
        linear[0].bias -= linear[0].weight @ centre
        return [np.vstack([layer.weight.T.numpy(), layer.bias.numpy()]) for layer in linear]


def train(scenes: list[Scene], steps: list[int]) -> list[Array]:
    torch.manual_seed(0)
    rng, layers, samples = np.random.default_rng(0), [], []
    for number, count in enumerate(steps):
        # The early models only have to lead to the right kind of border, and need fewer scenes.
        for scene in tqdm(scenes[:: 2 ** max(len(steps) - number - 1, 0)], mininterval=30):
            samples.append(borders_met(scene, layers, rng))
        layers = fitted_layers(np.vstack([rows for rows in samples if len(rows)]), count)
    return layers


def report(scenes: list[Scene], layers: list[Array]) -> None:
    """For each kind, the F1 of the regions that share over half their union with a true one."""

    def score(graph: ImageGraph, which: Array) -> Array:
        return scores.perceptron(layers, features(graph, which))

    counts = defaultdict(lambda: np.zeros(3))
    for scene in scenes:
        numbers = merged(scene.graph, partial(scores.without_corners, score))
        common = scene.common(numbers)
        sizes, true_sizes = common.sum(1), common.sum(0)
        num_pairs = np.sum(3 * common > np.add.outer(sizes, true_sizes))
        counts[scene.kind] += num_pairs, len(sizes), np.count_nonzero(true_sizes)
    for kind, (num_pairs, found, true) in sorted(counts.items()):
        print(
            f"{kind:12} F1 {2 * num_pairs / (found + true):.3f}, {found:.0f} regions of {true:.0f}"
        )


def _scenes(run: Run) -> list[Scene]:
    """They are kept in the run's folder, part by part."""
    scenes, count = [], run.scaled(_SCENES)
    for first in tqdm(range(0, count, _SCENES_A_FILE), "regions", mininterval=30):
        if not (path := run.folder / f"region_scenes_{first}.pickle").exists():
            drawings = map(drawn, range(first, min(first + _SCENES_A_FILE, count)))
            part = [scene_of(each.kind, solved(each), each.truth) for each in drawings]
            (draft := path.with_suffix(".part")).write_bytes(pickle.dumps(part))
            draft.replace(path)
        scenes += pickle.loads(path.read_bytes())
    return scenes


def make(run: Run) -> None:
    scenes = _scenes(run)
    held_out = len(scenes) // 20
    layers = train(scenes[held_out:], [run.scaled(steps) for steps in _STEPS])
    np.savez(run.output / "_segments" / scores.WEIGHTS.name, *layers)
    report(scenes[:held_out], layers)
