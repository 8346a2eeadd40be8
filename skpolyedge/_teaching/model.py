"""All that teaching leaves behind, and what it makes of one tile."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._edges.centre_lines import centre_lines
from skpolyedge._edges.ridges import half_width
from skpolyedge._edges.thresholds import grade
from skpolyedge._refine.features import NUM_FEATURES
from skpolyedge._refine.layers import Singles
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads
from skpolyedge._teaching.inputs import NUM_TURNS, network_inputs
from skpolyedge._teaching.network import Network
from skpolyedge._teaching.sight import Lens, Sight
from skpolyedge._teaching.weights import Weights

_DEFAULT_TURNS = 2


@dataclass(frozen=True)
class Model:
    target: str
    has_background: bool
    lens: Lens
    taught: Weights
    #: The network from which teaching began, if it keeps a share in the logit of an edge.
    default: Weights
    default_share: float
    levels: tuple[float, float]  # Of the hysteresis.
    least_area: float  # Of a region, in pixels.
    num_steps: int

    def maps(self, sight: Sight, threads: Threads) -> Singles:
        """The probabilities of an edge and of lying in an object, at full size, holes too."""
        inputs, (taught, *default) = (
            network_inputs(sight.values, sight.noises, threads),
            self._networks,
        )
        logits = taught(inputs, NUM_TURNS, threads)
        for network in default:
            logits[0] += self.default_share * (default_logit(network, inputs, threads) - logits[0])
        return self.lens.enlarged(scipy.special.expit(logits), sight)

    def grades(self, probability: Singles, thin: bool, threads: Threads) -> NDArray[np.uint8]:
        return grade(crests(probability, thin, threads), *self.levels)

    def __getstate__(self) -> dict[str, Any]:
        """Dask sends it to its workers, and names its tasks after it."""
        return {name: value for name, value in vars(self).items() if name != "_networks"}

    @cached_property
    def _networks(self) -> list[Network]:
        return [Network(weights) for weights in (self.taught, self.default) if weights]


def default_logit(network: Network, inputs: Singles, threads: Threads) -> Singles:
    """An edge in any blend is an edge."""
    logits = [network(part[None, :NUM_FEATURES], _DEFAULT_TURNS, threads)[0] for part in inputs]
    return np.max(logits, 0)


def crests(probability: Singles, thin: bool, threads: Threads) -> Singles:
    """The probability along the middle of each band, and 0 elsewhere."""
    band = Planes.of(probability[..., None], np.float32, threads)
    return probability * centre_lines(band) if thin else half_width(band).field(0)[..., 0]
