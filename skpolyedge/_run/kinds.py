"""The one place that chooses between the steps for a signal, an image and a volume."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from skpolyedge import _edges, _signals, _volumes
from skpolyedge._input.image import Image
from skpolyedge._input.options import EdgeOptions, ModelOptions
from skpolyedge._model.fit import Fit, Solution
from skpolyedge._model.noise import Noise
from skpolyedge._model.wanted import Wanted
from skpolyedge._noise import noise_of
from skpolyedge._run.steps import restore
from skpolyedge._simd.threads import Threads

EdgeReader = Callable[[EdgeOptions, Fit, Threads], NDArray[Any]]
#: Solves one tile. Its noise is None only if delta is given and ŷ alone is wanted.
Restore = Callable[[Image, ModelOptions, Noise | None, Threads, Wanted], Solution]


@dataclass(frozen=True)
class Kind:
    measure_noise: Callable[[Image, tuple[float, ...] | None], Noise]
    restore: Restore
    strength: EdgeReader
    probability: EdgeReader
    grades: EdgeReader  # Against the automatic threshold.
    is_tiled: bool


#: By the number of axes, channels aside.
KINDS = {
    1: Kind(
        _signals.measure_noise,
        _signals.restore,
        _signals.strength,
        _signals.probability,
        _signals.grades,
        is_tiled=False,
    ),
    2: Kind(noise_of, restore, _edges.strength, _edges.probability, _edges.grades, is_tiled=True),
    3: Kind(
        noise_of,
        restore,
        _volumes.strength,
        _volumes.probability,
        _volumes.grades,
        is_tiled=True,
    ),
}
