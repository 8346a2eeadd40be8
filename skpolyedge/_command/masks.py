"""Match the pages of the file that ``--mask`` names with those of an input."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import repeat
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from skpolyedge._command.files import Page, Stack, open_stack
from skpolyedge._command.files.page import both

Mask = NDArray[np.bool_]


@contextmanager
def open_masks(path: Path | None, stack: Stack) -> Iterator[Iterator[Mask | None]]:
    """Give each page of `stack` its mask: one for all, one for each page, or one for each slice."""
    if path is None:
        yield repeat(None, stack.count)
        return
    with ExitStack() as resources:
        with _naming(path):
            source = resources.enter_context(open_stack(path))
        if source.origin == stack.origin == "nifti":
            affines = source.header.get_best_affine(), stack.header.get_best_affine()
            if not np.allclose(*affines, atol=1e-3):
                warnings.warn(
                    f"--mask {path} has another affine, and is not resampled", stacklevel=2
                )
        masks, count = _masks(path, source), source.count
        if {source.origin, stack.origin} == {"npy", "nifti"} and len(source.axes.sizes) < 2:
            # An array has the indices of nibabel's, which are the reverse of the pages'.
            whole = np.stack(list(masks))
            whole = whole.T if source.axes.sizes else whole.swapaxes(1, -1)
            masks, count = iter(whole), len(whole)
        n_slices = {dict(zip(*axes, strict=True)).get("Z") for axes in stack.series}
        if count == stack.count:
            yield masks
        elif count == 1:
            yield repeat(next(masks), stack.count)
        elif {count} == n_slices:
            slices = list(masks)
            yield (slices[position["Z"]] for position in stack.positions())
        else:
            raise ValueError(
                f"--mask {path} has {count} pages, and the input {stack.count}. It must have "
                "one, one for each page, or one for each slice"
            )


def _masks(path: Path, source: Stack) -> Iterator[Mask]:
    with _naming(path):
        yield from map(_in_use, source.pages)


def _in_use(page: Page) -> Mask:
    used = (page.pixels != 0) & ~np.isnan(page.pixels)
    if page.mask is not None:
        used = both(page.mask, used)
    return used if page.channel_axis is None else np.asarray(used.any(axis=-1))


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, OSError) as error:
        raise ValueError(f"--mask {path}: {error}") from error
