"""The command's flags. The functions own the defaults and check the values."""

import argparse
from pathlib import Path
from typing import Any

from skpolyedge._command.files import FORMATS
from skpolyedge._version import __version__

_TASKS = {
    "edges": "find edges, and write them white on black",
    "denoise": "remove noise, keeping the bit depth, colours and transparency",
    "segment": "label regions that are each one polynomial, counting from 1",
}


class _Option(argparse.Action):
    """Collect a flag in `options`, the keywords for the function, only if it is given."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        namespace.options = {**namespace.options, self.dest: True if self.nargs == 0 else values}


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="skpolyedge",
        description="Edges, denoising and segments for noisy images.",
        epilog="example: skpolyedge edges photo.png -o edges.png",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    tasks = parser.add_subparsers(dest="task", required=True)
    for name, summary in _TASKS.items():
        task = tasks.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
        task.set_defaults(options={})
        _add_file_flags(task)
        if name == "edges":
            _add_edge_flags(task)
        _add_model_flags(task)
    return parser


def _numbers(text: str) -> float | tuple[float, ...]:
    try:
        numbers = tuple(float(part) for part in text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"write a number, or numbers with commas between them; got {text!r}"
        ) from None
    return numbers[0] if len(numbers) == 1 else numbers


def _add_file_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="PNG, TIFF, JPEG or .npy files")
    add("-o", "--output", required=True, help="a .png, .tif, .jpg or .npy file, or a folder")
    add(
        "--format",
        choices=sorted(set(FORMATS.values())),
        help="the format of files written to a folder (default: each input's, PNG for JPEG)",
    )
    add(
        "--figure",
        metavar="PATH",
        help="also draw the input beside the result, to a .png, .pdf or .svg file or a folder",
    )
    add("--channel-axis", type=int, metavar="AXIS", help="the colour axis of .npy inputs")
    add("-q", "--quiet", action="store_true", help="show no progress bars")


def _add_edge_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("edges")
    group.add_argument(
        "--mode",
        action=_Option,
        choices=["parameters", "synthesis"],
        help="take edges from the parameter maps (default) or from the denoised image",
    )
    group.add_argument(
        "--threshold",
        action=_Option,
        type=_numbers,
        metavar="T|LOW,HIGH",
        help="a fraction of the strongest edge, or two for hysteresis (default: from the noise)",
    )
    group.add_argument("--thin", action=_Option, nargs=0, help="make lines one pixel wide")


def _add_model_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("model")

    def add(flag: str, text: str, **details: Any) -> None:
        group.add_argument(flag, action=_Option, help=text, **details)

    add("--smoothing", "larger is smoother (default: 1)", type=float)
    add(
        "--sigma",
        "standard deviation of the noise in the file's units, or one for each channel, as in "
        "4,3,6 (default: estimated)",
        type=_numbers,
    )
    add("--delta", "the norm of the misfit to allow, instead of --smoothing", type=float)
    add("--basis", "default: local", choices=["local", "standard", "orthonormal"])
    add("--degree", "degree of the polynomials", type=int)
    add("--num-reweights", "rounds of reweighting", type=int, metavar="N")
    add("--horizontal-weight", "cost of horizontal jumps (default: 1)", type=float, metavar="W")
    add("--tol", "stopping tolerance; smaller is slower and more exact", type=float)
    add("--max-num-iter", "the most iterations to run", type=int, metavar="N")
    add("--workers", "threads for each image (default: 1)", type=int, metavar="N")
