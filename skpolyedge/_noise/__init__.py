"""Measure the noise in an image, on a sample of small patches."""

from skpolyedge._noise.estimate import measure_noise, noise_of
from skpolyedge._noise.flat import flat_areas
from skpolyedge._noise.survey import misses_content, survey

__all__ = ["flat_areas", "measure_noise", "misses_content", "noise_of", "survey"]
