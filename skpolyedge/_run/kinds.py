"""The steps that differ between a signal, an image and a volume."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from skpolyedge import _edges, _signals, _volumes
from skpolyedge._input.image import Image
from skpolyedge._noise import noise_of
from skpolyedge._run import lazy
from skpolyedge._solver.results import Solved
from skpolyedge._solver.solve import solve


@dataclass(frozen=True)
class Kind:
    solve: Callable[..., Solved]
    # Each takes `EdgeOptions`, a `Fit` and threads. Grades are against the automatic threshold.
    strength: Callable[..., NDArray[Any]]
    probability: Callable[..., NDArray[Any]]
    grades: Callable[..., NDArray[Any]]


#: By the number of axes, channels aside.
KINDS = {
    1: Kind(solve, _signals.strength, _signals.probability, _signals.grades),
    2: Kind(solve, _edges.strength, _edges.probability, _edges.grades),
    3: Kind(_volumes.solve_volume, _volumes.strength, _volumes.probability, _volumes.grades),
}


def measure(image: Image, sigma: tuple[float, ...] | None = None, **options: bool) -> Any:
    """The `Noise` of a whole image. That of a Dask array is delayed. `options` are `noise_of`'s."""
    if image.is_lazy:
        return lazy.noise(image, sigma, **options)
    if image.layout.ndim == 1:
        return _signals.measure_noise(image, sigma)
    return noise_of(image, sigma, **options)
