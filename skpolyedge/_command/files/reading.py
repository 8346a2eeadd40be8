"""Choose a reader by what a file holds, whatever its name says."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from tifffile import TiffFileError

from skpolyedge._command.files import (
    dicom,
    fits,
    mrc,
    netpbm,
    nifti,
    npy,
    pictures,
    png,
    table,
    tiff,
)
from skpolyedge._command.files.page import Page, Stack
from skpolyedge._command.files.sidecars import with_sidecars
from skpolyedge._command.formats import READABLE, identify


@contextmanager
def open_stack(
    path: Path, channel_axis: int | None = None, columns: Sequence[str] = ()
) -> Iterator[Stack]:
    """Open a file's pages. `channel_axis` is for .npy, and `columns` for tables."""
    kind = "folder" if path.is_dir() else identify(path)
    if kind != "folder" and path.stat().st_size == 0:
        raise ValueError("it is empty")
    if columns and kind != "csv":
        raise ValueError("--data-columns is for tables, and it is none")
    with ExitStack() as resources:
        with _as_damage():
            match kind:
                case "png":
                    stack = Stack(iter([png.read_png(path)]))
                case "netpbm":
                    stack = Stack(iter([netpbm.read_netpbm(path)]))
                case "jpg" | "bmp" | "webp" | "gif":
                    stack = resources.enter_context(pictures.open_picture(path, kind))
                case "tif":
                    stack = resources.enter_context(tiff.open_tiff(path))
                case "nifti":
                    stack = nifti.read_nifti(path)
                case "mrc":
                    stack = mrc.read_mrc(path)
                case "fits":
                    stack = resources.enter_context(fits.open_fits(path))
                case "npy":
                    stack = npy.read_npy(path, channel_axis)
                case "csv":
                    stack = table.read_table(path, columns)
                case "dicom":
                    stack = dicom.read_dicom([path])
                case "folder":
                    stack = dicom.read_dicom(_dicom_files(path))
                case _:
                    raise ValueError(f"it is not a {READABLE} file")
            stack = with_sidecars(stack, path, kind)
        yield replace(stack, pages=_guarded(stack.pages))


def _dicom_files(folder: Path) -> list[Path]:
    paths = [path for path in folder.iterdir() if path.is_file() and not path.name.startswith(".")]
    if found := sorted(path for path in paths if identify(path) == "dicom"):
        return found
    raise ValueError("it is a folder. It must hold images, and -o must then be a folder too")


def _guarded(pages: Iterator[Page]) -> Iterator[Page]:
    with _as_damage():
        yield from pages


@contextmanager
def _as_damage() -> Iterator[None]:
    """Report as a ValueError whatever a decoder raises on a broken file."""
    try:
        yield
    except TiffFileError as error:
        raise ValueError(f"the file is damaged or cut short: {error}") from error
    except (ValueError, MemoryError):
        raise
    except Exception as error:
        raise ValueError(
            f"the file is damaged, cut short or of a rare kind ({type(error).__name__}: {error})"
        ) from error
