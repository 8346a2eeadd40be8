"""Trace the edges of an image, and place them to a fraction of a pixel."""

from skpolyedge._contours.linking import Placed, linked
from skpolyedge._contours.placing import place, with_pinholes_filled

__all__ = ["Placed", "linked", "place", "with_pinholes_filled"]
