"""The U-Net in PyTorch, for training. The package has its twin for inference.

Each weight is a matrix ``(output, row, column, input)`` with its last three axes merged.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from skpolyedge._nn.unet import SLICE_DEPTH, STEMS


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


class UNet(nn.Module):
    def __init__(self, widths: Sequence[int], outputs: Mapping[str, int], bias: float = 0) -> None:
        """`widths` are the channels at a half of the image's size, a quarter and so on.

        `outputs` is the number of maps for each stem, and `bias` is what they start at.
        """
        super().__init__()
        torch.manual_seed(0)
        steps = list(pairwise(widths))
        self.stem = nn.ModuleDict({k: Convolution(sum(STEMS[k]), widths[0], 2) for k in outputs})
        self.head = nn.ModuleDict(
            {k: Convolution(widths[0], 4 * count, 1, 0.02) for k, count in outputs.items()}
        )
        self.before = nn.ModuleList(map(Block, widths))
        self.after = nn.ModuleList(map(Block, widths))
        self.down = nn.ModuleList(Convolution(fine, coarse, 2) for fine, coarse in steps)
        self.up = nn.ModuleList(Convolution(coarse, 4 * fine, 1, 0.1) for fine, coarse in steps)
        for layer in self.head.values():
            layer.bias.data[:] = bias

    def start_from(self, weights: Mapping[str, Tensor]) -> None:
        """Take the layers that fit. A head with fewer maps gives its own to the first ones."""
        for name, parameter in self.named_parameters():
            if (given := weights.get(name)) is None:
                continue
            if name.startswith("head."):
                given = given.unflatten(0, (4, -1))
                parameter.data.unflatten(0, (4, -1))[:, : given.shape[1]] = given
            else:
                parameter.data.copy_(given)

    def export(self, path: Path) -> None:
        """As half-precision arrays, which need no pickle."""
        np.savez_compressed(path, **{k: v.half().numpy() for k, v in self.state_dict().items()})

    def forward(self, features: Tensor, stem: str, dtype: torch.dtype) -> Tensor:
        """``(crop, row, column, map)``, from ``(crop, row, column, feature)``."""
        _, height, width, _ = features.shape
        depth = SLICE_DEPTH if stem == "slice" else len(self.before)
        x = features.permute(0, 3, 1, 2).to(dtype, memory_format=torch.channels_last)
        with torch.autocast("cpu", torch.bfloat16, enabled=dtype == torch.bfloat16):
            x = _enlarged(self.head[stem](self._level(self.stem[stem](x), 0, depth)))
        return x.permute(0, 2, 3, 1)[:, :height, :width].float()

    def _level(self, x: Tensor, level: int, depth: int) -> Tensor:
        x = self.before[level](x)
        if level + 1 < depth:
            coarse = self.up[level](self._level(self.down[level](x), level + 1, depth))
            x = x + _enlarged(coarse)[..., : x.shape[2], : x.shape[3]]
        return self.after[level](x)
