"""The ``skpolyedge`` command: files in, the public functions, files out."""

from collections.abc import Sequence

from skpolyedge._command.arguments import make_parser
from skpolyedge._command.atomic import ending_at_once_on

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    with ending_at_once_on("SIGINT"):
        args = make_parser().parse_args(argv)
        # Imported late, so that --help and a mistyped flag do not wait for NumPy.
        from skpolyedge._command.batch import run_batch

    with ending_at_once_on("SIGTERM", "SIGHUP", "SIGBREAK"):
        return run_batch(args)
