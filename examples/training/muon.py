"""Muon (Jordan and others, 2024): momentum whose singular values are all brought near 1."""

import torch
from torch import Tensor

_QUINTIC = 3.4445, -4.775, 2.0315  # Its authors' coefficients for the Newton-Schulz iteration.
_ROUNDS, _MOMENTUM = 5, 0.95


class Muon(torch.optim.Optimizer):
    """The steps of ``torch.optim.Muon`` with "match_rms_adamw".

    That takes a quarter of a step's time on such small layers. This iterates on the Gram matrices,
    and on those of all layers at once.
    """

    def __init__(self, parameters: list[Tensor], rate: float, weight_decay: float) -> None:
        super().__init__(parameters, {"lr": rate, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:
        (group,) = self.param_groups
        weights, updates = [], []
        for weight in group["params"]:
            if weight.grad is not None:
                mean = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
                update = weight.grad.lerp(mean.lerp_(weight.grad, 1 - _MOMENTUM), _MOMENTUM)
                update /= update.norm() + 1e-7
                is_tall = weight.shape[0] > weight.shape[1]
                weights.append(weight.T if is_tall else weight)
                updates.append(update.T if is_tall else update)
        side = max(map(len, updates))
        grams = torch.zeros(len(updates), side, side)
        for gram, update in zip(grams, updates, strict=True):
            gram[: len(update), : len(update)] = update @ update.T
        for weight, update, factor in zip(weights, updates, _whitening(grams), strict=True):
            size, keep = len(update), 1 - group["lr"] * group["weight_decay"]
            step = 0.2 * group["lr"] * update.shape[1] ** 0.5
            weight.addmm_(factor[:size, :size], update, beta=keep, alpha=-step)


def _whitening(grams: Tensor) -> Tensor:
    """For each ``X @ X.T``, the matrix that takes `X` to the iteration's result."""
    (a, b, c), total = _QUINTIC, None
    for round_ in range(_ROUNDS):
        factor = torch.baddbmm(grams, grams, grams, beta=b, alpha=c)
        factor.diagonal(dim1=1, dim2=2).add_(a)
        total = factor if total is None else factor @ total
        if round_ + 1 < _ROUNDS:
            grams = factor @ grams @ factor
    return total
