"""Train the denoising network, first on noise that it is told, and then on the blind estimate."""

import torch
from batches import SMALL_CROPS, Batch, Batches, Source, with_strips
from example_sets import DENOISING
from network import UNet
from run import Run
from scene_sets import BLIND, STACKS, STRIPS, TOLD
from torch import Tensor
from torch.nn import functional as F
from train import train

from skpolyedge._nn.features import NUM_FEATURES, NUM_OUTPUTS
from skpolyedge._nn.unet import HEAD_TAPS

WIDTHS = 32, 48, 64
_LEAST_ERROR = 0.004  # Of the noise's variance. Less than this is not worth chasing.


def corrections(maps: Tensor, batch: Batch) -> Tensor:
    """The maps are a constant and a weight for each tap, for each source of the stem."""
    height, width = maps.shape[1:3]
    terms = torch.ones(maps.shape[-1], *maps.shape[:3])
    for source, taps in enumerate(HEAD_TAPS[batch.stem]):
        for index, (field, down, right) in enumerate(taps, start=source * NUM_OUTPUTS + 1):
            plane = torch.from_numpy(batch.features[..., source * NUM_FEATURES + field])
            terms[index] = F.pad(plane, (-right, 0, -down, 0))[:, :height, :width]
    products = maps.permute(3, 0, 1, 2).contiguous() * terms
    return products.unflatten(0, (2 if batch.stem == "pair" else 1, -1)).sum(1)


def loss(maps: Tensor, batch: Batch) -> Tensor:
    """The log of each crop's mean squared error, as in PSNR."""
    errors = corrections(maps, batch) - torch.from_numpy(batch.corrections).permute(3, 0, 1, 2)
    return (errors.square().mean((2, 3)) + _LEAST_ERROR).log().mean()


def make_start(run: Run) -> UNet:
    network = UNet(WIDTHS, {stem: NUM_OUTPUTS * len(taps) for stem, taps in HEAD_TAPS.items()})
    sources = [
        Source(TOLD["grey"], "image", 0.45),
        Source(TOLD["photographs"], "image", 0.33),
        Source(TOLD["colour"], "image", 0.02),
        Source(TOLD["colour"], "pair", 0.07),
        Source(TOLD["volume"], "slice", 0.13),
    ]
    batches = Batches(run, sources, SMALL_CROPS, favour=DENOISING)
    train(run, "denoising_start", network, batches, loss, steps=24_000, rate=2.2e-3, decay=0.4)
    return network


def make(run: Run) -> None:
    network = make_start(run)
    sources = [
        Source(BLIND["grey"], "image", 0.33),
        Source(TOLD["grey"], "image", 0.08),
        Source(BLIND["photographs"], "image", 0.17),
        Source(TOLD["photographs"], "image", 0.12),
        Source(BLIND["colour"], "image", 0.03),
        Source(BLIND["camera"], "image", 0.04),
        Source(BLIND["colour"], "pair", 0.06),
        Source(BLIND["camera"], "pair", 0.04),
        Source(BLIND["volume"], "slice", 0.07),
        Source(TOLD["volume"], "slice", 0.06),
        *(Source(stacks, "slice", 0.006) for stacks in STACKS),
    ]
    batches = with_strips(Batches(run, sources, SMALL_CROPS, favour=DENOISING), STRIPS)
    train(run, "denoising", network, batches, loss, steps=30_000, rate=1.2e-3)

    # Plain noise is the commonest case, and where peers are nearest.
    sources += [Source(TOLD["grey"], "image", 0.45), Source(TOLD["photographs"], "image", 0.35)]
    batches = with_strips(Batches(run, sources, SMALL_CROPS, favour=DENOISING), STRIPS)
    train(run, "denoising_end", network, batches, loss, steps=13_000, rate=5e-4)

    # Terraces look like edges, and only this set shows the shading beneath them.
    sources.append(Source(BLIND["terraces"], "image", 0.06))
    batches = with_strips(Batches(run, sources, SMALL_CROPS, favour=DENOISING), STRIPS)
    train(run, "denoising_terraces", network, batches, loss, steps=1200, rate=8e-5)
    network.export(run.output / "_nn/denoising.npz")
