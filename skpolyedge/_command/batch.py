"""Run every job, name those that fail, and give the exit status."""

import sys
import warnings
from argparse import Namespace

from tqdm import tqdm

from skpolyedge._command.atomic import cleaning_up_on_termination
from skpolyedge._command.plan import Job, plan_jobs
from skpolyedge._command.tasks import run_job
from skpolyedge.plot import _require_matplotlib

_SUCCESS, _FAILURE, _USAGE, _INTERRUPTED = 0, 1, 2, 130


def run_batch(args: Namespace) -> int:
    try:
        jobs = plan_jobs(args)
        if args.figure is not None:
            _require_matplotlib()
    except (ValueError, OSError, ImportError) as error:
        _say(f"error: {error}")
        return _USAGE

    verbose = not args.quiet and sys.stderr.isatty()
    try:
        with (
            cleaning_up_on_termination(),
            tqdm(jobs, unit="file", leave=False, disable=not verbose or len(jobs) == 1) as bar,
        ):
            n_failed = sum(not _attempt(job, args, verbose) for job in bar)
    except KeyboardInterrupt:
        _say("interrupted")
        return _INTERRUPTED
    if n_failed and len(jobs) > 1:
        _say(f"{n_failed} of {len(jobs)} files failed")
    return _FAILURE if n_failed else _SUCCESS


def _attempt(job: Job, args: Namespace, verbose: bool) -> bool:
    problem = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            if note := run_job(job, args, verbose=verbose):
                _say(f"{job.source}: {note}")
        except MemoryError as error:
            problem = f"out of memory. {error}".strip()
        except OSError as error:
            about_source = error.strerror and error.filename == str(job.source)
            problem = error.strerror if about_source else str(error)
        except (ValueError, TypeError) as error:
            problem = str(error)
        except Exception as error:  # Even a fault of ours must not cost the rest of the batch.
            problem = f"unexpected {type(error).__name__}: {error}"
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        _say(f"{job.source}: warning: {message}")
    if problem is not None:
        _say(f"{job.source}: error: {problem}")
    return problem is None


def _say(message: str) -> None:
    tqdm.write(f"skpolyedge: {message}", file=sys.stderr)
