"""All that is for 1-D signals alone."""

from skpolyedge._signals.pieces import change_point_strength, refit_pieces, segment_signal

__all__ = ["change_point_strength", "refit_pieces", "segment_signal"]
