"""Take a checked NumPy image through its steps, in tiles where the model allows."""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from skpolyedge._input.caller import caller_level
from skpolyedge._input.image import Image, Layout
from skpolyedge._input.options import ModelArguments, ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.basis import Basis
from skpolyedge._model.fit import Fit, Solution
from skpolyedge._model.noise import Noise
from skpolyedge._model.spacing import slice_axis
from skpolyedge._model.wanted import Wanted
from skpolyedge._noise import without_outliers
from skpolyedge._refine.scales import with_coarse_edges
from skpolyedge._run.coarse import Place, bins_of, coarse_edges, has_coarse_edges
from skpolyedge._run.kinds import KINDS, Kind
from skpolyedge._run.memory import memory_limit
from skpolyedge._run.steps import read_again
from skpolyedge._run.tiles import Halo, Tile, tiles
from skpolyedge._run.turning import Turn
from skpolyedge._simd.threads import Threads

#: Reads one map, without a channel axis, from a solution. It must treat the pixel axes alike.
Reader = Callable[[Fit, Threads], NDArray[Any]]


class Source:
    """Something from which solutions can be read tile by tile: a `Job`, or one that is `Solved`."""

    layout: Layout
    shape: tuple[int, ...]  # With the channel axis last.
    dtype: np.dtype[Any]
    is_lazy: bool
    has_slices: bool = False  # Whether it is a volume, yet to be solved, with one coarser axis.

    @property
    def kind(self) -> Kind:
        return KINDS[self.layout.ndim]

    def fits(self, wanted: Wanted = Wanted.ALL) -> Iterator[tuple[Tile, Fit, Threads]]:
        """Each tile's solution, with enough halo to read the edges of its core.

        `wanted` is what will be read of it if the fitted filter has a say.
        """
        raise NotImplementedError

    def read(self, reader: Reader, dtype: Any, wanted: Wanted = Wanted.ALL) -> NDArray[Any]:
        """Apply `reader` to each tile, so that the maps of the whole image are never held."""
        result = np.empty(self.shape[:-1], dtype)
        for tile, fit, threads in self.fits(wanted):
            turn = Turn.for_shape(fit.denoised.shape[:-1])
            part = turn.array(reader(turn.fit(fit), threads)) if turn else reader(fit, threads)
            result[tile.place] = part[tile.core]
            del fit, part
        return result


@dataclass
class Solved(Source):
    """A solution that is already at hand."""

    whole: Fit
    layout: Layout
    workers: int = 1
    verbose: bool = False

    def __post_init__(self) -> None:
        self.shape, self.dtype = self.whole.denoised.shape, self.whole.denoised.dtype
        self.is_lazy = False

    def fit(self) -> Fit:
        return self.whole

    def fits(self, wanted: Wanted = Wanted.ALL) -> Iterator[tuple[Tile, Fit, Threads]]:
        return self._parts(Halo.to_read(self.layout.ndim, self.whole.scale))

    def at_scale(self, scale: Any) -> Self:
        """With the fitted filter's edges found anew, in the data that the solution keeps."""
        fit = self.whole
        given = ModelArguments(
            smoothing=fit.smoothing, degree=fit.basis.degree, spacing=fit.spacing, scale=scale
        )
        options = ModelOptions.check(given, self.layout.ndim)
        options.check_shape(self.shape)
        probability = np.empty(self.shape[:-1], np.float32)
        for tile, part, threads in self._parts(Halo.at_scale(options)):
            probability[tile.place] = read_again(part, options, threads)[tile.core]
        if has_coarse_edges(options, self.shape):
            with Threads(self.workers) as threads:
                values = fit.observed.__getitem__
                coarse = coarse_edges(values, self.shape, fit.noise, options, threads)
            probability = with_coarse_edges(probability, coarse)
        return replace(self, whole=replace(fit, probability=probability, scale=options.scale))

    def _parts(self, halo: Halo) -> Iterator[tuple[Tile, Fit, Threads]]:
        with Threads(self.workers) as threads:
            for tile in tiles(self.shape[:-1], halo, self.verbose, whole=not self.kind.is_tiled):
                yield tile, self.whole.part(*tile.outer), threads


