"""Measure the noise in an image, on a sample of small patches, and deal with its outliers."""

from skpolyedge._noise.estimate import measure_noise, noise_of
from skpolyedge._noise.flat import flat_areas
from skpolyedge._noise.light import keep_light
from skpolyedge._noise.outliers import without_outliers
from skpolyedge._noise.survey import PATCH, Starts, misses_content, patch_starts, survey

__all__ = [
    "PATCH",
    "Starts",
    "flat_areas",
    "keep_light",
    "measure_noise",
    "misses_content",
    "noise_of",
    "patch_starts",
    "survey",
    "without_outliers",
]
