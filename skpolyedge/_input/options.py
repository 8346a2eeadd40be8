"""Every option is checked here, and nowhere else."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skpolyedge._input.caller import caller_level
from skpolyedge._model.arrays import Floats
from skpolyedge._model.basis import BASES, Basis
from skpolyedge._model.spacing import axis_weights, neighbour_factor

DEFAULT_TOL = 0.05
DEFAULT_MAX_NUM_ITER = 10_000
_MAX_DEGREE = 5
_MAX_VOLUME_DEGREE = 2  # Ten maps, and thirty numbers of the dual, for each voxel.

Sigma = ArrayLike | None
Spacing = Sequence[float] | None
Threshold = float | tuple[float, float] | None


@dataclass(frozen=True, kw_only=True)
class ModelArguments:
    """The model options as the caller gave them, with their defaults."""

    delta: Any = None
    sigma: Any = None
    smoothing: Any = 1.0
    basis: Any = "local"
    degree: Any = None
    num_reweights: Any = None
    horizontal_weight: Any = 1.0
    solver: Any = "auto"
    tol: Any = DEFAULT_TOL
    max_num_iter: Any = DEFAULT_MAX_NUM_ITER
    refine: Any = None
    outliers: Any = None
    spacing: Any = None
    scale: Any = None


MODEL_OPTIONS = tuple(field.name for field in fields(ModelArguments))


@dataclass(frozen=True)
class ModelOptions:
    """The model options of the public interface, checked and with `None` resolved."""

    delta: float | None
    sigma: tuple[float, ...] | None  # None for a map too, which travels with the `Image`.
    smoothing: float
    basis: str
    degree: int
    num_reweights: int
    horizontal_weight: float
    solver: str
    tol: float
    max_num_iter: int
    refine: bool
    outliers: bool
    spacing: tuple[float, ...] | None
    scale: float
    ndim: int
    chooses_degree: bool  # Whether the caller left `degree` at None.
    chooses_scale: bool = False  # Whether an image's edges are also sought in its bins.
    #: The δ given with ``refine=True``. It stands for the noise, and `delta` is then None.
    noise_norm: float | None = None
    horizontal_axis: int = -1  # The one that `horizontal_weight` is for, once a tile is transposed.

    @classmethod
    def check(cls, given: ModelArguments, ndim: int = 2) -> Self:
        """Check the options for data with `ndim` axes, channels aside."""
        is_signal = ndim == 1
        basis = choice("basis", given.basis, BASES)
        is_local = basis == "local"
        delta, degree, num_reweights = given.delta, given.degree, given.num_reweights
        if degree is None:
            degree = 1 if is_local and not is_signal else 2
        if num_reweights is None:
            num_reweights = 2 if is_local else 0
        options = cls(
            delta=None if delta is None else _number("delta", delta, zero=True),
            sigma=None if is_noise_map(given.sigma) else _sigma(given.sigma),
            smoothing=_number("smoothing", given.smoothing),
            basis=basis,
            degree=integer("degree", degree, 0, _MAX_DEGREE),
            num_reweights=integer("num_reweights", num_reweights, 0),
            horizontal_weight=_number("horizontal_weight", given.horizontal_weight),
            solver=choice("solver", given.solver, ("auto", "condat")),
            tol=_number("tol", given.tol, zero=True),
            max_num_iter=integer("max_num_iter", given.max_num_iter, 1),
            refine=False,
            outliers=False,
            spacing=_spacing(given.spacing, ndim),
            scale=check_scale(given.scale),
            ndim=ndim,
            chooses_degree=given.degree is None,
        )
        if options.delta is not None and options.smoothing != 1:
            raise ValueError(
                "smoothing scales the automatic choice that delta replaces, so give only one of "
                f"them; got delta={delta!r} and smoothing={options.smoothing!r}."
            )
        if ndim == 3:
            options._check_for_volume()
        if options.solver == "condat" and is_local:
            raise ValueError(
                "solver='condat' is the paper's algorithm for the paper's bases. "
                "Add basis='standard' or basis='orthonormal', or use solver='auto'."
            )
        if is_signal and options.horizontal_weight != 1:
            raise ValueError("horizontal_weight has no meaning for a 1-D signal; leave it at 1.")
        if options.delta is not None and given.refine is not None and flag("refine", given.refine):
            if given.sigma is not None:
                raise ValueError(
                    "With refine=True, delta stands for the norm of the noise, so give only one of "
                    "delta and sigma."
                )
            options = replace(options, delta=None, noise_norm=options.delta)
        can_refine = options.refits and not is_signal
        refine = can_refine if given.refine is None else flag("refine", given.refine)
        if refine and not can_refine:
            raise ValueError(
                "refine=True needs an image or a volume, basis='local' and num_reweights "
                "above 0. Leave refine at None, or those options at their defaults."
            )
        if given.scale is not None and not refine:
            raise ValueError(
                "scale is where the network looks for edges, so it needs an image or a "
                "volume, and refine, basis, delta and num_reweights at their defaults. Leave scale "
                "at None, and raise smoothing or delta for fewer edges."
            )
        outliers = options.refits if given.outliers is None else flag("outliers", given.outliers)
        if refine and ndim == 2 and given.num_reweights is None:
            options = replace(options, num_reweights=1)  # The network makes up for a second round.
        chooses_scale = refine and ndim == 2 and given.scale is None
        options = replace(options, refine=refine, outliers=outliers, chooses_scale=chooses_scale)
        options._warn_of_idle_options(given)
        return options

    def _warn_of_idle_options(self, given: ModelArguments) -> None:
        if self.delta is not None and given.sigma is not None and not self.outliers:
            warnings.warn(
                "sigma has no say in the solution beside delta, and sets only the automatic "
                "threshold of edges. Leave one of them out.",
                stacklevel=caller_level(),
            )
        names = "num_reweights", "tol", "max_num_iter"
        idle = [name for name in names if getattr(given, name) != getattr(ModelArguments, name)]
        if idle and self.ndim == 1 and self.refits:
            warnings.warn(
                f"The default model of a signal is solved directly, with no use for "
                f"{' or '.join(idle)}. Leave that out, or iterate with num_reweights=0 or delta.",
                stacklevel=caller_level(),
            )

    def _check_for_volume(self) -> None:
        if self.basis != "local" or self.solver != "auto":
            raise ValueError(
                "The paper's bases and solver='condat' have no form for a volume; got "
                f"basis={self.basis!r} and solver={self.solver!r}. Leave both at their defaults, "
                "or pass the slices one at a time. If this is one image with channels, give "
                "channel_axis."
            )
        if self.degree > _MAX_VOLUME_DEGREE:
            raise ValueError(
                f"degree must be from 0 to {_MAX_VOLUME_DEGREE} for a volume; got {self.degree}."
            )

    @property
    def polynomials(self) -> Basis:
        return Basis(self.basis, self.degree, self.ndim)

    @property
    def difference_weights(self) -> list[float]:
        """Of a signal's one difference, or of an image's vertical and horizontal ones."""
        if self.ndim == 1:
            return [1.0]
        axes = axis_weights(self.spacing, (2, 2))
        return self.with_horizontal_weight(axes * neighbour_factor(2 * float(axes.sum()))).tolist()

    def with_horizontal_weight(self, weights: Floats) -> Floats:
        """`weights`, one for each axis, with the horizontal one multiplied."""
        result = weights.copy()
        result[self.horizontal_axis] *= self.horizontal_weight
        return result

    def check_shape(self, shape: tuple[int, ...]) -> None:
        """Check the options against an image of this shape, whose channels come last."""
        *sides, num_channels = shape
        if self.scale > max(sides):
            raise ValueError(
                f"scale is how many pixels count as one, and the image's longest side is only "
                f"{max(sides)}; got {self.scale:g}. Try 2 to 8, or None."
            )
        if self.sigma is not None and len(self.sigma) not in (1, num_channels):
            other = "one for each sample" if self.ndim == 1 else "an array of the image's shape"
            raise ValueError(
                f"sigma must be one number, one for each of the {num_channels} channel(s), or "
                f"{other}; got {len(self.sigma)} numbers."
            )

    @property
    def is_penalised(self) -> bool:
        """Whether the misfit is penalised, which tiles can do alone, and not held in a ball."""
        return self.basis == "local" and self.delta is None

    @property
    def refits(self) -> bool:
        """Whether least squares has the last word: along edges, or on the pieces of a signal."""
        return self.is_penalised and self.num_reweights > 0


@dataclass(frozen=True)
class EdgeOptions:
    """How edges are read from a solution. `threshold` is ``(low, high)`` or None."""

    mode: str
    thin: bool
    threshold: tuple[float, float] | None = None

    @classmethod
    def check(cls, mode: Any, thin: Any, threshold: Any = None, scale: Any = None) -> Self:
        if scale is not None and isinstance(mode, str) and mode == "synthesis":
            raise ValueError(
                "scale is where the network looks for edges, and mode='synthesis' reads them "
                "from the denoised image. Leave scale at None, or use mode='parameters'."
            )
        return cls(
            choice("mode", mode, ("parameters", "synthesis")),
            flag("thin", thin),
            None if threshold is None else check_threshold(threshold),
        )


def check_threshold(threshold: Any) -> tuple[float, float]:
    """The low and high level of a threshold given as one fraction or two."""
    levels = list(threshold) if _is_sequence(threshold) else [threshold, threshold]
    if len(levels) != 2 or not all(map(is_real, levels)):
        raise ValueError(
            f"threshold must be a number, a pair (low, high) or None; got {threshold!r}."
        )
    low, high = map(float, levels)
    if not (0 <= low <= 1 and 0 <= high <= 1):
        raise ValueError(
            f"threshold is a fraction of the strongest edge, from 0 to 1; got {threshold!r}. "
            "Write for example threshold=0.2, or threshold=None to choose it from the noise."
        )
    if low > high:
        raise ValueError(
            f"threshold is (low, high), but low is above high; write threshold=({high}, {low})."
        )
    return low, high


def check_scale(scale: Any) -> float:
    """The finest scale at which edges are sought."""
    if scale is None:
        return 1.0
    if not (is_real(scale) and 1 <= scale < math.inf):
        raise ValueError(
            "scale is how many pixels count as one, so it must be None or a finite number of 1 or "
            f"more; got {scale!r}."
        )
    return float(scale)


def check_workers(workers: Any) -> int:
    """The number of threads, where -1 means one for each processor."""
    if is_integer(workers) and workers == -1:
        from joblib import cpu_count  # It heeds the process's affinity and its container's quota.

        return int(cpu_count())
    if is_integer(workers) and workers >= 1:
        return int(workers)
    raise ValueError(f"workers must be a positive integer, or -1 for all cores; got {workers!r}.")


def choice(name: str, value: Any, allowed: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}; got {value!r}.")
    return str(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def integer(name: str, value: Any, low: int, high: float = math.inf) -> int:
    if not (is_integer(value) and low <= value <= high):
        span = f"from {low} to {high}" if high < math.inf else f"of {low} or more"
        raise ValueError(f"{name} must be an integer {span}; got {value!r}.")
    return int(value)


def _number(name: str, value: Any, *, zero: bool = False) -> float:
    if not (is_real(value) and 0 <= value < math.inf and (zero or value > 0)):
        span = "of 0 or more" if zero else "above 0"
        raise ValueError(f"{name} must be a finite number {span}; got {value!r}.")
    return float(value)


def is_noise_map(sigma: Any) -> bool:
    """Whether `sigma` has a level for each pixel, and not one for each channel."""
    if hasattr(sigma, "ndim"):
        return sigma.ndim > 1
    return isinstance(sigma, list | tuple) and any(map(_is_sequence, sigma))


def _spacing(spacing: Any, ndim: int) -> tuple[float, ...] | None:
    if spacing is None:
        return None
    if not _is_sequence(spacing) or len(spacing) != ndim:
        raise ValueError(
            f"spacing must hold one size for each of the {ndim} axes, channels aside; "
            f"got {spacing!r}."
        )
    sizes = tuple(_number("spacing", size) for size in spacing)
    return sizes if ndim > 1 else None  # Only ratios matter, and one size has none.


def _sigma(sigma: Any) -> tuple[float, ...] | None:
    if sigma is None:
        return None
    levels = list(sigma) if _is_sequence(sigma) and len(sigma) else [sigma]
    return tuple(_number("sigma", level, zero=True) for level in levels)


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def is_real(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def is_integer(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
