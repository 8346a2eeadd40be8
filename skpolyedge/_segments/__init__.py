"""Cut an image or a signal into regions that one polynomial each explains."""

from skpolyedge._segments.regions import segment_image
from skpolyedge._segments.signals import change_point_strength, refit_pieces, segment_signal

__all__ = ["change_point_strength", "refit_pieces", "segment_image", "segment_signal"]
