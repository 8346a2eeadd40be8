"""Decide where every result goes, before any work is done."""

import os
from argparse import Namespace
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from skpolyedge._command.formats import (
    CONTOUR_FORMATS,
    RASTER_FORMATS,
    identify,
    split_name,
    suffix_of,
)

_FIGURE_SUFFIXES = (".png", ".pdf", ".svg")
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
    output: Path
    figure: Path | None


def plan_jobs(args: Namespace) -> list[Job]:
    """Return one job for each input, or raise ValueError if they cannot all be run safely."""
    formats = CONTOUR_FORMATS if args.task == "contours" else RASTER_FORMATS
    to_folder = _is_folder(args.output, "-o", formats, len(args.inputs))
    if args.format and not to_folder:
        raise ValueError("--format is for a folder; a file's format is set by its suffix")
    if args.channel_axis is not None and all(p.suffix.lower() != ".npy" for p in args.inputs):
        raise ValueError("--channel-axis is for .npy inputs; other files state their channels")
    if args.volume and args.task == "contours":
        raise ValueError(
            "contours are 2-D. Leave out --volume to trace each slice, or find surfaces with "
            "'edges --volume --thin'"
        )
    if args.mask is not None and not args.mask.is_file():
        raise ValueError(f"--mask {args.mask} is not a file")
    figures_to_folder = args.figure is not None and _is_folder(
        args.figure, "--figure", _FIGURE_SUFFIXES, len(args.inputs)
    )

    jobs = []
    for source in args.inputs:
        output = Path(args.output)
        stem, suffix = _result_name(source, args.task)
        if to_folder:
            output /= stem + (f".{args.format}" if args.format else suffix)
        if args.task != "denoise" and formats[suffix_of(output)] == "jpg":
            raise ValueError("JPEG would blur edges and labels. Write a .png, .tif or .npy")
        figure = None if args.figure is None else Path(args.figure)
        if figure is not None and figures_to_folder:
            figure /= f"{stem}_figure.png"
        jobs.append(Job(source, output, figure))
    check_clashes(jobs, args.mask, args.model)
    return jobs


def _is_folder(text: str, flag: str, suffixes: Collection[str], n_inputs: int) -> bool:
    path = Path(text)
    if not text:
        raise ValueError(f"{flag} is empty. Name a file or a folder")
    if text.endswith(("/", os.sep)) or path.is_dir() or not path.suffix:
        if path.exists() and not path.is_dir():
            raise ValueError(f"{flag} {text} is neither a folder nor a file of a known format")
        return True
    if suffix_of(path) not in suffixes:
        raise ValueError(f"{flag} {text} must end in {', '.join(suffixes)}, or in / for a folder")
    if n_inputs > 1:
        raise ValueError(f"with {n_inputs} inputs, {flag} must be a folder, not {text}")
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
        for target in filter(None, (job.output, job.figure)):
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
