"""The fitted filter: a small network that finishes the solver's image and says where edges are."""

from skpolyedge._refine.images import read_solution, refine_image
from skpolyedge._refine.volumes import refine_volume

__all__ = ["read_solution", "refine_image", "refine_volume"]
