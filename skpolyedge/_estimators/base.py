"""What the estimators have in common."""

from typing import Any, Self, SupportsIndex

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from skpolyedge._estimators import checks
from skpolyedge._estimators.batch import Batch, Images
from skpolyedge._estimators.docs import estimator_docs
from skpolyedge._estimators.runner import Runner, Task
from skpolyedge._functions.stored import PublicClass, restored, stored
from skpolyedge._input.image import as_real_array
from skpolyedge._input.options import MODEL_OPTIONS, ModelArguments, flag, is_noise_map


class ImageEstimator(TransformerMixin, BaseEstimator):
    """Each sample is a whole image."""

    def set_output(self, *, transform: str | None = None) -> Self:
        """Accept the default output, as a pipeline asks of each step. Images are not tables.

        Parameters
        ----------
        transform : {"default"} or None, default=None
            Either leaves the results in the form of `X`. Any other value is an error.

        Returns
        -------
        self
            This estimator, unchanged.
        """
        if transform not in (None, "default"):
            raise ValueError(
                f"{type(self).__name__} gives images, which have no named columns, so transform "
                f"must be 'default' or None; got {transform!r}. Pass X as a pandas Series of "
                "images to get a Series back."
            )
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = True
        return tags

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        if not type(self).__module__.startswith(f"{__package__}."):  # A user's subclass.
            return super().__reduce_ex__(protocol)
        # Built by its constructor, so that an option added in a later release gets its default.
        return PublicClass(type(self)), (), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        return stored(dict(vars(self)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(restored(state))


class PolySparseEstimator(ImageEstimator):
    """Nothing is learned: `fit` checks, and the other methods solve and store nothing."""

    sigma: Any
    channel_axis: int | None
    n_jobs: int | None
    memory: Any
    verbose: bool

    @estimator_docs
    def fit(self, X: Images, y: Images | None = None) -> Self:
        """Check the options and the images. Nothing is learned, so this step may be left out.

        Parameters
        ----------
        $X
        y : array_like, list of array_like or None, default=None
            The targets of a search. One image with one target is refused, because a search
            would take its rows for samples: write ``[image]`` and ``[target]``.

        Returns
        -------
        self
            This estimator, unchanged.
        """
        _, batch = self._check(X)
        checks.refuse_rows_as_samples(batch, y)
        return self

    def _task(self) -> Task:
        """Check the options of the subclass, and say what `transform` does to one image."""
        raise NotImplementedError

    def _check(self, X: Images) -> tuple[Runner, Batch]:
        self._task()
        arguments = {name: getattr(self, name) for name in MODEL_OPTIONS if hasattr(self, name)}
        if is_noise_map(self.sigma):  # Read once: a lazy map would make the results lazy.
            arguments["sigma"] = np.asanyarray(as_real_array(self.sigma, "sigma"))
        running = (
            checks.check_n_jobs(self.n_jobs),
            checks.check_cache(self.memory),
            flag("verbose", self.verbose),
        )
        batch = checks.check_images(X, ModelArguments(**arguments), self.channel_axis)
        return Runner(arguments, self.channel_axis, *running), batch

    def _apply(self, task: Task, X: Images) -> Any:
        runner, batch = self._check(X)
        return batch.join(runner.run(task, batch.images))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags
