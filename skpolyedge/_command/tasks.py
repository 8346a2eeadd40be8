"""Run one task on one file, a page or a volume at a time."""

import math
import warnings
from argparse import Namespace
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

import skpolyedge
from skpolyedge import denoise_polysparse, detect_edges, find_edge_contours, segment
from skpolyedge._command.files import Page, Stack, check_fits, open_stack, write_stack
from skpolyedge._command.files.contours import Outlines, write_contours
from skpolyedge._command.files.memory import check_memory
from skpolyedge._command.files.polygons import object_polygons
from skpolyedge._command.formats import RASTER_FORMATS, suffix_of
from skpolyedge._command.masks import open_masks
from skpolyedge._command.plan import Job
from skpolyedge._command.subjects import Subject, group_pages, is_volume, with_channels_joined
from skpolyedge._model.assumed import noise_levels

_HOLDS: dict[str, Any] = {"denoise": "values", "segment": "labels", "objects": "labels"}
# Of `ridges`, which calls two functions: the option that each leaves to the other.
_UNUSED = {"ridges": "min_length", "lines": "thin"}


@dataclass
class FileRun:
    """The work on one file, and what it finds beside the pages of its result."""

    job: Job
    args: Namespace
    verbose: bool
    tables: list[Any]  # The batch's, which gains the file's rows once every page is done.
    _noise: list[float] = field(default_factory=list)
    _count: int = 0
    _outlines: list[Outlines] = field(default_factory=list)
    _drawn: tuple[Subject, Any] | None = None

    def __call__(self) -> str:
        """Return the reader's note to the user, if it has one."""
        job, args, tables = self.job, self.args, list[Any]()
        with open_stack(job.source, args.channel_axis, args.data_columns) as stack:
            is_free = args.model is None or args.use_channel is not None
            if args.model_channels > 1 or (args.task == "objects" and is_free):
                stack = with_channels_joined(stack)
            self._check(stack)
            with open_masks(args.mask, stack) as masks:
                pages = self._pages(stack, group_pages(stack, masks, args), tables)
                if job.output:
                    holds = _HOLDS.get(args.task, "edges")
                    write_stack(job.output, replace(stack, pages=pages, holds=holds))
                deque(pages, maxlen=0)
        self.tables += tables
        if job.outlines:
            write_contours(job.outlines, stack, self._outlines, flip_y=args.flip_y)
        if job.figure:
            from skpolyedge._command.figure import write_figure

            if not (drawn := self._drawn):
                raise ValueError("it holds no data to draw")
            is_part = len(drawn[0].pages) < stack.count
            title = job.source.name + (f", first of {stack.count} pages" if is_part else "")
            write_figure(job.figure, *drawn, args.task, title)
        return stack.note

    def summary(self) -> str:
        """The count, and the noise that was assumed."""
        parts = []
        if self.args.task == "objects" or self._wants_lines:
            noun = "line" if self._wants_lines else "object"
            parts.append(f"{self._count} {noun}{'s' * (self._count != 1)}")
        if self._noise and "delta" not in self.args.options:
            span = dict.fromkeys(f"{float(f'{of(self._noise):.3g}'):g}" for of in (min, max))
            parts.append(f"noise {' to '.join(span)}")
        return ", ".join(parts)

    @property
    def _wants_lines(self) -> bool:
        is_asked = self.args.table or self.job.outlines or self.job.figure
        return self.args.task == "ridges" and bool(is_asked)

    def _check(self, stack: Stack) -> None:
        args = self.args
        if is_volume(stack, args) and args.task in ("contours", "ridges"):
            raise ValueError(
                f"it is a volume, and {args.task} are 2-D. Add --no-volume to trace each slice"
            )
        is_sliced = stack.n_slices > 1 and not is_volume(stack, args)
        if args.task == "objects" and args.volume is None and is_sliced:
            warnings.warn(
                "an object is counted in each slice that it lies in. Add --volume to count it "
                "once, or --no-volume if that is meant",
                stacklevel=2,
            )

    def _pages(
        self, stack: Stack, groups: Iterator[list[Subject]], tables: list[Any]
    ) -> Iterator[Page]:
        places, hidden = stack.places(), not self.verbose or stack.count == 1
        with tqdm(total=stack.count, unit="page", leave=False, disable=hidden) as bar:
            for group in groups:
                pages, outlines = [], []
                own_places = list(islice(places, len(group) * len(group[0].pages)))
                for subject, place in zip(group, own_places, strict=False):
                    result, lines = self._results(subject, stack)
                    if self.args.table:
                        tables.append(self._rows(subject, lines or result, place, stack))
                    if self.job.figure and not self._drawn and not subject.is_blank:
                        self._drawn = self._searched(subject), lines[0] if lines else result
                    if self.job.outlines:
                        outlines.append(_outlines(subject, result, lines))
                    if self.job.output:
                        pages.append(self._as_pages(subject, result, stack))
                self._outlines += chain.from_iterable(zip(*outlines, strict=True))
                yield from chain.from_iterable(zip(*pages, strict=True))
                bar.update(len(own_places))

    def _results(self, subject: Subject, stack: Stack) -> tuple[Any, Any]:
        """The array, and the curves with their widths. Each is None unless it is needed."""
        first, task, job = subject.pages[0], self.args.task, self.job
        # Before the solve, so that nobody waits for a result that cannot be held or saved.
        _check_memory(subject, task)
        if job.output:
            blank = Page(np.broadcast_to(np.uint8(0), first.shape))
            check_fits(job.output, first if task == "denoise" else blank, stack)
        if len(first.shape) == 1 and (self.args.table or job.outlines):
            raise ValueError("it is a signal, which has no objects or curves")
        if subject.is_blank and len(subject.pages) == stack.count:
            warnings.warn("every pixel is missing or masked", stacklevel=2)

        if task == "contours":
            return None, (self._solve(subject, task, []), None)
        lines = self._solve(subject, "lines", ([], [])) if self._wants_lines else None
        if lines:
            self._count += len(lines[0])
            if not job.output:
                return None, lines
        kind = np.int32 if _HOLDS.get(task) == "labels" else bool
        result = self._solve(subject, task, np.zeros(_map_shape(subject), kind))
        if kind is np.int32:
            for page, part in zip(subject.pages, subject.split(result), strict=True):
                if page.nodata:
                    part *= np.atleast_3d(page.measured()).any(-1).reshape(page.shape)
            self._count += int(result.max())
        return result, lines

    def _solve(self, subject: Subject, task: str, if_blank: Any) -> Any:
        if subject.is_blank:
            return if_blank
        subject = self._searched(subject)
        with noise_levels() as levels:
            if self.args.apply_model:
                result = self.args.apply_model(subject, task)
            else:
                options = {k: v for k, v in subject.options.items() if k != _UNUSED.get(task)}
                options |= {"return_width": True} if task == "lines" else {}
                result = _function(task)(subject.pixels, **options, verbose=self.verbose)
        self._noise += levels[:1]
        return result

    def _searched(self, subject: Subject) -> Subject:
        index = self.args.use_channel
        return subject if index is None else subject.channel(index)

    def _rows(self, subject: Subject, result: Any, place: dict[str, int], stack: Stack) -> Any:
        from skpolyedge._command import measurements  # Late: it loads scikit-image.

        if subject.page_axis is not None:
            is_alone = len(subject.pages) == stack.count
            place = {name: at for name, at in place.items() if name != "slice" and not is_alone}
        cells = {"file": measurements.file_cell(self.job.source), **place}
        return measurements.with_constants(measurements.measure(subject, result, self.args), cells)

    def _as_pages(self, subject: Subject, result: NDArray[Any], stack: Stack) -> list[Page]:
        if self.args.task == "denoise":
            if subject.is_blank:
                return subject.pages
            return list(map(Page.with_measurements, subject.pages, subject.split(result)))
        has_labels = _HOLDS.get(self.args.task) == "labels"
        if self.job.output and RASTER_FORMATS[suffix_of(self.job.output)] not in ("npy", "csv"):
            result = _as_image(result, is_alone=len(subject.pages) == stack.count)
        return [
            Page(
                part,
                nodata=(0,) if has_labels and page.nodata else (),
                valid=page.valid,
                geometry=page.geometry,
            )
            for page, part in zip(subject.pages, subject.split(result), strict=True)
        ]


def _function(task: str) -> Any:
    late = {"ridges": "detect_ridges", "lines": "find_ridge_lines", "objects": "segment_objects"}
    if task in late:  # The other tasks need not wait for what these import.
        return getattr(skpolyedge, late[task])
    return {
        "edges": detect_edges,
        "denoise": denoise_polysparse,
        "segment": segment,
        "contours": find_edge_contours,
    }[task]


def _outlines(subject: Subject, labels: Any, lines: Any) -> list[Outlines]:
    first = subject.pages[0]
    if lines:
        return [Outlines(first.shape, first.geometry, lines[0], {})]
    parts = subject.split(labels)
    return [Outlines(first.shape, first.geometry, [], object_polygons(part)) for part in parts]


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
        result_bytes = 4 if _HOLDS.get(task) == "labels" else 1
        check_memory(pixels.shape, pixels.itemsize + result_bytes / n_channels)


def _as_image(result: NDArray[Any], *, is_alone: bool) -> NDArray[Any]:
    if result.dtype == bool:
        return result * np.uint8(255)
    # The pages of a stack share one type, which must suit those not yet segmented.
    largest = result.max() if is_alone else result.size
    return result.astype(np.uint16 if largest < 2**16 else np.uint32)
