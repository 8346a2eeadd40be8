"""What a solve may run out of: memory, and iterations."""

import math
import warnings

import numpy as np

from skpolyedge._input.caller import caller_level
from skpolyedge._input.image import Image
from skpolyedge._input.options import ModelOptions
from skpolyedge._run.memory import memory_limit
from skpolyedge._solver.polynomial import warn_of_one_polynomial


def check_memory(shape: tuple[int, ...], options: ModelOptions) -> None:
    """For a problem that cannot be cut into tiles."""
    per_map = 200 if options.solver == "condat" else 40 if options.num_reweights else 20
    needed = math.prod(shape) * (per_map * len(options.polynomials.powers) + 48)
    if needed > 2**28 and needed > (limit := memory_limit()):
        raise MemoryError(
            f"This image needs about {needed / 2**30:,.1f} GiB, and the limit is "
            f"{limit / 2**30:,.1f} GiB. The paper's bases and an explicit delta solve the "
            "whole image at once. Use basis='local' with delta=None (the defaults), which "
            "runs in tiles, or crop the image."
        )


def check_convergence(residual: float, options: ModelOptions) -> None:
    if options.tol and not residual <= options.tol:
        from sklearn.exceptions import ConvergenceWarning  # scikit-learn takes a second to load.

        warnings.warn(
            f"The solver stopped at max_num_iter={options.max_num_iter} with a scaled residual "
            f"of {residual:.3g}, above tol={options.tol:g}. Raise max_num_iter or tol.",
            ConvergenceWarning,
            stacklevel=caller_level(),
        )


def sigma_of_norm(image: Image, delta: float) -> float:
    """The deviation of a noise whose norm, over the known values, is `delta`."""
    if image.is_lazy:
        raise ValueError(
            "delta is a norm over the whole image, so it cannot work on a Dask array. Give "
            "sigma=delta / sqrt(image.size) in its place, or pass image.compute()."
        )
    count, low, high = 0, np.inf, -np.inf
    for rows in image.strips():
        values = image.part(rows).floats()
        values = values[~np.isnan(values)]
        count += values.size
        low, high = values.min(initial=low), values.max(initial=high)
    sigma = delta / math.sqrt(count)
    if 0 < high - low < 2 * sigma:  # No values within that range have a larger deviation.
        warn_of_one_polynomial()
    return sigma
