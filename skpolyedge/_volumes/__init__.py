"""All that is three-dimensional only. The iteration itself is the one that solves images."""

from skpolyedge._volumes.solve import solve_volume
from skpolyedge._volumes.strength import grades, probability, strength

__all__ = ["grades", "probability", "solve_volume", "strength"]
