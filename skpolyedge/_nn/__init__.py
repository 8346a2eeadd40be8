"""The U-Nets, shipped and taught: their input features, their weights and their kernels."""

from skpolyedge._nn.passes import denoise, probabilities
from skpolyedge._nn.unet import UNet, shipped_network

__all__ = ["UNet", "denoise", "probabilities", "shipped_network"]
