"""Train the edge network. Its first stage, the trunk, is also the start for ridges and objects."""

import torch
from batches import LARGE_CROPS, Batch, Batches, Source, with_strips
from example_sets import EDGES
from network import UNet
from run import Run
from scene_sets import BLIND, STACKS, STRIPS, TOLD
from torch import Tensor
from torch.nn import functional as F
from train import train, trained_weights

WIDTHS = 16, 48, 64, 64
_LEAST_ENTROPY = 0.12


def loss(logits: Tensor, batch: Batch) -> Tensor:
    """The log keeps busy crops, which can never be got right, from drowning the plain ones."""
    truth = torch.from_numpy(batch.targets)
    entropies = F.binary_cross_entropy_with_logits(logits, truth, reduction="none")
    return (entropies.mean((1, 2, 3)) + _LEAST_ENTROPY).log().mean()


def _network() -> UNet:
    return UNet(WIDTHS, dict.fromkeys(("image", "pair", "slice"), 1), bias=-2.5)  # Edges are rare.


def make_trunk(run: Run) -> None:
    sources = [
        Source(TOLD["grey"], "image", 0.85),
        Source(TOLD["colour"], "image", 0.03),
        Source(TOLD["colour"], "pair", 0.05),
        Source(TOLD["volume"], "slice", 0.07),
    ]
    batches = Batches(run, sources, LARGE_CROPS, favour=EDGES)
    train(run, "trunk", _network(), batches, loss, steps=36_000, rate=2.5e-3, decay=0.5)


def make(run: Run) -> None:
    network = _network()
    network.start_from(trained_weights(run, "trunk"))
    sources = [
        Source(BLIND["grey"], "image", 0.7),
        Source(TOLD["grey"], "image", 0.12),
        Source(BLIND["colour"], "image", 0.04),
        Source(BLIND["colour"], "pair", 0.06),
        Source(BLIND["volume"], "slice", 0.05),
        Source(TOLD["volume"], "slice", 0.03),
        *(Source(stacks, "slice", 0.006) for stacks in STACKS),
    ]
    batches = with_strips(Batches(run, sources, LARGE_CROPS, favour=EDGES), STRIPS)
    train(run, "edges", network, batches, loss, steps=26_000, rate=1.2e-3)

    sources += [Source(BLIND["hard"], "image", 0.22), *(Source(s, "slice", 0.02) for s in STACKS)]
    batches = with_strips(Batches(run, sources, LARGE_CROPS, favour=EDGES), STRIPS, 0.07)
    train(run, "edges_end", network, batches, loss, steps=6000, rate=5e-4)
    network.export(run.output / "_nn/edges.npz")
