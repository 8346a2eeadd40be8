"""Tune the edge network on the user's drawings, and read images with the result."""
