"""The predictors of the shipped networks. Where none has a say, they give the bare solution."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from skpolyedge import _signals
from skpolyedge._input.image import Image
from skpolyedge._input.options import EdgeOptions, ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.binning import Binning
from skpolyedge._model.fit import Fit, Solution
from skpolyedge._model.spacing import slice_axis
from skpolyedge._model.wanted import Wanted
from skpolyedge._nn import denoise, probabilities, shipped_network
from skpolyedge._nn.scales import COARSE, with_coarse_edges
from skpolyedge._noise import keep_light, without_outliers
from skpolyedge._run.kinds import KINDS, measure
from skpolyedge._run.limits import sigma_of_norm
from skpolyedge._run.predictor import Predictor
from skpolyedge._run.tiles import Halo
from skpolyedge._run.transpose import Transpose
from skpolyedge._simd.threads import Threads
from skpolyedge._solver.results import Solved

_LEAST_BINS = 8  # Across an image. Fewer show nothing that its pixels do not.


@dataclass(frozen=True)
class SolvedTile:
    values: Floats  # With NaN in holes and at outliers.
    outliers: NDArray[np.bool_] | None
    dtype: np.dtype[Any]
    noise: Any
    options: ModelOptions
    transpose: Transpose | None  # It has been applied to all of these.
    full: Solved | None  # At the image's size, unless only the probability in its bins is wanted.
    working: Solved  # At the working scale.


@dataclass(frozen=True, kw_only=True)
class Shipped(Predictor):
    """A subclass gives `maps` and `read_out`."""

    wanted: Wanted = Wanted.PROBABILITY
    #: Whether ``scale=None`` also looks at the image's bins, and joins the two by `with_bins`.
    looks_at_bins: ClassVar[bool] = False
    #: Whether it matters that detail cannot be told from noise.
    warns_of_doubt: ClassVar[bool] = True

    def maps(self, solved: Solved) -> Floats:
        """The network's outputs from 0 to 1: ``(*pixel axes)``, or ``(*pixel axes, output)``."""
        raise NotImplementedError

    def with_bins(self, fine: Floats, coarse: Floats) -> Floats:
        raise NotImplementedError

    def needs(self, options: ModelOptions) -> Wanted:
        return self.wanted if options.refine else Wanted.ALL

    def needs_bins(self, options: ModelOptions, shape: tuple[int, ...]) -> bool:
        is_asked = options.chooses_scale and Wanted.PROBABILITY in self.needs(options)
        return self.looks_at_bins and is_asked and min(shape[:2]) >= _LEAST_BINS * COARSE

    def measure(self, image: Image, options: ModelOptions) -> Any:
        if options.noise_norm is None:
            noise = measure(image, options.sigma, fitted=options.refine, warns=self.warns_of_doubt)
        else:  # A norm says how much noise there is, and not where.
            noise = measure(image, (sigma_of_norm(image, options.noise_norm),))
            blind = measure(image, warns=False)
            noise = replace(noise, growth=blind.growth, position=blind.position)
        return self.adapted(noise, image)

    def adapted(self, noise: Any, image: Image) -> Any:
        """The noise as this network is to see it."""
        return noise

    def halo(self, options: ModelOptions) -> Halo:
        return Halo.at_scale(options)

    def solve(
        self, tile: Image, noise: Any, options: ModelOptions, threads: Threads
    ) -> SolvedTile | Fit:
        wanted, solve = self.needs(options), KINDS[options.ndim].solve
        if options.ndim == 1:
            return _fit(_signals.restore(tile, options, noise, threads, wanted), options, noise)
        if transpose := Transpose.for_shape(tile.shape[:-1]):
            tile, options = tile.map(transpose.array), transpose.options(options)
            noise = transpose.noise(noise)
        values, outliers = (
            without_outliers(tile, options, noise) if noise else (tile.floats(), None)
        )
        full: Solved | None
        if options.scale == 1 or Wanted.PROBABILITY not in wanted:
            full = working = solve(values, options, noise, threads)
        else:
            binning = _binning(options)
            means, their_noise = binning.binned(values, noise)
            their_options = replace(options, spacing=binning.spacing(options.spacing))
            working = solve(means, their_options, their_noise, threads)
            full = None if wanted == Wanted.PROBABILITY else solve(values, options, noise, threads)
        return SolvedTile(values, outliers, tile.dtype, noise, options, transpose, full, working)

    def predict(self, solved: SolvedTile | Fit) -> Fit:
        if isinstance(solved, Fit):  # No network has a say in a signal.
            return solved
        options, full, shape = solved.options, solved.full, solved.values.shape[:-1]
        wanted, binning, maps = self.needs(options), _binning(options), None
        if options.refine and Wanted.PROBABILITY in wanted:
            maps = self.maps(solved.working)
            if options.scale != 1:
                maps = binning.enlarged(maps, shape).clip(0, 1)
        if full and options.refine and Wanted.DENOISED in wanted:
            denoise(shipped_network("_nn/denoising.npz", denoises=True), full)
        solution = (full or solved.working).solution(solved.dtype, keep_maps=Wanted.MAPS in wanted)
        if not full:
            solution = replace(solution, denoised=binning.enlarged(solution.denoised, shape))
        solution = replace(
            solution, observed=solved.values, probability=maps, outliers=solved.outliers
        )
        if options.refits and Wanted.DENOISED in wanted:
            solution = keep_light(solution, solved.noise)
        fit = _fit(solution, options, solved.noise)
        return solved.transpose.fit(fit) if solved.transpose else fit


