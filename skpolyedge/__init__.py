"""Edges and denoising for noisy images, by piecewise-polynomial convex optimisation."""
