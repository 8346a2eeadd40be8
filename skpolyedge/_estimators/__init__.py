"""The scikit-learn twins of the public functions."""

from skpolyedge._estimators.denoiser import PolySparseDenoiser
from skpolyedge._estimators.detector import PolySparseEdgeDetector

__all__ = ["PolySparseDenoiser", "PolySparseEdgeDetector"]
