"""Keep solutions on disk, so that options which only read a solution never repeat the solve."""

import hashlib
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skpolyedge._functions import decompose
from skpolyedge._functions.decomposition import Decomposition
from skpolyedge._functions.request import Request
from skpolyedge._nn.weights import shipped_checksum
from skpolyedge._version import __version__


class Cache:
    """`decompose` with fixed options, through a `joblib.Memory`."""

    def __init__(self, memory: Any, options: dict[str, Any], channel_axis: int | None) -> None:
        self._solve = memory.cache(_solve, ignore=["image", "options"])
        self._options = options
        self._channel_axis = None if channel_axis is None else int(channel_axis)
        # joblib sets up its folder on first use, and workers that do so at once can clear it.
        self._solve.check_call_in_cache(None, "", {}, None)

    def decompose(self, image: Any) -> Decomposition:
        arguments = image, self._key(image), self._options, self._channel_axis
        was_stored = self._solve.check_call_in_cache(*arguments)
        result = self._solve(*arguments)
        if was_stored and self._options["tol"] and not result.converged:
            warnings.warn(
                f"The solution in memory stopped at max_num_iter={self._options['max_num_iter']}, "
                f"above tol={self._options['tol']:g}. Raise max_num_iter or tol.",
                ConvergenceWarning,
                stacklevel=1,
            )
        return result

    def _key(self, image: Any) -> str:
        """What the solver sees: checked options, and values with NaN where they are masked.

        joblib's own hash tells a memory map from an array, one memory layout from another, and
        ``delta=300`` from ``delta=300.0``.
        """
        job = Request(image=image, channel_axis=self._channel_axis, **self._options).job()
        options = replace(job.options, chooses_degree=False)  # Only a signal's degree is chosen.
        digest = hashlib.sha256(job.image.floats().data)
        if job.image.sigma_map is not None:
            digest.update(np.ascontiguousarray(job.image.sigma_map, np.float64).data)
        release = f"{__version__} {shipped_checksum()}"
        return f"{release} {options} {image.dtype.name} {image.shape} {digest.hexdigest()}"


def _solve(
    image: Any, key: str, options: dict[str, Any], channel_axis: int | None
) -> Decomposition:
    """`key` stands for `image` and `options` in the cache."""
    return decompose(image, channel_axis=channel_axis, **options)
