"""Run every job, name those that fail, and give the exit status."""

import os
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from skpolyedge._command.atomic import atomic_output, check_writable
from skpolyedge._command.inputs import matching
from skpolyedge._command.plan import Job, plan_jobs
from skpolyedge._command.tasks import FileRun
from skpolyedge.plot import _require_matplotlib

_SUCCESS, _FAILURE, _USAGE, _INTERRUPTED = 0, 1, 2, 130

#: The file that messages name, and the work, which returns a note or nothing.
Work = tuple[Path, Callable[[], str]]


def run_batch(args: Namespace) -> int:
    try:
        return _run_all(args, verbose=not args.quiet and sys.stderr.isatty())
    except KeyboardInterrupt:
        _say("interrupted")
        return _INTERRUPTED


def _run_all(args: Namespace, *, verbose: bool) -> int:
    tables: list[Any] = []
    try:
        args.inputs = matching(args.inputs)
        jobs = _teaching(args, verbose) if args.task == "teach" else _jobs(args, tables, verbose)
    except (ValueError, OSError, ImportError) as error:
        _say(f"error: {error}")
        return _USAGE

    with tqdm(jobs, unit="file", leave=False, disable=not verbose or len(jobs) == 1) as bar:
        n_failed = sum(not _attempt(*job) for job in bar)
    if n_failed and len(jobs) > 1:
        _say(f"{n_failed} of {len(jobs)} files failed")
    if tables and not _attempt(args.table, partial(_write_table, args.table, tables)):
        return _FAILURE
    return _FAILURE if n_failed else _SUCCESS


def _jobs(args: Namespace, tables: list[Any], verbose: bool) -> list[Work]:
    jobs = plan_jobs(args)
    if args.figure is not None:
        _require_matplotlib()
    args.spacing = args.options.get("spacing")
    if args.model is not None:
        from skpolyedge._command import teaching  # Late: scikit-learn takes a second to load.

        args.volume = bool(args.volume)
        if args.table and not args.volume:
            args.options.pop("spacing", None)  # It is for the table alone.
        args.apply_model = partial(teaching.apply_model, teaching.load_model(args))
    if args.table:
        check_writable(args.table)

    def run(job: Job) -> str:
        file_run = FileRun(job, args, verbose, tables)
        note = file_run()
        if not args.quiet and (summary := file_run.summary()):
            _report(f"{job.source}: {summary}")
        return note

    return [(job.source, partial(run, job)) for job in jobs]


def _teaching(args: Namespace, verbose: bool) -> list[Work]:
    from skpolyedge._command.teaching import paired_drawings, teach

    args.drawings = matching(args.drawings)
    drawings = paired_drawings(args)
    return [(args.output, partial(teach, args, drawings, verbose=verbose))]


def _write_table(path: Path, tables: list[Any]) -> str:
    from skpolyedge._command.measurements import write_tables

    with atomic_output(path) as file:
        write_tables(file, tables)
    return ""


def _attempt(path: Path, run: Callable[[], str]) -> bool:
    problem = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            if note := run():
                _say(f"{path}: {note}")
        except MemoryError as error:
            problem = f"out of memory. {error}".strip()
        except OSError as error:
            about_source = error.strerror and error.filename == str(path)
            problem = error.strerror if about_source else str(error)
            if about_source and set(str(path)) & set("*?") and not os.path.lexists(path):
                problem = "no file matches it"
        except (ValueError, TypeError) as error:
            problem = str(error)
        except Exception as error:  # Even a fault of ours must not cost the rest of the batch.
            problem = f"unexpected {type(error).__name__}: {error}"
    # Each page of a stack may give the same warning with figures of its own.
    alike: dict[str, list[str]] = {}
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        alike.setdefault(re.sub(r"\d[\d.,]*(e[+-]\d+)?", "", message), []).append(message)
    for first, *others in alike.values():
        _say(f"{path}: warning: {first}" + f" (and {len(others)} more like it)" * bool(others))
    if problem is not None:
        _say(f"{path}: error: {problem}")
    return problem is None


def _report(line: str) -> None:
    """Neither a name that the output cannot spell nor a closed pipe is a reason to fail."""
    encoding = sys.stdout.encoding or "utf-8"
    try:
        tqdm.write(line.encode(encoding, "backslashreplace").decode(encoding), file=sys.stdout)
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):  # Python would try again as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _say(message: str) -> None:
    tqdm.write(f"skpolyedge: {message}", file=sys.stderr)
