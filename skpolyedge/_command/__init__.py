"""The ``skpolyedge`` command: files in, the public functions, files out."""

from skpolyedge._command.batch import main

__all__ = ["main"]
