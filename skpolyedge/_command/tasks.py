"""Run one task on one file, a page or a volume at a time."""

import math
import warnings
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from skpolyedge import denoise_polysparse, detect_edges, find_edge_contours, segment
from skpolyedge._command.figure import write_figure
from skpolyedge._command.files import Page, Stack, check_fits, open_stack, write_stack
from skpolyedge._command.files.contours import Outlines, write_contours
from skpolyedge._command.files.memory import check_memory
from skpolyedge._command.formats import RASTER_FORMATS, suffix_of
from skpolyedge._command.masks import open_masks
from skpolyedge._command.plan import Job
from skpolyedge._command.subjects import Subject, group_pages, is_volume


def run_job(job: Job, args: Namespace, *, verbose: bool) -> str:
    """Return the reader's note to the user, if it has one."""
    drawn: list[tuple[Subject, list[Any]]] = []

    def results(stack: Stack, groups: Iterator[list[Subject]]) -> Iterator[Any]:
        hidden = not verbose or stack.count == 1
        with tqdm(total=stack.count, unit="page", leave=False, disable=hidden) as bar:
            for group in groups:
                done = [_run(subject, stack, job, args, verbose) for subject in group]
                if job.figure and not drawn and not group[0].is_blank:
                    drawn.append((group[0], done[0]))
                yield from chain.from_iterable(zip(*done, strict=True))
                bar.update(sum(map(len, done)))

    with (
        open_stack(job.source, args.channel_axis, args.data_columns) as stack,
        open_masks(args.mask, stack) as masks,
    ):
        pages = results(stack, group_pages(stack, masks, args))
        if args.task != "contours":
            holds: Any = {"denoise": "values", "edges": "edges", "segment": "labels"}[args.task]
            write_stack(job.output, replace(stack, pages=pages, holds=holds))
        elif is_volume(stack, args):
            raise ValueError(
                "it is a volume, and contours are 2-D. Add --no-volume to trace each slice"
            )
        else:
            write_contours(job.output, stack, pages)
    if job.figure and not drawn:
        raise ValueError("it holds no data to draw")
    if job.figure:
        is_part = len(drawn[0][0].pages) < stack.count
        title = job.source.name + (f", first of {stack.count} pages" if is_part else "")
        write_figure(job.figure, *drawn[0], args.task, title)
    return stack.note


def _run(subject: Subject, stack: Stack, job: Job, args: Namespace, verbose: bool) -> list[Any]:
    """Return the result for each of the subject's pages."""
    first, task = subject.pages[0], args.task

    def solve() -> Any:
        if args.apply_model:
            return args.apply_model(subject, task)
        functions: dict[str, Any] = {
            "edges": detect_edges,
            "denoise": denoise_polysparse,
            "segment": segment,
            "contours": find_edge_contours,
        }
        return functions[task](subject.pixels, **subject.options, verbose=verbose)

    # Before the solve, so that nobody waits for a result that cannot be held or saved.
    _check_memory(subject, task)
    if task != "contours":
        blank = Page(np.broadcast_to(np.uint8(0), first.shape))
        check_fits(job.output, first if task == "denoise" else blank, stack)
    if subject.is_blank and len(subject.pages) == stack.count:
        warnings.warn("every pixel is missing or masked", stacklevel=2)

    if task == "contours":
        curves = [] if subject.is_blank else solve()
        return [Outlines(curves, first.shape, first.geometry)]
    if task == "denoise":
        if subject.is_blank:
            return subject.pages
        parts = subject.split(solve())
        return [
            page.with_measurements(part) for page, part in zip(subject.pages, parts, strict=True)
        ]

    if subject.is_blank:
        result = np.zeros(_map_shape(subject), bool if task == "edges" else np.int32)
    else:
        result = solve()
    if RASTER_FORMATS[suffix_of(job.output)] not in ("npy", "csv"):
        result = _as_image(result, is_alone=len(subject.pages) == stack.count)
    parts = subject.split(result)
    return [_map_page(page, part, task) for page, part in zip(subject.pages, parts, strict=True)]


def _map_shape(subject: Subject) -> tuple[int, ...]:
    return subject.pixels.shape[: subject.pages[0].channel_axis]


def _check_memory(subject: Subject, task: str) -> None:
    """The solve runs in tiles, so only the input and the result are sure to be held whole."""
    pixels = subject.pixels
    if task == "denoise":
        float_bytes = 4 if pixels.dtype == np.float32 else 8
        check_memory(pixels.shape, 2 * pixels.itemsize + float_bytes)
    else:
        n_channels = pixels.size / math.prod(_map_shape(subject))
        check_memory(pixels.shape, pixels.itemsize + (4 if task == "segment" else 1) / n_channels)


def _as_image(result: NDArray[Any], *, is_alone: bool) -> NDArray[Any]:
    if result.dtype == bool:
        return result * np.uint8(255)
    # The pages of a stack share one type, which must suit those not yet segmented.
    largest = result.max() if is_alone else result.size
    return result.astype(np.uint16 if largest < 2**16 else np.uint32)


def _map_page(page: Page, values: NDArray[Any], task: str) -> Page:
    """Edges or labels that lie where the page does."""
    result = Page(values, valid=page.valid, geometry=page.geometry)
    if task == "edges" or not page.nodata:
        return result
    measured = page.measured()
    measured = measured if measured.ndim == values.ndim else np.asarray(measured.any(axis=-1))
    return replace(result, pixels=values * measured, nodata=(0,))
