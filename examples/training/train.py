"""Train one network on a set from make_examples.py. Run it again to resume from its checkpoint.

python examples/training/train.py FOLDER edges edges.pt
"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from batches import Batch, Batches
from network import WIDTHS, Network
from torch.nn import functional as F

#: How often each entrance is trained.
_SHARES = {
    "denoising": {"image": 0.74, "pair": 0.06, "slice": 0.2},
    "edges": {"image": 0.87, "pair": 0.06, "slice": 0.07},
}
_PIXELS, _RATE, _WARM_UP = 56_000, 1.8e-3, 200
_LEAST_ERROR = 0.004  # Of the noise's variance. Less than this is not worth chasing.
_LEAST_ENTROPY = 0.12


def loss_of(network: Network, batch: Batch, dtype: torch.dtype) -> torch.Tensor:
    """The log of each crop's mean squared error, as in PSNR, or of its edges' cross-entropy.

    The log keeps busy crops, which can never be got right, from drowning the plain ones.
    """
    outputs = network(torch.from_numpy(batch.features), batch.entrance, dtype)
    if network.task == "denoising":
        errors = (outputs - torch.from_numpy(batch.corrections)).square().mean((1, 2))
        return (errors + _LEAST_ERROR).log().mean()
    truth = torch.from_numpy(batch.edges)
    entropies = F.binary_cross_entropy_with_logits(outputs[..., 0], truth, reduction="none")
    return (entropies.mean((1, 2)) + _LEAST_ENTROPY).log().mean()


def optimisers_for(network: Network, rate: float) -> list[torch.optim.Optimizer]:
    inner, outer = [], []
    for name, parameter in network.named_parameters():
        is_inner = parameter.ndim == 2 and not name.startswith(("entrance", "exit"))
        (inner if is_inner else outer).append(parameter)
    return [
        torch.optim.Muon(inner, rate, weight_decay=0.02, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(outer, rate / 2, (0.9, 0.98), weight_decay=0.01),
    ]


def quicker_type(network: Network, batch: Batch) -> torch.dtype:
    """bfloat16 halves the time where the processor has it, and is many times slower elsewhere."""

    def seconds(dtype: torch.dtype) -> float:
        start = time.process_time()
        loss_of(network, batch, dtype).backward()
        return time.process_time() - start

    return min(torch.float32, torch.bfloat16, key=lambda t: min(seconds(t), seconds(t)))


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("task", choices=WIDTHS)
    parser.add_argument("checkpoint", type=Path)
    parser.add_argument("--start", type=Path, help="a .npz of weights; by default random ones")
    parser.add_argument("--steps", type=int, default=36_000)
    parser.add_argument("--rate", type=float, default=_RATE, help="at first; it falls to 0")
    parser.add_argument("--evenly", action="store_true", help="favour no kind of scene")
    parser.add_argument(
        "--shares", type=float, nargs=3, help="of the image, pair and slice entrances"
    )
    parser.add_argument("--entrances", nargs="+", choices=_SHARES["edges"])
    parser.add_argument("--dtype", choices=["float32", "bfloat16"], help="by default the quicker")
    return parser.parse_args()


def main() -> None:
    arguments = parse()
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)

    network = Network(arguments.task)
    batches = Batches(arguments.folder, arguments.task, _PIXELS, evenly=arguments.evenly)
    if arguments.start:
        network.start_from(np.load(arguments.start))
    optimisers, done = optimisers_for(network, arguments.rate), 0
    if arguments.checkpoint.exists():
        state = torch.load(arguments.checkpoint, weights_only=True)
        done = state["step"]
        network.load_state_dict(state["weights"])
        for optimiser, saved in zip(optimisers, state["optimisers"], strict=True):
            optimiser.load_state_dict(saved)
    if arguments.dtype:
        dtype = getattr(torch, arguments.dtype)
    else:
        dtype = quicker_type(network, batches.draw(np.random.default_rng(0), "image"))
    print(f"Training in {dtype} from step {done}", flush=True)

    entrances = arguments.entrances or list(_SHARES[arguments.task])
    every = _SHARES[arguments.task]
    every = dict(zip(every, arguments.shares or every.values(), strict=True))
    shares = np.array([every[name] for name in entrances])
    recent, start = [], time.process_time()
    for step in range(done + 1, arguments.steps + 1):
        rng = np.random.default_rng(step)  # So that a resumed run sees the same batches.
        batch = batches.draw(rng, rng.choice(entrances, p=shares / shares.sum()))
        loss = loss_of(network, batch, dtype)
        network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0, error_if_nonfinite=True)
        for optimiser in optimisers:
            share = min(step / _WARM_UP, 1 - (step - 1) / arguments.steps)
            optimiser.param_groups[0]["lr"] = optimiser.defaults["lr"] * share
            optimiser.step()
        recent.append(loss.item())
        if step % 500 == 0 or step == arguments.steps:
            minutes = (time.process_time() - start) / 60
            print(f"{step:6} {minutes:5.1f} min  loss {np.mean(recent):.4f}", flush=True)
            states = [optimiser.state_dict() for optimiser in optimisers]
            state = {"task": network.task, "step": step, "weights": network.state_dict()}
            torch.save(state | {"optimisers": states}, draft := f"{arguments.checkpoint}.part")
            Path(draft).replace(arguments.checkpoint)
            recent.clear()


if __name__ == "__main__":
    main()
