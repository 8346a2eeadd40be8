"""See `_nn.layers`."""

from skpolyedge._nn.layers import Singles

__all__ = ["Singles"]