@dataclass(frozen=True, kw_only=True)
class Denoised(Shipped):
    wanted: Wanted = Wanted.DENOISED

    def needs(self, options: ModelOptions) -> Wanted:
        return self.wanted

    def measure(self, image: Image, options: ModelOptions) -> Any:
        """None for the paper's problem with a given δ, which needs no noise."""
        is_bare = options.delta is not None and not (options.refine or options.outliers)
        return None if is_bare and options.ndim < 3 else super().measure(image, options)

    def read_out(self, fit: Fit, threads: Threads) -> Floats:
        return fit.denoised


@dataclass(frozen=True)
class Edges(Shipped):
    edges: EdgeOptions = EdgeOptions("parameters", thin=False)  # noqa: RUF009
    output: Literal["probability", "strength", "grades"] = "probability"
    looks_at_bins = True

    def maps(self, solved: Solved) -> Floats:
        return probabilities(shipped_network("_nn/edges.npz"), solved)

    def with_bins(self, fine: Floats, coarse: Floats) -> Floats:
        return with_coarse_edges(fine, coarse)

    def needs(self, options: ModelOptions) -> Wanted:
        if not options.refine:
            return Wanted.ALL
        if self.edges.mode == "synthesis":
            return Wanted.DENOISED
        # Only ŷ has the rims of an object that is a few slices deep.
        has_rims = self.edges.thin and slice_axis(options.spacing, options.scale) is not None
        return (
            self.wanted | Wanted.DENOISED if has_rims or self.output == "strength" else self.wanted
        )

    def read_out(self, fit: Fit, threads: Threads) -> NDArray[Any]:
        read = getattr(KINDS[fit.basis.ndim], self.output)
        if transpose := Transpose.for_shape(fit.denoised.shape[:-1]):
            return transpose.array(read(self.edges, transpose.fit(fit), threads))
        return read(self.edges, fit, threads)


def _binning(options: ModelOptions) -> Binning:
    return Binning.for_scale(options.scale, options.spacing, options.ndim)


def _fit(solution: Solution, options: ModelOptions, noise: Any) -> Fit:
    fit = solution.fit(options.polynomials, noise, options.smoothing)
    return replace(fit, spacing=options.spacing, scale=options.scale)
