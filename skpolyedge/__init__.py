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
    from skpolyedge._estimators.ridge_detector import PolySparseRidgeDetector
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
    from skpolyedge._functions.objects import segment_objects
    from skpolyedge._functions.ridges import detect_ridges, find_ridge_lines, ridge_probability

__all__ = [
    "Decomposition",
    "PolySparseDenoiser",
    "PolySparseEdgeClassifier",
    "PolySparseEdgeDetector",
    "PolySparseRidgeDetector",
    "__version__",
    "decompose",
    "denoise_polysparse",
    "detect_edges",
    "detect_ridges",
    "edge_probability",
    "edge_strength",
    "estimate_noise",
    "find_edge_contours",
    "find_ridge_lines",
    "ridge_probability",
    "segment",
    "segment_objects",
]

_SUBMODULES = ("datasets", "metrics", "plot")
#: The other names are in `_functions`.
_MODULES = {
    "Decomposition": "_functions.decomposition",
    "PolySparseDenoiser": "_estimators",
    "PolySparseEdgeClassifier": "_estimators",
    "PolySparseEdgeDetector": "_estimators",
    "PolySparseRidgeDetector": "_estimators.ridge_detector",
    "detect_ridges": "_functions.ridges",
    "find_ridge_lines": "_functions.ridges",
    "ridge_probability": "_functions.ridges",
    "segment_objects": "_functions.objects",
}

if not typing.TYPE_CHECKING:  # A type checker that saw __getattr__ would accept any name.

    def __getattr__(name: str) -> object:
        """Import on first use, because scikit-learn takes a second to load."""
        if name in _SUBMODULES:
            return importlib.import_module(f"{__name__}.{name}")
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = importlib.import_module(f"{__name__}.{_MODULES.get(name, '_functions')}")
        globals()[name] = getattr(module, name)
        return globals()[name]


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
