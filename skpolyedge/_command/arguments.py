"""The command's flags. The functions own the defaults and check the values."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from skpolyedge._command.formats import CURVE_TASKS, RASTER_FORMATS, READABLE
from skpolyedge._version import __version__

_TASKS = {
    "edges": "find edges, and write them white on black",
    "denoise": "remove noise, keeping the bit depth, colours and transparency",
    "segment": "label the regions that edges enclose, counting from 1",
    "contours": "trace edges to a fraction of a pixel, as GeoJSON, CSV or SVG",
    "ridges": "find the middles of thin lines, such as cracks, vessels and fibres",
    "objects": "label and measure the things on a ground, with touching ones apart",
}
_MEASURING = ("segment", "objects", "ridges")


class _Option(argparse.Action):
    """Collect a flag in `options`, the keywords for the function, only if it is given."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        is_on = self.const is not False and not option_string.startswith("--no-")
        value = is_on if self.nargs == 0 else values
        namespace.options = {**namespace.options, self.dest: value}


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="skpolyedge",
        description="Edges, lines, objects and denoising for noisy images.",
        epilog="example: skpolyedge edges photo.png -o edges.png",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    tasks = parser.add_subparsers(dest="task", required=True)
    for name, summary in _TASKS.items():
        task = tasks.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."
        )
        task.set_defaults(options={}, model=None, apply_model=None, use_channel=None, flip_y=False)
        task.set_defaults(table=None, unit=None, outlines=None, outlines_format=None)
        task.set_defaults(model_channels=1)
        _add_file_flags(task, name)
        _add_measuring_flags(task, name)
        _add_input_flags(task)
        if name != "denoise":
            _add_edge_flags(task, name)
        _add_model_flags(task, name)
        if name == "segment":
            _keep_abbreviations(task)
    summary = "your own kind of edge from drawings, and write a model for --model"
    _add_teach_flags(
        tasks.add_parser("teach", help=f"learn {summary}", description=f"Learn {summary}.")
    )
    return parser


def _tuple(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(part) for part in text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"write a number, or numbers with commas between them; got {text!r}"
        ) from None


def _numbers(text: str) -> float | tuple[float, ...]:
    numbers = _tuple(text)
    return numbers[0] if len(numbers) == 1 else numbers


def _add_file_flags(parser: argparse.ArgumentParser, task: str) -> None:
    add = parser.add_argument
    suffixes = CURVE_TASKS.get(task, RASTER_FORMATS)
    formats = [
        suffix[1:] for suffix in suffixes if suffix not in (".tiff", ".jpeg", ".fit", ".fts")
    ]
    default = "geojson" if task == "contours" else "each input's, or else PNG or TIFF"
    add(
        "inputs",
        nargs="+",
        type=Path,
        metavar="INPUT",
        help=f"{READABLE} files, patterns such as *.png, or folders of images or of a DICOM series",
    )
    # As an abbreviation, --out would be ambiguous beside --outliers.
    add(
        "-o",
        "--output",
        "--out",
        required=task not in _MEASURING,
        help=f"a folder, or a file: .{', .'.join(formats)}",
    )
    add(
        "--format",
        choices=formats,
        help=f"the format of files written to a folder (default: {default})",
    )
    add(
        "--figure",
        metavar="PATH",
        help="also draw the input, the result with any numbers, the noise and the outliers, to a "
        ".png, .pdf or .svg file or a folder",
    )
    add("-q", "--quiet", action="store_true", help="show no progress bars, counts or noise levels")


def _add_measuring_flags(parser: argparse.ArgumentParser, task: str) -> None:
    add = parser.add_argument_group("measurements and outlines").add_argument
    if task in _MEASURING:
        add(
            "--table", type=Path, metavar="FILE.csv", help="a row for each one found, in all inputs"
        )
        add("--unit", help="the table's unit, such as um or mm; also that of --spacing")
    if task in ("segment", "objects"):
        add("--outlines", metavar="PATH", help="polygons: a .geojson, ImageJ's .zip, or a folder")
        add("--outlines-format", choices=["geojson", "zip"], help="in a folder (default: geojson)")
    if task not in ("edges", "denoise"):
        text = "count the rows of curves and outlines from the bottom, as viewers of MRC files do"
        add("--flip-y", action="store_true", help=text)


def _keep_abbreviations(parser: argparse.ArgumentParser) -> None:
    """Those that --table, --walls and --outlines would make ambiguous."""
    add = partial(parser.add_argument, action=_Option, help=argparse.SUPPRESS)
    add("--t", dest="tol", type=float)
    add("--w", dest="workers", type=int)
    add("--outl", "--outli", dest="outliers", nargs=0)


def _add_pixel_flags(add: Callable[..., Any]) -> None:
    add("--channel-axis", type=int, metavar="AXIS", help="the colour axis of .npy inputs")
    add(
        "--missing",
        type=_tuple,
        action="extend",
        default=[],
        metavar="VALUE",
        help="a value that stands for no data and stays in the result, or several, as in 0,65535",
    )


