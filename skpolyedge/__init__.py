"""Edges and denoising for noisy images, by piecewise-polynomial convex optimisation."""

import importlib
import typing

from skpolyedge._version import __version__

if typing.TYPE_CHECKING:
    from skpolyedge._estimators import (
        PolySparseDenoiser,
        PolySparseEdgeClassifier,
        PolySparseEdgeDetector,
    )
    from skpolyedge._functions import (
        decompose,
        denoise_polysparse,
        detect_edges,
        edge_probability,
        edge_strength,
        estimate_noise,
        find_edge_contours,
        segment,
    )
    from skpolyedge._functions.decomposition import Decomposition

__all__ = [
    "Decomposition",
    "PolySparseDenoiser",
    "PolySparseEdgeClassifier",
    "PolySparseEdgeDetector",
    "__version__",
    "decompose",
    "denoise_polysparse",
    "detect_edges",
    "edge_probability",
    "edge_strength",
    "estimate_noise",
    "find_edge_contours",
    "segment",
]

_SUBMODULES = ("datasets", "metrics", "plot")
_CLASS_MODULES = {
    "Decomposition": "_functions.decomposition",
    "PolySparseDenoiser": "_estimators",
    "PolySparseEdgeClassifier": "_estimators",
    "PolySparseEdgeDetector": "_estimators",
}

if not typing.TYPE_CHECKING:  # A type checker that saw __getattr__ would accept any name.

    def __getattr__(name: str) -> object:
        """Import on first use, because scikit-learn takes a second to load."""
        if name in _SUBMODULES:
            return importlib.import_module(f"{__name__}.{name}")
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = importlib.import_module(f"{__name__}.{_CLASS_MODULES.get(name, '_functions')}")
        globals()[name] = getattr(module, name)
        return globals()[name]


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
