"""A small transformer, through which the patches of an image compare notes.

A calm shadow shows that the grass beside it is no noise. ``examples/training/noise_model.py`` fits
the weights, and has this pass in torch.
"""

from functools import cache
from pathlib import Path

import numpy as np

from skpolyedge._model.arrays import Floats

QUANTILES = 0.1, 0.3, 0.5, 0.9
#: What it says of each patch. `LEVEL` and `ENDS` are logs of the noise, in the patch's unit.
LEVEL = slice(0, 4)  # Over the patch, at each of the quantiles.
ENDS = slice(4, 6)  # In its darkest and brightest blocks.
RATIO = slice(6, 10)  # The log of the effective noise over the deviation, at each quantile.
CLEAN = 10  # The logit that there is no noise at all.
NUM_OUTPUTS, NUM_BLOCKS, NUM_HEADS = 11, 3, 4
NUM_PATCHES = 40  # The most that it saw together in training.


def with_context(features: Floats, count: int, given: Floats | None) -> Floats:
    """Add how many distinct patches there are, and the log of a given sigma in each one's unit."""
    context = np.zeros((*features.shape[:-1], 3), np.float32)
    context[..., 0] = np.log(min(count, NUM_PATCHES) / NUM_PATCHES) / 2
    if given is not None:
        context[..., 1], context[..., 2] = 1, np.clip(given, -4, 8)
    return np.concatenate([features, context], -1)


def attention_bias(places: Floats, brightness: Floats) -> Floats:
    """``(..., head, patch, patch)``. One head favours near patches, and one like brightness.

    `places` are ``(..., patch, axis)``, as shares of the frame.
    """
    ranks = np.mean(brightness[..., None] > brightness[..., None, :], -1, np.float32)
    bias = np.zeros((*ranks.shape[:-1], NUM_HEADS, *ranks.shape[-1:] * 2), np.float32)
    for head, lines in enumerate([np.moveaxis(places, -1, 0), ranks[None]]):
        for line in lines:
            bias[..., head, :, :] -= 16 * (line[..., None] - line[..., None, :]) ** 2
    return bias


def predict(inputs: Floats, bias: Floats) -> Floats:
    """``(patch, output)`` from ``(patch, feature)``."""
    weights = _weights()

    def linear(name: str, x: Floats) -> Floats:
        # Stacks of small products: one large product would start the BLAS library's threads.
        rows = np.concatenate([x, np.zeros((-len(x) % 8, x.shape[1]), x.dtype)])
        products = rows.reshape(-1, 8, x.shape[1]) @ weights[f"{name}.weight"]
        return products.reshape(len(rows), -1)[: len(x)] + weights[f"{name}.bias"]

    inputs = (inputs - weights["mean"]) / weights["deviation"]
    x = linear("stem.1", np.maximum(linear("stem.0", inputs), 0))
    for block in range(NUM_BLOCKS):
        heads = linear(f"attend.{block}", _normalised(x)).reshape(len(x), 3, NUM_HEADS, -1)
        queries, keys, values = heads.transpose(1, 2, 0, 3)
        scores = queries @ keys.swapaxes(1, 2) / queries.shape[-1] ** 0.5 + bias
        shares = np.exp(np.maximum(scores - scores.max(-1, keepdims=True), -30))
        mixed = shares @ values / shares.sum(-1, keepdims=True)
        x += linear(f"merge.{block}", mixed.swapaxes(0, 1).reshape(x.shape))
        x += linear(f"narrow.{block}", np.maximum(linear(f"widen.{block}", _normalised(x)), 0))
    return linear("head", x).astype(np.float64)


def _normalised(x: Floats) -> Floats:
    return x / np.sqrt(np.mean(x * x, -1, keepdims=True) + 1e-6)


@cache
def _weights() -> dict[str, Floats]:
    with np.load(Path(__file__).with_name("weights.npz")) as stored:
        return {name: np.ascontiguousarray(stored[name].T, np.float32) for name in stored}
