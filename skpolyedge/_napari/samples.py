"""File > Open Sample. The photographs are inside scikit-image's wheel, so nothing is fetched."""

from typing import Any

import numpy as np
from skimage import data

from skpolyedge.datasets import make_piecewise_polynomial

Layers = list[tuple[Any, dict[str, Any]]]


def coins() -> Layers:
    noisy = np.random.default_rng(0).normal(data.coins(), 25).astype(np.float32)
    return [(noisy, {"name": "coins", "contrast_limits": (0, 255)})]


def tissue() -> Layers:
    return [(data.immunohistochemistry(), {"name": "tissue", "rgb": True})]


def volume() -> Layers:
    noisy, _, _ = make_piecewise_polynomial((64, 96, 96), noise=20, random_state=0)
    return [(noisy[::2].astype(np.float32), {"name": "volume", "scale": (2, 1, 1)})]
