"""Compile the few loops that go pixel by pixel, and that no library call replaces.

A *kernel* is plain Python on numbers, tuples and arrays. doc/code.rst lists what it may use.
"""

from skpolyedge._simd.scalar.calls import kernel

__all__ = ["kernel"]
