"""Apply a task to each image, through joblib and the cache."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs
from tqdm.auto import tqdm

from skpolyedge._estimators.cache import Cache
from skpolyedge._functions.decomposition import Decomposition
from skpolyedge._input.image import is_dask


@dataclass(frozen=True)
class Task:
    """One result in two ways: from an image and its options, or from its decomposition.

    The first holds less in memory, so the second is only for use with a cache.
    """

    from_image: Callable[..., Any]
    from_decomposition: Callable[[Decomposition], Any]


@dataclass(frozen=True)
class Runner:
    """The checked options of an estimator."""

    options: dict[str, Any]
    channel_axis: int | None
    n_jobs: int | None
    memory: Any
    verbose: bool

    def run(self, task: Task, images: list[Any]) -> list[Any]:
        cache = None if self.memory is None else Cache(self.memory, self.options, self.channel_axis)
        keywords = self.options | {"channel_axis": self.channel_axis}
        results = self._parallel()(delayed(_one)(task, image, keywords, cache) for image in images)
        if self.verbose:
            results = tqdm(results, total=len(images), unit="image")
        return list(results)

    def _parallel(self) -> Parallel:
        # Asked to prefer threads, joblib forgets the n_jobs of a parallel_config.
        n_jobs = effective_n_jobs(None) if self.n_jobs is None else self.n_jobs
        if self.verbose:
            try:
                return Parallel(n_jobs, prefer="threads", return_as="generator")
            except ValueError:
                pass  # This backend gives all results at once, so the bar fills at the end.
        return Parallel(n_jobs, prefer="threads")


def _one(task: Task, image: Any, keywords: dict[str, Any], cache: Cache | None) -> Any:
    if is_dask(image):
        image = image.compute()
    if cache is None:
        return task.from_image(image, **keywords)
    return task.from_decomposition(cache.decompose(image))
