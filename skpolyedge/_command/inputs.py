"""Turn wildcards, which Windows' shells leave to the program, and folders into files."""

import glob
from contextlib import suppress
from pathlib import Path

from skpolyedge._command.formats import RASTER_FORMATS, header_file, identify, suffix_of


def matching(paths: list[Path]) -> list[Path]:
    """A name that exists is no pattern, and one that matches nothing is reported in its turn."""
    return [each for path in paths for each in ([path] if path.exists() else _matches(path))]


def _matches(path: Path) -> list[Path]:
    # Brackets are more often part of a name than a set of characters.
    for pattern in (str(path).replace("[", "[[]"), str(path)):
        if found := sorted(glob.glob(pattern, recursive=True)):  # noqa: PTH207  It may be absolute.
            return [Path(name) for name in found]
    return [path]


def images_in(path: Path) -> list[Path]:
    """The images in a folder, damaged ones too. Anything else, or a DICOM series, is one input."""
    if not path.is_dir():
        return [path]
    kinds = {}
    for file in sorted(path.iterdir()):
        if file.is_file() and not file.name.startswith(".") and header_file(file) == file:
            kinds[file] = RASTER_FORMATS.get(suffix_of(file))
            with suppress(OSError):
                kinds[file] = identify(file) or kinds[file]
    images = [file for file, kind in kinds.items() if kind not in (None, "csv")]
    return [path] if "dicom" in kinds.values() or not images else images
