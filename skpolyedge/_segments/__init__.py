"""Cut an image into regions."""

from skpolyedge._segments.regions import segment_image

__all__ = ["segment_image"]
