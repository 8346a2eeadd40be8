"""What a solve may run out of: memory, and iterations."""

import math
import warnings

from skpolyedge._input.caller import caller_level
from skpolyedge._input.options import ModelOptions
from skpolyedge._run.memory import memory_limit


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
