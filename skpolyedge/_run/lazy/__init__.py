"""Tiles as the lazy tasks of a Dask array. Dask is imported only once one of its arrays is seen."""

from skpolyedge._run.lazy.hysteresis import hysteresis
from skpolyedge._run.lazy.sample import noise
from skpolyedge._run.lazy.solve import grades_by_fraction, map_chunks

__all__ = ["grades_by_fraction", "hysteresis", "map_chunks", "noise"]
