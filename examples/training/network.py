"""The networks in PyTorch. `skpolyedge._refine.network` is their twin for inference.

Each weight is a matrix ``(output, row, column, input)`` with its last three axes merged.
"""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from skpolyedge._refine.features import NUM_FEATURES, TAPS
from skpolyedge._refine.network import ENTRANCES, EXITS, SLICE_DEPTH

#: Channels at a half of the image's size, a quarter and so on. Soft edges need the wider view.
WIDTHS = {"denoising": (32, 48, 64), "edges": (32, 48, 64, 64)}
NUM_OUTPUTS = 1 + len(TAPS)  # A correction is a constant, and a weight for each tap.


class Convolution(nn.Module):
    def __init__(self, inputs: int, outputs: int, size: int, gain: float = 1.0) -> None:
        super().__init__()
        self.size, fan_in = size, size * size * inputs
        self.weight = nn.Parameter(torch.randn(outputs, fan_in) * gain / fan_in**0.5)
        self.bias = nn.Parameter(torch.zeros(outputs))

    def forward(self, x: Tensor) -> Tensor:
        weight = self.weight.view(len(self.weight), self.size, self.size, -1).permute(0, 3, 1, 2)
        if self.size != 2:
            return F.conv2d(x, weight, self.bias, padding=self.size // 2)
        if x.shape[2] % 2 or x.shape[3] % 2:
            x = F.pad(x, (0, x.shape[3] % 2, 0, x.shape[2] % 2))
        return F.conv2d(x, weight, self.bias, stride=2)


class Block(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first = Convolution(width, width, 3, 1.5)
        self.second = Convolution(width, width, 3, 0.3)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.second(F.hardswish(self.first(x)))


def _enlarged(x: Tensor) -> Tensor:
    """Channels ``(row, column, channel)`` become the pixels of a square of two."""
    count, _, height, width = x.shape
    squares = x.permute(0, 2, 3, 1).reshape(count, height, width, 2, -1)
    return squares.transpose(2, 3).reshape(count, 2 * height, 2 * width, -1).permute(0, 3, 1, 2)


class Network(nn.Module):
    def __init__(self, task: str) -> None:
        super().__init__()
        self.task, widths = task, WIDTHS[task]
        steps = list(pairwise(widths))
        self.entrance = nn.ModuleDict(
            {k: Convolution(sum(n), widths[0], 2) for k, n in ENTRANCES.items()}
        )
        outputs = {k: 1 if task == "edges" else NUM_OUTPUTS * len(t) for k, t in EXITS.items()}
        self.exit = nn.ModuleDict(
            {k: Convolution(widths[0], 4 * count, 1, 0.02) for k, count in outputs.items()}
        )
        self.before = nn.ModuleList(map(Block, widths))
        self.after = nn.ModuleList(map(Block, widths))
        self.down = nn.ModuleList(Convolution(fine, coarse, 2) for fine, coarse in steps)
        self.up = nn.ModuleList(Convolution(coarse, 4 * fine, 1, 0.1) for fine, coarse in steps)
        if task == "edges":
            for layer in self.exit.values():
                layer.bias.data[:] = -2.5  # Edges are rare.

    def start_from(self, weights: Mapping[str, np.ndarray]) -> None:
        """Take the layers that `weights` has. An exit may serve both tasks, logit first."""
        for name, parameter in self.named_parameters():
            if name in weights:
                given = torch.from_numpy(weights[name]).float()
                if given.shape != parameter.shape:
                    both = given.unflatten(0, (4, -1, 1 + NUM_OUTPUTS))
                    given = both[:, 0, 0] if self.task == "edges" else both[:, :, 1:]
                parameter.data = given.reshape(parameter.shape).contiguous()

    def _level(self, x: Tensor, level: int, depth: int) -> Tensor:
        x = self.before[level](x)
        if level + 1 < depth:
            coarse = self.up[level](self._level(self.down[level](x), level + 1, depth))
            x = x + _enlarged(coarse)[..., : x.shape[2], : x.shape[3]]
        return self.after[level](x)

    def forward(self, features: Tensor, entrance: str, dtype: torch.dtype) -> Tensor:
        """From ``(crop, row, column, feature)``, the edge logit or each correction, last."""
        _, height, width, _ = features.shape
        depth = SLICE_DEPTH if entrance == "slice" else len(self.before)
        x = features.permute(0, 3, 1, 2).to(dtype, memory_format=torch.channels_last)
        with torch.autocast("cpu", torch.bfloat16, enabled=dtype == torch.bfloat16):
            x = _enlarged(self.exit[entrance](self._level(self.entrance[entrance](x), 0, depth)))
        x = x.permute(0, 2, 3, 1)[:, :height, :width].float()
        if self.task == "edges":
            return x
        padded, terms = F.pad(features.permute(3, 0, 1, 2), (1, 0, 1, 0)), []
        for source, taps in enumerate(EXITS[entrance]):
            terms.append(torch.ones(x.shape[:3]))
            for field, down, right in taps:
                plane = padded[source * NUM_FEATURES + field]
                terms.append(plane[:, 1 + down :, 1 + right :][:, :height, :width])
        products = x * torch.stack(terms, -1)
        return products.unflatten(-1, (2 if entrance == "pair" else 1, -1)).sum(-1)
