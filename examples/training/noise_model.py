"""Fit the network that reads an image's noise. Its twin is ``skpolyedge/_noise/network.py``."""

import numpy as np
import torch
from canvas import log_uniform
from muon import Muon
from noise_examples import TRUTHS, examples
from run import Run
from torch import Tensor, nn
from torch.nn import functional

from skpolyedge._noise import network
from skpolyedge._noise.network import NUM_BLOCKS, NUM_HEADS, NUM_PATCHES

_WIDTH = 80
_SHARDS, _HARD_SHARDS, _PICTURES = 11, 2, 500  # The last is of each shard.
_STEPS, _LAST_STEPS = 14_000, 4000  # The hard examples join the others for the last ones.
_BATCH, _RATE, _LAST_RATE, _HARD_SHARE = 32, 2.5e-3, 8e-4, 0.3
_TOLD_SHARE = 0.15  # Of the batches, those with a given sigma.


class Transformer(nn.Module):
    def __init__(self, mean: Tensor, deviation: Tensor) -> None:
        super().__init__()
        self.register_buffer("mean", mean)
        self.register_buffer("deviation", deviation)
        self.stem = nn.ModuleList([nn.Linear(len(mean), 2 * _WIDTH), nn.Linear(2 * _WIDTH, _WIDTH)])
        self.attend, self.merge, self.widen, self.narrow = (
            nn.ModuleList(nn.Linear(a * _WIDTH, b * _WIDTH) for _ in range(NUM_BLOCKS))
            for a, b in ((1, 3), (1, 1), (1, 2), (2, 1))
        )
        self.head = nn.Linear(_WIDTH, network.NUM_OUTPUTS)
        nn.init.zeros_(self.head.weight)

    def forward(self, inputs: Tensor, bias: Tensor) -> Tensor:
        x = self.stem[1](self.stem[0]((inputs - self.mean) / self.deviation).relu())
        for block in range(NUM_BLOCKS):
            heads = self.attend[block](functional.rms_norm(x, [_WIDTH], eps=1e-6))
            heads = heads.unflatten(-1, (3, NUM_HEADS, -1)).permute(2, 0, 3, 1, 4)
            mixed = functional.scaled_dot_product_attention(*heads, bias)
            x = x + self.merge[block](mixed.transpose(1, 2).flatten(2))
            wide = self.widen[block](functional.rms_norm(x, [_WIDTH], eps=1e-6))
            x = x + self.narrow[block](wide.relu())
        return self.head(x)


def _batch(rng: np.random.Generator, data: np.ndarray) -> tuple[Tensor, Tensor, dict[str, Tensor]]:
    """Inputs, the bias of the attention and truths. Some have as few patches as a small image."""
    count = int(log_uniform(rng, 22 if rng.random() < 0.8 else 1, NUM_PATCHES + 1))
    chosen = rng.integers(len(data), size=(_BATCH * (1 + (count < 16)), 1))
    rows = np.float32(data[chosen, rng.permutation(NUM_PATCHES)[:count]])
    truths = dict(zip(TRUTHS, np.moveaxis(rows[..., -len(TRUTHS) :], -1, 0), strict=True))
    given = None
    if rng.random() < _TOLD_SHARE:  # People guess, and more often too high.
        errors = rng.normal(0.2, 0.4, (len(rows), 1)) * (rng.random((len(rows), 1)) < 0.4)
        given = truths["overall"] + errors
    inputs = network.with_context(rows[..., : -len(TRUTHS)], count, given)
    places = np.stack([truths["row"], truths["column"]], -1)
    bias = network.attention_bias(places, truths["brightness"])
    return torch.tensor(inputs), torch.tensor(bias), {k: torch.tensor(v) for k, v in truths.items()}


def _pinball(outputs: Tensor, truth: Tensor, quantiles: Tensor | float) -> Tensor:
    errors = truth - outputs
    return torch.maximum(quantiles * errors, (quantiles - 1) * errors).mean(-1)


def _loss(outputs: Tensor, truths: dict[str, Tensor]) -> Tensor:
    quantiles = torch.tensor(network.QUANTILES)
    levels = torch.stack([truths[name] for name in ("level", "dark", "bright")], -1).clamp(min=-6)
    errors = (
        _pinball(outputs[..., network.LEVEL], levels[..., :1], quantiles)
        + 0.4 * _pinball(outputs[..., network.ENDS], levels[..., 1:], 0.5)
        + 0.6 * _pinball(outputs[..., network.RATIO], truths["ratio"][..., None], quantiles)
    )
    verdict = functional.binary_cross_entropy_with_logits(
        outputs[..., network.CLEAN], truths["is_clean"]
    )
    return (errors * (1 - truths["is_clean"])).mean() + 0.15 * verdict


def _data(run: Run, seeds: range, is_hard: bool) -> np.ndarray:
    paths = {seed: run.folder / f"noise_{seed}.npy" for seed in seeds}
    for seed, path in paths.items():
        if not path.exists():
            made = examples(seed, run.scaled(_PICTURES), run.photographs, is_hard)
            np.save(partial := path.with_name("noise_partial.npy"), made)
            partial.replace(path)
    return np.concatenate([np.load(path) for path in paths.values()])


def make(run: Run) -> None:
    """Write ``_noise/weights.npz``."""
    data = _data(run, range(run.scaled(_SHARDS)), is_hard=False)
    hard = _data(run, range(_SHARDS, _SHARDS + _HARD_SHARDS), is_hard=True)
    first_steps, checkpoint = run.scaled(_STEPS), run.folder / "noise.pt"
    steps = first_steps + run.scaled(_LAST_STEPS)
    features = torch.tensor(data[:4000, :, : -len(TRUTHS)]).float().flatten(0, 1)
    torch.manual_seed(0)
    model = Transformer(
        functional.pad(features.mean(0), (0, 3)),
        functional.pad(features.std(0) + 0.05, (0, 3), value=1),
    )
    is_hidden = {p: p.ndim == 2 and p is not model.head.weight for p in model.parameters()}
    optimisers = [
        Muon([p for p in is_hidden if is_hidden[p]], _RATE, weight_decay=0.05),
        torch.optim.AdamW([p for p in is_hidden if not is_hidden[p]], weight_decay=0),
    ]
    parts, start, losses = [model, *optimisers], 0, []
    if checkpoint.exists():
        start, *states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    for step in range(start, steps):
        rng, is_last = np.random.default_rng(step), step >= first_steps
        inputs, bias, truths = _batch(rng, hard if is_last and rng.random() < _HARD_SHARE else data)
        begin, end, rate = (first_steps, steps, _LAST_RATE) if is_last else (0, first_steps, _RATE)
        rate *= min((step - begin + 1) / 100, (end - step) / (end - begin))
        model.zero_grad()
        (loss := _loss(model(inputs, bias), truths)).backward()
        nn.utils.clip_grad_norm_(model.parameters(), 1)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
        losses.append(loss.item())
        if (step + 1) % 1000 == 0:
            torch.save(
                [step + 1, *(part.state_dict() for part in parts)],
                partial := checkpoint.with_suffix(".partial"),
            )
            partial.replace(checkpoint)
            print(
                f"noise: step {step + 1} of {steps}, loss {np.mean(losses[-1000:]):.4f}", flush=True
            )
    (run.output / "_noise").mkdir(parents=True, exist_ok=True)
    weights = {name: value.half().numpy() for name, value in model.state_dict().items()}
    np.savez_compressed(run.output / "_noise" / "weights.npz", **weights)