@dataclass
class Job(Source):
    """One image and the options to solve it with. Each method solves it afresh."""

    image: Image
    options: ModelOptions
    workers: int = 1
    verbose: bool = False
    known_noise: Noise | None = None
    #: The part to solve, if the rest is only a chunk's halo. Results hold nothing outside it.
    region: tuple[slice, ...] | None = None
    #: The largest of any tile so far.
    num_iter: int = field(default=0, init=False)
    residual: float = field(default=0.0, init=False)

    def __post_init__(self) -> None:
        image = self.image
        self.layout, self.shape, self.dtype = image.layout, image.shape, image.dtype
        self.is_lazy = image.is_lazy
        self.has_slices = slice_axis(self.options.spacing, self.options.scale) is not None
        if not (self.options.is_penalised or image.is_lazy):
            self._check_memory()

    @property
    def basis(self) -> Basis:
        return self.options.polynomials

    @property
    def noise(self) -> Noise:
        if self.known_noise is None:
            self.known_noise = self.kind.measure_noise(self.image, self.options.sigma)
        return self.known_noise

    @property
    def converged(self) -> bool:
        return self.residual <= self.options.tol

    def denoised(self) -> Floats:
        result = np.empty(self.shape, self.dtype)
        for tile, solution, _ in self._solutions(Wanted.DENOISED):
            if solution.denoised.shape == result.shape:
                result = solution.denoised
            else:
                result[tile.place] = solution.denoised[tile.core]
            del solution
        return result

    def fit(self) -> Fit:
        """The solution of the whole image."""
        arrays: dict[str, Any] = {}
        for tile, part, _ in self.fits():
            if part.denoised.shape == self.shape:
                continue
            for name in "observed", "denoised", "maps", "probability", "outliers":
                if (array := getattr(part, name)) is not None:
                    before = array.shape[:1] if name == "maps" else ()
                    if name not in arrays:
                        shape = self.shape[:-1] if name == "probability" else self.shape
                        arrays[name] = np.zeros((*before, *shape), array.dtype)
                    every = (slice(None),) * len(before)
                    arrays[name][*every, *tile.place] = array[*every, *tile.core]
        return replace(part, noise=self.noise, **arrays)

    def fits(self, wanted: Wanted = Wanted.ALL) -> Iterator[tuple[Tile, Fit, Threads]]:
        options = self.options
        for tile, solution, threads in self._solutions(wanted if options.refine else Wanted.ALL):
            fit = solution.fit(self.basis, self.noise.part(*tile.outer), options.smoothing)
            yield tile, replace(fit, spacing=options.spacing, scale=options.scale), threads
            del solution, fit

    def _solutions(self, wanted: Wanted) -> Iterator[tuple[Tile, Solution, Threads]]:
        options, halo = self.options, Halo.at_scale(self.options)
        if self.known_noise is None:  # Otherwise this is one chunk of a larger image.
            self.image.check_values()
        whole = not (options.is_penalised and self.kind.is_tiled)
        needs_noise = wanted != Wanted.DENOISED or options.delta is None
        coarse = None
        with Threads(self.workers) as threads:
            for tile in tiles(self.shape[:-1], halo, self.verbose, whole=whole, region=self.region):
                noise = self.noise.part(*tile.outer) if needs_noise else None
                solution = self._restore(self.image.part(*tile.outer), noise, threads, wanted)
                if Wanted.PROBABILITY in wanted and has_coarse_edges(options, self.shape):
                    if coarse is None:
                        coarse = self._coarse_edges(tile, solution, threads)
                    assert solution.probability is not None
                    chosen = with_coarse_edges(solution.probability, coarse[bins_of(tile.outer)])
                    solution = replace(solution, probability=chosen)
                self.num_iter = max(self.num_iter, solution.num_iter)
                self.residual = max(self.residual, solution.residual)
                yield tile, solution, threads
                del solution  # Here and in the callers, so that two tiles are never held at once.
        if options.tol and not self.converged:
            # Imported late, because scikit-learn takes a second to load.
            from sklearn.exceptions import ConvergenceWarning

            warnings.warn(
                f"The solver stopped at max_num_iter={options.max_num_iter} with a scaled residual "
                f"of {self.residual:.3g}, above tol={options.tol:g}. Raise max_num_iter or tol.",
                ConvergenceWarning,
                stacklevel=caller_level(),
            )

    def _restore(
        self, tile: Image, noise: Noise | None, threads: Threads, wanted: Wanted
    ) -> Solution:
        restore = self.kind.restore
        if (turn := Turn.for_shape(tile.shape[:-1])) is None:
            return restore(tile, self.options, noise, threads, wanted)
        options, noise = turn.options(self.options), noise and turn.noise(noise)
        turned = restore(turn.image(tile), options, noise, threads, wanted)
        return turn.result(turned, self.basis)

    def _coarse_edges(self, tile: Tile, solution: Solution, threads: Threads) -> Floats:
        def values(place: Place) -> Floats:
            if place == tile.outer:
                return solution.observed
            part = self.image.part(*place)
            return without_outliers(part, self.options, self.noise.part(*place))[0]

        return coarse_edges(values, self.shape, self.noise, self.options, threads)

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
