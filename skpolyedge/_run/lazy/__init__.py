"""Tiles as the lazy tasks of a Dask array. Dask is imported only once one of its arrays is seen."""

from skpolyedge._run.lazy.hysteresis import hysteresis
from skpolyedge._run.lazy.sample import noise
from skpolyedge._run.lazy.solve import denoised, grades_by_fraction, read

__all__ = ["denoised", "grades_by_fraction", "hysteresis", "noise", "read"]
