"""Train the network on a set from make_examples.py.

python examples/training/train.py FOLDER network.pt
"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from batches import Batch, Batches
from network import Network
from torch.nn import functional as F

_SHARES = {"image": 0.8, "pair": 0.07, "slice": 0.13}
_PIXELS, _RATE, _WARM_UP = 56_000, 2.5e-3, 200
_LEAST_ERROR = 0.004  # Of the noise's variance. Less than this is not worth chasing.
_LEAST_ENTROPY, _EDGE_WEIGHT = 0.12, 1.6


def losses(network: Network, batch: Batch) -> tuple[torch.Tensor, torch.Tensor]:
    """The logs of each crop's mean squared error, as in PSNR, and of its edges' cross-entropy.

    The log keeps busy crops, which can never be got right, from drowning the plain ones.
    """
    logits, corrections = network(torch.from_numpy(batch.features), batch.entrance)
    errors = (corrections - torch.from_numpy(batch.corrections)).square().mean((1, 2))
    truth = torch.from_numpy(batch.edges)
    entropies = F.binary_cross_entropy_with_logits(logits, truth, reduction="none").mean((1, 2))
    return (errors + _LEAST_ERROR).log().mean(), (entropies + _LEAST_ENTROPY).log().mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--steps", type=int, default=36_000)
    parser.add_argument("--entrances", nargs="+", choices=_SHARES, default=list(_SHARES))
    arguments = parser.parse_args()
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)

    network, batches = Network(), Batches(arguments.folder, 0, _PIXELS)
    inner, outer = [], []
    for name, parameter in network.named_parameters():
        is_inner = parameter.ndim == 2 and not name.startswith(("entrance", "exit"))
        (inner if is_inner else outer).append(parameter)
    optimisers = [
        torch.optim.Muon(inner, _RATE, weight_decay=0.03, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(outer, _RATE / 2, (0.9, 0.98), weight_decay=0.01),
    ]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(
            optimiser, lambda step: min((step + 1) / _WARM_UP, 1 - step / arguments.steps)
        )
        for optimiser in optimisers
    ]
    shares = np.array([_SHARES[name] for name in arguments.entrances])
    recent, start = [], time.process_time()
    for step in range(1, arguments.steps + 1):
        entrance = batches.rng.choice(arguments.entrances, p=shares / shares.sum())
        error, edges = losses(network, batches.draw(entrance))
        network.zero_grad()
        (error + _EDGE_WEIGHT * edges).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 3.0, error_if_nonfinite=True)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            schedule.step()
        recent.append((error.item(), edges.item()))
        if step % 500 == 0 or step == arguments.steps:
            minutes, means = (time.process_time() - start) / 60, np.mean(recent, 0)
            print(
                f"{step:6} {minutes:5.1f} min  error {means[0]:.4f}  edges {means[1]:.4f}",
                flush=True,
            )
            torch.save(network.state_dict(), arguments.output)
            recent.clear()


if __name__ == "__main__":
    main()
