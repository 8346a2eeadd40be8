"""All that teaching leaves behind."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._edges.centre_lines import centre_lines
from skpolyedge._edges.suppression import half_width
from skpolyedge._edges.thresholds import grade, hysteresis
from skpolyedge._model.arrays import Floats
from skpolyedge._nn.features import NUM_FEATURES
from skpolyedge._nn.layers import Singles
from skpolyedge._nn.passes import sigmoid
from skpolyedge._nn.unet import UNet
from skpolyedge._nn.weights import Weights
from skpolyedge._objects.targets import BORDER, CORE, INSIDE, targets
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads
from skpolyedge._teaching.features import NUM_FLIPS, mean_logits
from skpolyedge._teaching.preprocessor import Preprocessor

_DEFAULT_FLIPS = 2
_SURE = 1.5  # How far below the lower level a logit shows ground.


@dataclass(frozen=True)
class Model:
    """Its outputs are an edge, and with a background the inside and the core."""

    target: str
    has_background: bool
    preprocessor: Preprocessor
    taught: Weights
    #: The shipped network from which teaching began, if it keeps a say.
    default: Weights
    default_share: float
    levels: tuple[float, float]  # Of the hysteresis.
    least_area: float  # Of a region, in pixels.
    num_steps: int
    scores: tuple[float, float] = math.nan, math.nan  # In validation: its own, and the shipped.
    inside_levels: tuple[float, float] = 0.0, 0.0  # The logits of a hysteresis, for scribbles.

    def logits(self, inputs: Singles, threads: Threads) -> Singles:
        taught, *default = self._networks
        logits = mean_logits(taught, inputs, NUM_FLIPS, threads)
        for network in default:
            shipped = default_logits(network, inputs, threads)
            logits = mixed(logits, shipped, self.default_share)
            if self.target == "scribbles":  # They teach what is an object, but not where two meet.
                logits = np.stack([shipped[:CORE].min(0), logits[INSIDE], shipped[CORE]])
        return logits

    def probabilities(self, logits: Singles, shape: tuple[int, ...]) -> Floats:
        """``(row, column, output)``, at full size."""
        maps = sigmoid(logits)
        if self.target == "scribbles":
            inside = _inside(logits[INSIDE], *self.inside_levels)
            outline = np.minimum(
                3 * scipy.ndimage.gaussian_filter(inside, 1.0, output=np.float32), 1
            )
            maps[BORDER], maps[INSIDE] = np.where(inside, maps[BORDER], outline), inside
            maps[CORE:] = (maps[CORE:] * inside + targets(scipy.ndimage.label(inside)[0])[CORE]) / 2
        return self.preprocessor.binning.enlarged(np.moveaxis(maps, 0, -1), shape).clip(0, 1)

    def grades(self, probability: Floats, thin: bool, threads: Threads) -> NDArray[np.uint8]:
        return grade(crests(probability, thin, threads), *self.levels)

    def __getstate__(self) -> dict[str, Any]:
        """Dask sends it to its workers, and names its tasks after it."""
        return {name: value for name, value in vars(self).items() if name != "_networks"}

    @cached_property
    def _networks(self) -> list[UNet]:
        return [UNet(weights) for weights in (self.taught, self.default) if weights]


def default_logits(
    network: UNet, inputs: Singles, threads: Threads, num_flips: int = _DEFAULT_FLIPS
) -> Singles:
    """The edge network takes one component at a time, and an edge in any is an edge."""
    if network.weights["stem.image.weight"].shape[1] > 4 * NUM_FEATURES:
        return mean_logits(network, inputs, num_flips, threads)
    parts = inputs[:, None, :NUM_FEATURES]
    return np.max([mean_logits(network, part, num_flips, threads) for part in parts], 0)


def mixed(taught: Singles, default: Singles, share: float) -> Singles:
    """In those outputs that both have."""
    result, count = taught.copy(), min(len(taught), len(default))
    result[:count] += share * (default[:count] - taught[:count])
    return result


def _inside(logits: Singles, low: float, high: float) -> NDArray[np.bool_]:
    """By hysteresis. A hole in an object must likewise be sure to be ground."""
    inside = hysteresis(grade(logits, low, high))
    is_ground = hysteresis(~inside * grade(-logits, -np.inf, _SURE - low))
    return inside | (scipy.ndimage.binary_fill_holes(inside) & ~is_ground)


def crests(probability: Floats, thin: bool, threads: Threads) -> Floats:
    """The probability along the middle of each band, and 0 elsewhere."""
    band = Planes.of(probability[..., None], np.float32, threads)
    return probability * centre_lines(band) if thin else half_width(band).field(0)[..., 0]
