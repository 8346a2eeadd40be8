"""Match the pages of a mask or a drawing with those of an input."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._command.files import Page, Stack, open_stack
from skpolyedge._command.files.geometry import Place
from skpolyedge._command.files.page import both

Mask = NDArray[np.bool_]

_TOLERANCE = 0.1  # Of a pixel, anywhere in the mask.


@contextmanager
def open_masks(path: Path | None, stack: Stack) -> Iterator[Iterator[Mask | None]]:
    """Give each page of `stack` its mask: one for all, one for each page, or one for each slice."""
    if path is None:
        yield repeat(None, stack.count)
        return
    with open_beside(path, stack, "--mask", _in_use, may_share=True) as masks:
        yield masks


@contextmanager
def open_beside(
    path: Path, stack: Stack, flag: str, read: Callable[[Page], NDArray[Any]], *, may_share: bool
) -> Iterator[Iterator[NDArray[Any]]]:
    """For each page of `stack`, what `read` makes of the page that lies over it."""
    name = f"{flag} {path}"
    with ExitStack() as resources:
        with _naming(name):
            source = resources.enter_context(open_stack(path))
        masks, count = _read_pages(name, source, read), source.count
        if source.place and stack.place:
            masks, count = _aligned(name, masks, source, stack.place)
        if {source.origin, stack.origin} == {"npy", "nifti"} and len(source.axes.sizes) < 2:
            # An array has the indices of nibabel's, which are the reverse of the pages'.
            whole = np.stack(list(masks))
            whole = whole.T if source.axes.sizes else whole.swapaxes(1, -1)
            masks, count = iter(whole), len(whole)
        n_slices = {dict(zip(*axes, strict=True)).get("Z") for axes in stack.series}
        if count == stack.count:
            yield masks
        elif not may_share:
            raise ValueError(f"{name} has {count} pages, and the input {stack.count}")
        elif count == 1:
            yield repeat(next(masks), stack.count)
        elif {count} == n_slices:
            slices = list(masks)
            yield (slices[position["Z"]] for position in stack.positions())
        else:
            raise ValueError(
                f"{name} has {count} pages, and the input {stack.count}. It must have "
                "one, one for each page, or one for each slice"
            )


def _aligned(
    name: str, masks: Iterator[Mask], source: Stack, place: Place
) -> tuple[Iterator[Mask], int]:
    """Flip and transpose a mask that has the input's voxels in another order."""
    first = next(masks)
    masks, shape = (
        chain([first], masks),
        np.array([*np.atleast_2d(first).shape[::-1], source.n_slices]),
    )
    turn = source.place and _turn(source.place, place, shape)
    if turn is None:
        warnings.warn(
            f"{name} lies elsewhere than the input, by its affine or its coordinates. It is "
            "not resampled, but applied pixel by pixel",
            stacklevel=2,
        )
    if turn is None or np.array_equal(turn, np.eye(3)):
        return masks, source.count
    whole = np.stack(list(masks)).reshape(-1, *shape[::-1]).T
    whole = np.flip(whole, tuple(np.flatnonzero(turn.sum(axis=1) < 0)))
    whole = whole.transpose(*np.abs(turn).argmax(axis=0), 3).T
    whole = whole.reshape(-1, *whole.shape[2:])
    return iter(whole), len(whole)


def _turn(own: Place, other: Place, shape: NDArray[np.intp]) -> NDArray[Any] | None:
    """The signed permutation from the input's indices to the mask's, if they share one grid."""
    is_one_space = own.keeper == other.keeper and len({own.system, other.system} - {""}) < 2
    if not (is_one_space and np.isfinite(np.stack([own.affine, other.affine])).all()):
        return None
    linear = np.linalg.pinv(own.affine[:3, :3])
    shift = linear @ (other.affine[:3, 3] - own.affine[:3, 3])
    linear = linear @ other.affine[:3, :3]
    if shape[2] == 1 and abs(linear[2, 2]) > np.abs(linear[:2, 2]).max():
        linear[:, 2] = 0, 0, 1  # The thickness of a lone slice does not matter.
    turn = linear.round()
    shift -= np.where(turn.sum(axis=1) < 0, shape - 1, 0)
    error = np.abs(linear - turn) @ (np.abs(turn).T @ shape) + np.abs(shift)
    return turn if np.array_equal(turn @ turn.T, np.eye(3)) and error.max() < _TOLERANCE else None


def _read_pages(name: str, source: Stack, read: Callable[[Page], Mask]) -> Iterator[Mask]:
    with _naming(name):
        yield from map(read, source.pages)


def _in_use(page: Page) -> Mask:
    used = (page.pixels != 0) & ~np.isnan(page.pixels)
    if page.mask is not None:
        used = both(page.mask, used)
    return used if page.channel_axis is None else np.asarray(used.any(axis=-1))


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, OSError) as error:
        raise ValueError(f"{name}: {error}") from error
