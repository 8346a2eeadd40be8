"""Measure the noise in an image, on a sample of small patches."""

from skpolyedge._noise.estimate import measure_noise, noise_of
from skpolyedge._noise.flat import flat_areas
from skpolyedge._noise.survey import crossings, misses_content, survey, survey_lines

__all__ = [
    "crossings",
    "flat_areas",
    "measure_noise",
    "misses_content",
    "noise_of",
    "survey",
    "survey_lines",
]
