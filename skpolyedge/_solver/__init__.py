"""Find the parameter maps of one image or tile."""

from skpolyedge._solver.solve import solve

__all__ = ["solve"]
