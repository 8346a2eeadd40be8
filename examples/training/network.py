"""The network in PyTorch. `skpolyedge._refine.network` is its twin for inference.

Each weight is a matrix ``(output, row, column, input)`` with its last three axes merged.
"""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from skpolyedge._refine.features import NUM_FEATURES, NUM_OUTPUTS
from skpolyedge._refine.network import ENTRANCES, EXITS

WIDTHS = 32, 48, 64  # Channels at a half, a quarter and an eighth of the image's size.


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
    def __init__(self) -> None:
        super().__init__()
        steps = list(pairwise(WIDTHS))
        self.entrance = nn.ModuleDict(
            {k: Convolution(sum(n), WIDTHS[0], 2) for k, n in ENTRANCES.items()}
        )
        self.exit = nn.ModuleDict(
            {
                k: Convolution(WIDTHS[0], 4 * NUM_OUTPUTS * len(taps), 1, 0.02)
                for k, taps in EXITS.items()
            }
        )
        self.before = nn.ModuleList(map(Block, WIDTHS))
        self.after = nn.ModuleList(map(Block, WIDTHS))
        self.down = nn.ModuleList(Convolution(fine, coarse, 2) for fine, coarse in steps)
        self.up = nn.ModuleList(Convolution(coarse, 4 * fine, 1, 0.5) for fine, coarse in steps)
        for layer in self.exit.values():
            layer.bias.data[::NUM_OUTPUTS] = -2.5  # Edges are rare.

    def _scale(self, x: Tensor, depth: int) -> Tensor:
        x = self.before[depth](x)
        if depth < len(self.down):
            coarse = self.up[depth](self._scale(self.down[depth](x), depth + 1))
            x = x + _enlarged(coarse)[..., : x.shape[2], : x.shape[3]]
        return self.after[depth](x)

    def forward(self, features: Tensor, entrance: str) -> tuple[Tensor, Tensor]:
        """From ``(crop, row, column, feature)``, the edge logit and each correction."""
        _, height, width, _ = features.shape
        x = features.permute(0, 3, 1, 2).to(torch.bfloat16, memory_format=torch.channels_last)
        with torch.autocast("cpu", torch.bfloat16):
            x = _enlarged(self.exit[entrance](self._scale(self.entrance[entrance](x), 0)))
        x = x.permute(0, 2, 3, 1)[:, :height, :width].float().unflatten(-1, (-1, NUM_OUTPUTS))
        padded, terms = F.pad(features.permute(3, 0, 1, 2), (1, 0, 1, 0)), []
        for source, taps in enumerate(EXITS[entrance]):
            terms += [torch.zeros(x.shape[:3]), torch.ones(x.shape[:3])]
            for field, down, right in taps:
                plane = padded[source * NUM_FEATURES + field]
                terms.append(plane[:, 1 + down :, 1 + right :][:, :height, :width])
        corrections = (x * torch.stack(terms, -1).view(x.shape)).sum(-1)
        return x[..., 0, 0], corrections.sum(
            -1, keepdim=True
        ) if entrance == "slice" else corrections
