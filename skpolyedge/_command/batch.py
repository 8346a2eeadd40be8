"""Run every job, name those that fail, and give the exit status."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

from tqdm import tqdm

from skpolyedge._command.atomic import cleaning_up_on_termination
from skpolyedge._command.plan import plan_jobs
from skpolyedge._command.tasks import run_job
from skpolyedge.plot import _require_matplotlib

_SUCCESS, _FAILURE, _USAGE, _INTERRUPTED = 0, 1, 2, 130

#: The file that messages name, and the work, which returns a note or nothing.
Work = tuple[Path, Callable[[], str]]


def run_batch(args: Namespace) -> int:
    verbose = not args.quiet and sys.stderr.isatty()
    try:
        jobs = _lesson(args, verbose) if args.task == "teach" else _jobs(args, verbose)
    except (ValueError, OSError, ImportError) as error:
        _say(f"error: {error}")
        return _USAGE

    try:
        with (
            cleaning_up_on_termination(),
            tqdm(jobs, unit="file", leave=False, disable=not verbose or len(jobs) == 1) as bar,
        ):
            n_failed = sum(not _attempt(*job) for job in bar)
    except KeyboardInterrupt:
        _say("interrupted")
        return _INTERRUPTED
    if n_failed and len(jobs) > 1:
        _say(f"{n_failed} of {len(jobs)} files failed")
    return _FAILURE if n_failed else _SUCCESS


def _jobs(args: Namespace, verbose: bool) -> list[Work]:
    jobs = plan_jobs(args)
    if args.figure is not None:
        _require_matplotlib()
    if args.model is not None:
        from skpolyedge._command import teaching  # Late: scikit-learn takes a second to load.

        args.apply_model = partial(teaching.apply_model, teaching.load_model(args))
        args.volume = False
    return [(job.source, partial(run_job, job, args, verbose=verbose)) for job in jobs]


def _lesson(args: Namespace, verbose: bool) -> list[Work]:
    from skpolyedge._command.teaching import paired_drawings, teach

    return [(args.output, partial(teach, args, paired_drawings(args), verbose=verbose))]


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
        except (ValueError, TypeError) as error:
            problem = str(error)
        except Exception as error:  # Even a fault of ours must not cost the rest of the batch.
            problem = f"unexpected {type(error).__name__}: {error}"
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        _say(f"{path}: warning: {message}")
    if problem is not None:
        _say(f"{path}: error: {problem}")
    return problem is None


def _say(message: str) -> None:
    tqdm.write(f"skpolyedge: {message}", file=sys.stderr)
