"""Run one task on one file, a page at a time."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from tqdm import tqdm

from skpolyedge import denoise_polysparse, detect_edges, segment
from skpolyedge._command.figure import write_figure
from skpolyedge._command.files import FORMATS, Page, Stack, check_fits, open_stack, write_stack
from skpolyedge._command.plan import Job


def run_job(job: Job, args: Namespace, *, verbose: bool) -> None:
    first: list[tuple[Page, Page]] = []

    def results(stack: Stack) -> Iterator[Page]:
        hidden = not verbose or stack.count == 1
        with tqdm(total=stack.count, unit="page", leave=False, disable=hidden) as bar:
            for page in stack.pages:
                # Before the solve, so that nobody waits for a result that cannot be saved.
                like = page if args.task == "denoise" else _blank_map(page)
                check_fits(job.output, like, stack.count)
                result = _process(page, job, args, stack.count, verbose)
                if job.figure and not first:
                    first.append((page, result))
                yield result
                bar.update()

    with open_stack(job.source, args.channel_axis) as stack:
        write_stack(job.output, replace(stack, pages=results(stack)))
    if job.figure:
        title = job.source.name + (f", page 1 of {stack.count}" if stack.count > 1 else "")
        write_figure(job.figure, *first[0], args.task, title)


def _blank_map(page: Page) -> Page:
    shape = page.pixels.shape if page.channel_axis is None else page.pixels.shape[:-1]
    return Page(np.broadcast_to(np.uint8(0), shape))


def _process(page: Page, job: Job, args: Namespace, n_pages: int, verbose: bool) -> Page:
    options: dict[str, Any] = {
        "mask": page.mask,
        "channel_axis": page.channel_axis,
        "verbose": verbose,
    }
    options |= args.options
    if args.task == "denoise":
        return page.with_values(denoise_polysparse(page.pixels, **options))

    as_array = FORMATS[job.output.suffix.lower()] == "npy"
    if args.task == "edges":
        edges = detect_edges(page.pixels, **options)
        return Page(edges if as_array else edges * np.uint8(255))

    labels = segment(page.pixels, **options)
    if as_array:
        return Page(labels)
    # The pages of a stack share one type, which must suit those not yet segmented.
    largest = labels.max() if n_pages == 1 else labels.size
    return Page(labels.astype(np.uint16 if largest < 2**16 else np.uint32))
