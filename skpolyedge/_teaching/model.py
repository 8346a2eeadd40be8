"""All that teaching leaves behind."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._edges.centre_lines import centre_lines
from skpolyedge._edges.ridges import half_width
from skpolyedge._edges.thresholds import grade
from skpolyedge._nn.features import NUM_FEATURES
from skpolyedge._nn.layers import Singles
from skpolyedge._nn.unet import UNet
from skpolyedge._nn.weights import Weights
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads
from skpolyedge._teaching.features import NUM_FLIPS, mean_logits
from skpolyedge._teaching.preprocessor import Preprocessor

_DEFAULT_FLIPS = 2


@dataclass(frozen=True)
class Model:
    target: str
    has_background: bool
    preprocessor: Preprocessor
    taught: Weights
    #: The network from which teaching began, if it keeps a share in the logit of an edge.
    default: Weights
    default_share: float
    levels: tuple[float, float]  # Of the hysteresis.
    least_area: float  # Of a region, in pixels.
    num_steps: int

    @property
    def lens(self) -> Preprocessor:
        return self.preprocessor

    def logits(self, inputs: Singles, threads: Threads) -> Singles:
        """Of an edge, and of lying in an object."""
        taught, *default = self._networks
        logits = mean_logits(taught, inputs, NUM_FLIPS, threads)
        for network in default:
            logits[0] += self.default_share * (default_logit(network, inputs, threads) - logits[0])
        return logits

    def grades(self, probability: Singles, thin: bool, threads: Threads) -> NDArray[np.uint8]:
        return grade(crests(probability, thin, threads), *self.levels)

    def __getstate__(self) -> dict[str, Any]:
        """Dask sends it to its workers, and names its tasks after it."""
        return {name: value for name, value in vars(self).items() if name != "_networks"}

    @cached_property
    def _networks(self) -> list[UNet]:
        return [UNet(weights) for weights in (self.taught, self.default) if weights]


def default_logit(network: UNet, inputs: Singles, threads: Threads) -> Singles:
    """An edge in any component is an edge."""
    parts = inputs[:, None, :NUM_FEATURES]
    return np.max([mean_logits(network, part, _DEFAULT_FLIPS, threads)[0] for part in parts], 0)


def crests(probability: Singles, thin: bool, threads: Threads) -> Singles:
    """The probability along the middle of each band, and 0 elsewhere."""
    band = Planes.of(probability[..., None], np.float32, threads)
    return probability * centre_lines(band) if thin else half_width(band).field(0)[..., 0]
