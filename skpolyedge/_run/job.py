"""Take a checked NumPy image through noise, solver and edges, in tiles where the model allows."""

import inspect
import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning

from skpolyedge._input.image import Image
from skpolyedge._input.options import ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.basis import Basis
from skpolyedge._model.fit import Fit
from skpolyedge._model.noise import Noise
from skpolyedge._noise import noise_of
from skpolyedge._run.memory import memory_limit
from skpolyedge._run.tiles import EDGE_HALO, SOLVE_HALO, Tile, tiles
from skpolyedge._signals import refit_pieces
from skpolyedge._simd.threads import Threads
from skpolyedge._solver import Solution, solve

#: Reads one map ``(row, column)`` from a solution.
Reader = Callable[[Fit, Threads], NDArray[Any]]


@dataclass
class Job:
    """One image and the options to solve it with. Each method solves it afresh."""

    image: Image
    options: ModelOptions
    workers: int = 1
    verbose: bool = False
    known_noise: Noise | None = None
    #: The largest of any tile so far.
    num_iter: int = field(default=0, init=False)
    residual: float = field(default=0.0, init=False)

    def __post_init__(self) -> None:
        if not (self.options.is_penalised or self.image.is_lazy):
            self._check_memory()

    @property
    def basis(self) -> Basis:
        return Basis(self.options.basis, self.options.degree, self.image.layout.is_signal)

    @property
    def noise(self) -> Noise:
        if self.known_noise is None:
            self.known_noise = noise_of(self.image, self.options.sigma)
        return self.known_noise

    @property
    def converged(self) -> bool:
        return self.residual <= self.options.tol

    def denoised(self) -> Floats:
        if self.image.layout.is_signal:
            return self.fit().denoised
        result = np.empty(self.image.shape, self.image.dtype)
        for tile, _, solution, _ in self._solutions(SOLVE_HALO, keep_maps=False):
            if solution.denoised.shape == result.shape:
                result = solution.denoised
            else:
                result[tile.place] = solution.denoised[tile.core]
        return result

    def fit(self) -> Fit:
        whole = None
        for tile, values, solution, _ in self._solutions(SOLVE_HALO, keep_maps=True):
            part = self._fit(values, solution)
            if values.shape == self.image.shape:
                whole = part
                continue
            whole = whole or self._blank_fit()
            whole.observed[tile.place] = part.observed[tile.core]
            whole.denoised[tile.place] = part.denoised[tile.core]
            whole.maps[:, *tile.place] = part.maps[:, *tile.core]
        assert whole is not None
        return refit_pieces(whole) if self.basis.is_signal and self.options.refits else whole

    def read(self, reader: Reader, dtype: Any) -> NDArray[Any]:
        """Apply `reader` to each tile, so that the maps of the whole image are never held."""
        if self.image.layout.is_signal:
            return read_fit(self.fit(), reader, dtype, self.workers)
        result = np.empty(self.image.shape[:2], dtype)
        for tile, values, solution, threads in self._solutions(
            SOLVE_HALO + EDGE_HALO // 2, keep_maps=True
        ):
            result[tile.place] = reader(self._fit(values, solution), threads)[tile.core]
        return result

    def _solutions(
        self, halo: int, *, keep_maps: bool
    ) -> Iterator[tuple[Tile, Floats, Solution, Threads]]:
        options = self.options
        if self.known_noise is None:  # Otherwise this is one chunk of a larger image.
            self.image.check_values()
        with Threads(self.workers) as threads:
            for tile in tiles(self.image.shape, halo, self.verbose, whole=not options.is_penalised):
                values = self.image.part(*tile.outer).floats()
                noise = self.noise if options.delta is None else None
                solution = solve(
                    values,
                    self.image.dtype,
                    self.basis,
                    options,
                    noise,
                    threads,
                    keep_maps=keep_maps,
                )
                self.num_iter = max(self.num_iter, solution.num_iter)
                self.residual = max(self.residual, solution.residual)
                yield tile, values, solution, threads
        if options.tol and not self.converged:
            warnings.warn(
                f"The solver stopped at max_num_iter={options.max_num_iter} with a scaled residual "
                f"of {self.residual:.3g}, above tol={options.tol:g}. Raise max_num_iter or tol.",
                ConvergenceWarning,
                stacklevel=_caller_level(),
            )

    def _fit(self, values: Floats, solution: Solution) -> Fit:
        assert solution.maps is not None
        return self._fit_of(
            values.astype(self.image.dtype, copy=False), solution.denoised, solution.maps
        )

    def _blank_fit(self) -> Fit:
        shape, dtype = self.image.shape, self.image.dtype
        maps = np.empty((len(self.basis.powers), *shape), dtype)
        return self._fit_of(np.empty(shape, dtype), np.empty(shape, dtype), maps)

    def _fit_of(self, observed: Floats, denoised: Floats, maps: Floats) -> Fit:
        unit = self.basis.unit(*self.image.shape[:2])
        return Fit(observed, denoised, maps, unit, self.basis, self.noise, self.options.smoothing)

    def _check_memory(self) -> None:
        per_map = (
            200 if self.options.solver == "condat" else 40 if self.options.num_reweights else 20
        )
        needed = math.prod(self.image.shape) * (per_map * len(self.basis.powers) + 48)
        if needed > 2**28 and needed > (limit := memory_limit()):
            raise MemoryError(
                f"This image needs about {needed / 2**30:,.1f} GiB, and the limit is "
                f"{limit / 2**30:,.1f} GiB. The paper's bases and an explicit delta solve the "
                "whole image at once. Use basis='local' with delta=None (the defaults), which "
                "runs in tiles, or crop the image."
            )


def read_fit(
    fit: Fit, reader: Reader, dtype: Any, workers: int, verbose: bool = False
) -> NDArray[Any]:
    """Apply `reader` to a solution that is already at hand."""
    result = np.empty(fit.denoised.shape[:2], dtype)
    with Threads(workers) as threads:
        for tile in tiles(result.shape, EDGE_HALO, verbose, whole=fit.basis.is_signal):
            result[tile.place] = reader(fit.part(*tile.outer), threads)[tile.core]
    return result


def _caller_level() -> int:
    """The stack level of the first frame outside this package."""
    package, frame, level = str(Path(__file__).parents[1]), inspect.currentframe(), 0
    while frame and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    return level
