"""The scikit-learn twins of the public functions, and the estimator that is taught."""

from skpolyedge._estimators.classifier import PolySparseEdgeClassifier
from skpolyedge._estimators.denoiser import PolySparseDenoiser
from skpolyedge._estimators.detector import PolySparseEdgeDetector

__all__ = ["PolySparseDenoiser", "PolySparseEdgeClassifier", "PolySparseEdgeDetector"]
