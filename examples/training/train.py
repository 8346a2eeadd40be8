"""The loop that trains every U-Net, and resumes from its checkpoint."""

import time
from collections.abc import Callable

import numpy as np
import torch
from batches import Batch
from muon import Muon
from network import UNet
from run import Run
from torch import Tensor

#: Of the network's maps ``(crop, row, column, map)`` for a batch.
Loss = Callable[[Tensor, Batch], Tensor]

_WARM_UP, _REPORT = 150, 500


def train(
    run: Run,
    name: str,
    network: UNet,
    batches: Callable[[np.random.Generator], Batch],
    loss: Loss,
    *,
    steps: int,
    rate: float = 1.8e-3,
    decay: float = 1.0,
) -> None:
    """Change `network` in place. The rate falls to 0 over the last `decay` of the steps."""
    checkpoint, steps = run.folder / f"{name}.pt", run.scaled(steps)
    optimisers, done = _optimisers(network, rate), 0
    if checkpoint.exists():
        state = torch.load(checkpoint, weights_only=True)
        done = state["step"]
        network.load_state_dict(state["weights"])
        for optimiser, saved in zip(optimisers, state["optimisers"], strict=True):
            optimiser.load_state_dict(saved)
    if done >= steps:
        return

    def backward(batch: Batch, dtype: torch.dtype) -> float:
        network.zero_grad()
        value = loss(network(torch.from_numpy(batch.features), batch.stem, dtype), batch)
        value.backward()
        return value.item()

    dtype = _quicker_type(lambda dtype: backward(batches(np.random.default_rng(0)), dtype))
    print(f"Training {name} in {dtype} from step {done}", flush=True)
    recent, start = [], time.process_time()
    torch.set_flush_denormal(True)
    for step in range(done + 1, steps + 1):
        # Seeded by the step, so that a resumed run sees the same batches.
        recent.append(backward(batches(np.random.default_rng([step, *name.encode()])), dtype))
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0, error_if_nonfinite=True)
        share = min(step / _WARM_UP, 1, (1 - (step - 1) / steps) / decay)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = optimiser.defaults["lr"] * share
            optimiser.step()
        if step % _REPORT == 0 or step == steps:
            minutes = (time.process_time() - start) / 60
            print(f"{step:6} {minutes:5.1f} min  loss {np.mean(recent):.4f}", flush=True)
            states = [optimiser.state_dict() for optimiser in optimisers]
            state = {"step": step, "weights": network.state_dict(), "optimisers": states}
            torch.save(state, draft := checkpoint.with_suffix(".part"))
            draft.replace(checkpoint)
            recent.clear()
    torch.set_flush_denormal(False)  # SciPy's KDTree crashes under it.


def trained_weights(run: Run, name: str) -> dict[str, Tensor]:
    return torch.load(run.folder / f"{name}.pt", weights_only=True)["weights"]


def _optimisers(network: UNet, rate: float) -> list[torch.optim.Optimizer]:
    inner, outer = [], []
    for name, parameter in network.named_parameters():
        is_inner = parameter.ndim == 2 and not name.startswith(("stem", "head"))
        (inner if is_inner else outer).append(parameter)
    return [
        Muon(inner, rate, weight_decay=0.02),
        torch.optim.AdamW(outer, rate / 2, (0.9, 0.98), weight_decay=0.01, fused=True),
    ]


def _quicker_type(step: Callable[[torch.dtype], object]) -> torch.dtype:
    """bfloat16 halves the time where the processor has it, and is many times slower elsewhere."""

    def seconds(dtype: torch.dtype) -> float:
        start = time.process_time()
        step(dtype)
        return time.process_time() - start

    return min(torch.float32, torch.bfloat16, key=lambda t: min(seconds(t), seconds(t)))