def _add_input_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("input").add_argument
    _add_pixel_flags(add)
    add(
        "--data-columns",
        type=lambda text: text.split(","),
        default=[],
        metavar="NAME,NAME",
        help="the data of a table, by heading or by number from 1 (default: found, and reported)",
    )
    add("--mask", type=Path, metavar="FILE", help="an image that is 0 at the pixels to leave out")
    add(
        "--volume",
        action=argparse.BooleanOptionalAction,
        help="solve the slices of a stack together, in 3-D (default: only for NIfTI)",
    )
    add(
        "--spacing",
        action=_Option,
        type=_tuple,
        metavar="[Z,]Y,X",
        help="the size of a pixel or voxel; X,Y,Z for a NIfTI volume (default: a volume's own)",
    )


def _add_edge_flags(parser: argparse.ArgumentParser, task: str) -> None:
    group = parser.add_argument_group("edges")
    group.add_argument(
        "--scale",
        action=_Option,
        type=float,
        help="how many pixels count as one; larger finds softer outlines (default: chosen)",
    )
    group.add_argument("--model", type=Path, metavar="FILE", help="what 'skpolyedge teach' wrote")
    option = partial(group.add_argument, action=_Option)
    if task == "segment":
        option("--walls", choices=["dark", "bright"], help="regions are parted by such lines")
        return
    if task == "objects":
        sides = partial(group.add_mutually_exclusive_group().add_argument, action=_Option, nargs=0)
        text = "the objects are darker than the ground (default: chosen)"
        sides("--dark", "--dark-objects", dest="dark_objects", help=text)
        sides("--bright", dest="dark_objects", const=False, help="they are brighter")
        option("--min-size", type=int, metavar="N", help="the fewest pixels (default: chosen)")
        text = "find the objects in this channel alone, counted from 0; all are still measured"
        group.add_argument("--use-channel", type=int, metavar="N", help=text)
        return
    if task == "ridges":
        option(
            "--bright", dest="black_ridges", nargs=0, const=False, help="lines are bright, not dark"
        )
        option("--min-length", type=float, metavar="PIXELS", help="of a curve (default: chosen)")
    else:
        text = "take edges from the parameter maps (default) or from the denoised image"
        option("--mode", choices=["parameters", "synthesis"], help=text)
        # Abbreviations of --mode that --model would make ambiguous.
        option("--mod", "--mo", dest="mode", help=argparse.SUPPRESS)
    group.add_argument(
        "--threshold",
        action=_Option,
        type=_numbers,
        metavar="T|LOW,HIGH",
        help="a fraction of the strongest edge, or two for hysteresis (default: from the noise)",
    )
    if task != "contours":
        group.add_argument("--thin", action=_Option, nargs=0, help="make lines one pixel wide")


def _add_teach_flags(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(options={"random_state": 0}, volume=False)
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="images; each page counts as one")
    add(
        "-d",
        "--drawings",
        nargs="+",
        type=Path,
        required=True,
        metavar="FILE",
        help="images of lines, masks or labels, or QuPath GeoJSON or LabelMe JSON: a file for each "
        "input, in the same order, or a folder of files named as the inputs are",
    )
    add("-o", "--output", required=True, help="the model, such as model.npz, or a folder for it")
    add("--undrawn", type=float, metavar="VALUE", help="marks the parts that were not drawn")
    add(
        "--target",
        action=_Option,
        choices=["auto", "edges", "objects", "scribbles"],
        help="what the drawings hold: lines, filled objects, or strokes of 1 on the ground and 2 "
        "on objects (default: auto, one of the first two)",
    )
    option = partial(add, action=_Option, type=int, metavar="N")
    option("--scale", type=float, metavar="S", help="pixels that count as one (default: chosen)")
    option("--max-iter", help="the steps of training; time grows with it")
    option("--seed", dest="random_state", help="chooses the varied copies (default: 0)")
    option("--workers", dest="n_jobs", help="threads (default: 1)")
    _add_pixel_flags(add)
    add("-q", "--quiet", action="store_true", help="show no progress bar")


def _add_model_flags(parser: argparse.ArgumentParser, task: str) -> None:
    group = parser.add_argument_group("model")

    def add(flag: str, text: str, **details: Any) -> None:
        group.add_argument(flag, action=_Option, help=text, **details)

    def switch(name: str, text: str) -> None:
        group.add_argument(f"--{name}", f"--no-{name}", action=_Option, nargs=0, help=text)

    add("--smoothing", "larger is smoother (default: 1)", type=float)
    add(
        "--sigma",
        "standard deviation of the noise in the file's units, or one for each channel, as in "
        "4,3,6 (default: estimated)",
        type=_numbers,
    )
    switch("refine", "finish with the networks (default: with the default model and no --delta)")
    switch("outliers", "treat lone impulses as missing (default: with the default model)")
    add("--delta", "the norm of the misfit to allow; alone it turns --refine off", type=float)
    if task != "ridges":
        add("--basis", "default: local", choices=["local", "standard", "orthonormal"])
    add("--degree", "degree of the polynomials", type=int)
    add("--num-reweights", "rounds of reweighting", type=int, metavar="N")
    add("--horizontal-weight", "cost of horizontal jumps (default: 1)", type=float, metavar="W")
    add("--tol", "stopping tolerance; smaller is slower and more exact", type=float)
    add("--max-num-iter", "the most iterations to run", type=int, metavar="N")
    add("--workers", "threads for each image (default: 1)", type=int, metavar="N")
