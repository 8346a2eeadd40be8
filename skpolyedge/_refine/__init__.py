"""The fitted filter: two small networks that finish the solver's image and say where edges are."""

from skpolyedge._refine.images import refine_image
from skpolyedge._refine.volumes import refine_volume

__all__ = ["refine_image", "refine_volume"]
