"""The public functions, in the style of scikit-image. Each settles its input and hands it on."""

# A pickle of format 1 that holds one of these functions looks for it here.
from skpolyedge._functions.contours import find_edge_contours
from skpolyedge._functions.denoising import decompose, denoise_polysparse, estimate_noise
from skpolyedge._functions.edges import detect_edges, edge_probability, edge_strength
from skpolyedge._functions.regions import segment

__all__ = [
    "decompose",
    "denoise_polysparse",
    "detect_edges",
    "edge_probability",
    "edge_strength",
    "estimate_noise",
    "find_edge_contours",
    "segment",
]
