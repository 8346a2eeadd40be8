"""Run the command as ``python -m skpolyedge``."""

import sys

from skpolyedge._command import main

if __name__ == "__main__":
    sys.exit(main())
