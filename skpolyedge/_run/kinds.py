"""The one place that chooses between the steps for a signal, an image and a volume."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

from skpolyedge import _edges, _signals, _volumes
from skpolyedge._input.image import Image
from skpolyedge._input.options import EdgeOptions, ModelOptions
from skpolyedge._model.fit import Fit, Solution
from skpolyedge._model.noise import Noise
from skpolyedge._noise import noise_of
from skpolyedge._run.steps import restore_image
from skpolyedge._run.tiles import EDGE_HALO, SOLVE_HALO, VOLUME_HALO
from skpolyedge._simd.threads import Threads

EdgeReader = Callable[[EdgeOptions, Fit, Threads], NDArray[Any]]


class Restore(Protocol):
    """Solve one tile. `noise` is None only if delta is given and the maps are not kept."""

    def __call__(
        self,
        tile: Image,
        options: ModelOptions,
        noise: Noise | None,
        threads: Threads,
        *,
        keep_maps: bool,
    ) -> Solution: ...


@dataclass(frozen=True)
class Kind:
    measure_noise: Callable[[Image, tuple[float, ...] | None], Noise]
    restore: Restore
    strength: EdgeReader
    probability: EdgeReader
    grades: EdgeReader  # Against the automatic threshold.
    is_tiled: bool
    #: The context that a tile needs: to be solved and read, and only to be read.
    solve_halo: int = SOLVE_HALO
    edge_halo: int = EDGE_HALO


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
    2: Kind(
        noise_of, restore_image, _edges.strength, _edges.probability, _edges.grades, is_tiled=True
    ),
    3: Kind(
        noise_of,
        _volumes.restore,
        _volumes.strength,
        _volumes.probability,
        _volumes.grades,
        is_tiled=True,
        solve_halo=VOLUME_HALO,
        edge_halo=VOLUME_HALO,
    ),
}
