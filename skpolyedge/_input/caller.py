"""Point warnings at the caller's own line."""

import inspect
from pathlib import Path


def caller_level() -> int:
    """The stack level of the first frame outside this package."""
    package, frame, level = str(Path(__file__).parents[1]), inspect.currentframe(), 0
    while frame and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    return level
