"""Edges and denoising for noisy images, by piecewise-polynomial convex optimisation."""

from skpolyedge._estimators import PolySparseDenoiser, PolySparseEdgeDetector
from skpolyedge._functions import (
    decompose,
    denoise_polysparse,
    detect_edges,
    edge_probability,
    edge_strength,
    estimate_noise,
    segment,
)
from skpolyedge._functions.decomposition import Decomposition
from skpolyedge._version import __version__

__all__ = [
    "Decomposition",
    "PolySparseDenoiser",
    "PolySparseEdgeDetector",
    "__version__",
    "decompose",
    "denoise_polysparse",
    "detect_edges",
    "edge_probability",
    "edge_strength",
    "estimate_noise",
    "segment",
]
