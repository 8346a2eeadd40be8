"""Decide where every result goes, before any work is done."""

import os
from argparse import Namespace
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from skpolyedge._command.files.extras import library_for
from skpolyedge._command.formats import (
    CONTOUR_FORMATS,
    CURVE_TASKS,
    RASTER_FORMATS,
    identify,
    split_name,
    suffix_of,
)
from skpolyedge._command.inputs import images_in

_SUFFIX_BY_CONTENT = {
    "tif": ".tif",
    "dicom": ".tif",
    "nifti": ".nii.gz",
    "fits": ".fits",
    "mrc": ".mrc",
    "npy": ".npy",
    "csv": ".csv",
}


class Job(NamedTuple):
    source: Path
    output: Path | None  # Pixels.
    figure: Path | None = None
    outlines: Path | None = None  # Curves or polygons.


def plan_jobs(args: Namespace) -> list[Job]:
    """Return one job for each input, or raise ValueError if they cannot all be run safely."""
    flags = {
        "-o": (args.output, CURVE_TASKS.get(args.task, RASTER_FORMATS)),
        "--figure": (args.figure, (".png", ".pdf", ".svg")),
        "--outlines": (args.outlines, (".geojson", ".zip")),
    }
    given = {flag: pair for flag, pair in flags.items() if pair[0] is not None}
    folders = {flag for flag, pair in given.items() if _is_folder(flag, *pair)}
    sources = args.inputs
    if "-o" in folders or "-o" not in given:
        sources = [image for path in sources for image in images_in(path)]
    for flag, (text, _) in given.items():
        if flag not in folders and len(sources) > 1:
            raise ValueError(f"with {len(sources)} inputs, {flag} must be a folder, not {text}")
    _check_flags(args, sources, folders)

    jobs = []
    for source in sources:
        stem, suffix = _result_name(source, args.task)
        names = {
            "-o": stem + (f".{args.format}" if args.format else suffix),
            "--figure": f"{stem}_figure.png",
            "--outlines": f"{stem}.{args.outlines_format or 'geojson'}",
        }
        paths = {
            flag: Path(text, names[flag] * (flag in folders)) for flag, (text, _) in given.items()
        }
        job = Job(source, *map(paths.get, flags))
        suffix = suffix_of(job.output) if job.output else ""
        if args.task != "denoise" and RASTER_FORMATS.get(suffix) == "jpg":
            raise ValueError("JPEG would blur edges and labels. Write a .png, .tif or .npy")
        if args.task in CURVE_TASKS and suffix in CONTOUR_FORMATS:
            job = job._replace(output=None, outlines=job.output)
        _check_job(job, args)
        jobs.append(job)
    # The table is checked as one more result of the first input.
    check_clashes([*jobs, Job(sources[0], args.table)], args.mask, args.model)
    return jobs


def _check_flags(args: Namespace, sources: list[Path], folders: set[str]) -> None:
    if not (args.output or args.table or args.outlines or args.figure):
        raise ValueError("there is nothing to write. Give -o or --table")
    if args.format and "-o" not in folders:
        raise ValueError("--format is for a folder; a file's format is set by its suffix")
    if args.outlines_format and "--outlines" not in folders:
        raise ValueError("--outlines-format is for a folder that --outlines names")
    if args.table and (suffix_of(args.table) != ".csv" or args.table.is_dir()):
        raise ValueError(f"--table {args.table} must be a file that ends in .csv")
    if args.unit is not None and not (args.table and args.unit.strip()):
        raise ValueError("--unit names the unit of --table, as in --table sizes.csv --unit um")
    if args.channel_axis is not None and all(p.suffix.lower() != ".npy" for p in sources):
        raise ValueError("--channel-axis is for .npy inputs; other files state their channels")
    if args.volume and args.task in CURVE_TASKS:
        raise ValueError(
            f"{args.task} are 2-D. Leave out --volume to trace each slice, or find surfaces with "
            "'edges --volume --thin'"
        )
    if args.mask is not None and not args.mask.is_file():
        raise ValueError(f"--mask {args.mask} is not a file")


def _check_job(job: Job, args: Namespace) -> None:
    """Refuse a flag that would have no effect, and a format whose package is lacking."""
    if args.flip_y and not job.outlines:
        raise ValueError("--flip-y is for curves and outlines, and none are written")
    if "thin" in args.options and not job.output:
        raise ValueError("--thin is for a picture of the lines, and none is written")
    if "min_length" in args.options and not (args.table or job.outlines or job.figure):
        raise ValueError("--min-length is for curves. Add --table, or write a .geojson")
    if job.outlines and suffix_of(job.outlines) == ".zip":
        library_for("imagej")


def _is_folder(flag: str, text: str, suffixes: Collection[str]) -> bool:
    path = Path(text)
    if not text:
        raise ValueError(f"{flag} is empty. Name a file or a folder")
    if text.endswith(("/", os.sep)) or path.is_dir() or not path.suffix:
        if path.exists() and not path.is_dir():
            raise ValueError(f"{flag} {text} is neither a folder nor a file of a known format")
        return True
    if suffix_of(path) not in suffixes:
        raise ValueError(f"{flag} {text} must end in {', '.join(suffixes)}, or in / for a folder")
    return False


def _result_name(source: Path, task: str) -> tuple[str, str]:
    """Return the stem and the default suffix of a result in a folder."""
    stem, suffix = split_name(source)
    kind = None
    with suppress(OSError):  # It is reported in its turn.
        kind = "dicom" if source.is_dir() else identify(source)
    if kind == "dicom" and suffix.lower() not in (".dcm", ".dicom", ".ima"):
        stem = Path(os.path.normpath(source.absolute())).name  # Often numbers and dots.
    if task == "contours":
        return stem, ".geojson"
    # Compressing as JPEG again would put noise back.
    if RASTER_FORMATS.get(suffix.lower(), "jpg") != "jpg":
        return stem, suffix
    if suffix.lower() == ".pfm":
        return stem, ".tif"
    return stem, _SUFFIX_BY_CONTENT.get(kind or "", ".png")


def check_clashes(jobs: list[Job], *others: Path | None) -> None:
    sources = {_identity(path) for path in [*(job.source for job in jobs), *others] if path}
    written: dict[str, Path] = {}
    for job in jobs:
        for target in filter(None, (job.output, job.figure, job.outlines)):
            if _identity(target) in sources:
                raise ValueError(f"{target} would overwrite an input. Write it elsewhere")
            # The usual file systems of Windows and macOS ignore case.
            name = os.path.realpath(target).casefold()
            if name in written:
                raise ValueError(
                    f"{target} would be written twice, for {written[name]} and for {job.source}. "
                    "Give each its own name or folder"
                )
            written[name] = job.source


def _identity(path: Path) -> tuple[int, int] | str:
    """Return what all the names of one file share, links included."""
    # Resolved first, since "new/../a.png" names a file only once "new" has been made.
    real = Path(os.path.realpath(path))
    try:
        status = real.stat()
    except OSError:
        return str(real)
    return (status.st_dev, status.st_ino) if status.st_ino else str(real)
