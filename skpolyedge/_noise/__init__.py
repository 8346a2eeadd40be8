"""What the noise in an image is like, measured on a sample of small patches."""

from skpolyedge._noise.estimate import Noise, measure_noise, noise_of
from skpolyedge._noise.flat import flat_areas
from skpolyedge._noise.growth import Growth
from skpolyedge._noise.survey import misses_content, survey

__all__ = ["Growth", "Noise", "flat_areas", "measure_noise", "misses_content", "noise_of", "survey"]
