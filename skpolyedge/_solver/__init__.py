"""Find the parameter maps of one image or tile."""

from skpolyedge._solver.solve import Solution, solve

__all__ = ["Solution", "solve"]
