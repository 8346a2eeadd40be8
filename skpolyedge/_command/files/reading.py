"""Choose a reader by what a file holds, whatever its name says."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from tifffile import TiffFileError

from skpolyedge._command.files import jpeg, npy, png, tiff
from skpolyedge._command.files.page import Page, Stack


@contextmanager
def open_stack(path: Path, channel_axis: int | None = None) -> Iterator[Stack]:
    """Open a file's pages. `channel_axis` is for .npy; the other formats state their own."""
    if path.is_dir():
        raise ValueError(f"it is a folder. Name the files in it, as in {path / '*.png'}")
    with path.open("rb") as file:
        start = file.read(8)
    with ExitStack() as resources:
        with _as_damage():
            if start.startswith(png.SIGNATURE):
                stack = Stack(iter([png.read_png(path)]))
            elif start.startswith(jpeg.SIGNATURE):
                stack = Stack(iter([jpeg.read_jpeg(path)]))
            elif start.startswith(tiff.SIGNATURES):
                stack = resources.enter_context(tiff.open_tiff(path))
            elif start.startswith(npy.SIGNATURE):
                stack = npy.read_npy(path, channel_axis)
            else:
                raise ValueError(
                    "it is not a PNG, TIFF, JPEG or .npy file" if start else "it is empty"
                )
        yield replace(stack, pages=_guarded(stack.pages))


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
