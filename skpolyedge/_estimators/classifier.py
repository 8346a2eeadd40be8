"""The estimator that learns the user's own edges from drawings."""

import os
import secrets
from collections.abc import Callable, Generator
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted
from tqdm.auto import tqdm

from skpolyedge._estimators import checks
from skpolyedge._estimators.base import ImageEstimator
from skpolyedge._estimators.batch import Batch, Images
from skpolyedge._estimators.docs import estimator_docs
from skpolyedge._input.image import Layout
from skpolyedge._input.options import ModelArguments, choice, flag, integer, is_integer
from skpolyedge._input.weights import check_weights
from skpolyedge._simd.threads import Threads
from skpolyedge._teaching import drawings, files, predictor
from skpolyedge._teaching.examples import Examples, in_memory
from skpolyedge._teaching.model import Model
from skpolyedge._teaching.preprocessor import check_scale
from skpolyedge._teaching.trainer import Trainer
from skpolyedge.metrics import edge_f1_score

_SAVED_OPTIONS = "target", "thin", "scale", "max_iter", "channel_axis", "random_state"
_IMAGES = """X : array_like or list of array_like
            One image ``(M, N)``, a stack ``(n, M, N)``, or a list or pandas Series of images of
            any sizes. With `channel_axis` each has one more axis. NaN and masked pixels are
            missing data. A volume is a stack of its slices."""


def _docs(method: Any) -> Any:
    method.__doc__ = method.__doc__ and method.__doc__.replace("$X", _IMAGES)
    return estimator_docs(method)


class PolySparseEdgeClassifier(ImageEstimator):
    """Learn what you mean by an edge from a few drawn images, and find it in others.

    `fit` tunes the network of :func:`detect_edges` on varied copies of the drawings. Three crops
    of 256 × 256 are usually enough, and take under a minute on one core. See :doc:`/teaching`.

    Parameters
    ----------
    target : {"auto", "edges", "objects"}, default="auto"
        What the drawings hold: lines of any width, or labelled objects with 0 for background,
        whose outlines are the edges. A filled mask holds objects. "auto" takes marks that are
        long and narrow for lines.
    thin : bool, default=False
        Give lines one pixel wide, in place of a band round each edge. It needs no new `fit`.
    scale : float or None, default=None
        How many pixels count as one, from 1 to 64, rounded to a quarter. A larger scale sees
        farther and places edges less exactly. None tries those of 1, 2, 4, 8 and 16 that the
        drawings leave room for, and keeps the one that does best on a part left out.
    max_iter : int, default=500
        The steps of training. The time grows with it, and not with the number of images.
    channel_axis : int or None, default=None
        The axis of each image that holds its channels, or None for grey images.
    n_jobs : int or None, default=None
        How many threads to use, or -1 for one on each core. None is 1, unless
        :class:`joblib.parallel_config` says otherwise. The result does not depend on it.
    random_state : int, RandomState or None, default=None
        Chooses the copies. An integer gives the same model again on the same kind of processor.
    verbose : bool, default=False
        Show a progress bar: over the steps in `fit`, and elsewhere over the images.

    Attributes
    ----------
    target_ : {"edges", "objects"}
        What the drawings were taken to hold.
    scale_ : float
        The scale that was given or chosen.
    n_channels_ : int
        The number of channels that every image must have.
    n_iter_ : int
        The steps of training that were taken.

    See Also
    --------
    PolySparseEdgeDetector : Edges without teaching.

    Examples
    --------
    Teach it to outline the bright discs and to ignore the dark ones:

    >>> import numpy as np
    >>> from skpolyedge import PolySparseEdgeClassifier
    >>> rows, columns = np.indices((96, 96))
    >>> discs = np.hypot(rows % 32 - 16, columns % 32 - 16) < 9
    >>> bright = discs & (rows // 32 == columns // 32)
    >>> image = 2.0 * bright - discs + np.random.default_rng(0).normal(0, 0.2, (96, 96))
    >>> model = PolySparseEdgeClassifier(max_iter=40, random_state=0).fit([image], [bright])
    >>> model.target_
    'objects'
    >>> print(model.segment(image[::-1]).max())
    3
    """

    def __init__(
        self,
        *,
        target: str = "auto",
        thin: bool = False,
        scale: float | None = None,
        max_iter: int = 500,
        channel_axis: int | None = None,
        n_jobs: int | None = None,
        random_state: int | np.random.RandomState | None = None,
        verbose: bool = False,
    ) -> None:
        self.target = target
        self.thin = thin
        self.scale = scale
        self.max_iter = max_iter
        self.channel_axis = channel_axis
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @_docs
    def fit(self, X: Images, y: Images) -> Self:
        """Learn from drawings, starting afresh from the shipped network.

        Parameters
        ----------
        $X
        y : array_like or list of array_like
            A drawing for each image, in its shape without the channels: a map of lines, or labels
            with 0 for background. Masked and NaN pixels were not drawn. Everywhere else, an edge
            that is not drawn counts as one to ignore.

        Returns
        -------
        self
            This estimator, fitted.
        """
        self._check_options()
        with tqdm(total=self.max_iter, unit="step", disable=not self.verbose) as bar:
            for done, total in self._fit_steps(X, y):
                bar.total = total
                bar.update(done - bar.n)
        return self

    @_docs
    def predict(self, X: Images) -> Any:
        """Find the taught edges of each image. A Dask array gives a lazy result.

        Parameters
        ----------
        $X

        Returns
        -------
        ndarray of bool, or list of them
            In the form of `X`: a map for each image, without its channels, True on edges.
        """
        batch, found = self._read(partial(predictor.edges, thin=self.thin), X)
        return batch.join(found)

    @_docs
    def transform(self, X: Images) -> Any:
        """Find the taught edges of each image, as a step of a pipeline.

        Parameters
        ----------
        $X

        Returns
        -------
        ndarray of bool, or list of them
            The same as `predict`.
        """
        return self.predict(X)

    @_docs
    def predict_proba(self, X: Images) -> Any:
        """Give the probability that each pixel is on a taught edge. A Dask array stays lazy.

        Parameters
        ----------
        $X

        Returns
        -------
        ndarray of float32, or list of them
            In the form of `X`: a map from 0 to 1 for each image, without its channels. It is a
            band round each edge, whatever `thin` is, and 0 at missing pixels.
        """
        batch, found = self._read(predictor.probability, X)
        return batch.join(found)

    @_docs
    def segment(self, X: Images) -> Any:
        """Divide each image into the taught objects, or the regions between the taught lines.

        Parameters
        ----------
        $X

        Returns
        -------
        ndarray of int32, or list of them
            In the form of `X`: labels from 1 for each image. Missing pixels are 0, and so is the
            background if the drawings had one.
        """
        batch, found = self._read(predictor.segments, X)
        return batch.join(found)

    @_docs
    def find_contours(self, X: Images) -> Any:
        """Find the taught edges of each image as curves, along the crest of their probability.

        Parameters
        ----------
        $X

        Returns
        -------
        list of ndarray of shape (n, 2), or list of such lists
            The curves as :func:`find_edge_contours` gives them: one list if `X` is one image, and
            otherwise a list for each.
        """
        batch, found = self._read(predictor.contours, X)
        return batch.join(found)

    @_docs
    def score(self, X: Images, y: Images, sample_weight: ArrayLike | None = None) -> float:
        """Give the F1 score of the edges, pixel for pixel, from counts pooled over the images.

        A line that lies one pixel off earns nothing, so with ``thin=True`` give a search
        ``scoring=make_edge_f1_scorer(tolerance=2.5)``.

        Parameters
        ----------
        $X
        y : array_like or list of array_like
            Drawings as `fit` takes them. Objects are scored by their outlines.
        $sample_weight

        Returns
        -------
        float
            From 0 to 1, as :func:`skpolyedge.metrics.edge_f1_score` gives it.
        """
        truths = self._true_edges(self._check_drawings(y, self._check_images(X)))
        weights = check_weights(sample_weight, len(truths))
        _, found = self._read(partial(predictor.edges, thin=self.thin), X)
        return edge_f1_score(truths, list(map(in_memory, found)), sample_weight=weights)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to one file of 1 or 2 MB, which later releases can read.

        Parameters
        ----------
        path : str or path
            The file's whole name. Its format is NumPy's ``.npz``, without any pickle.

        Returns
        -------
        None
            A file of that name is replaced, and only once the new one is complete.
        """
        check_is_fitted(self)
        self._check_options()
        options = {n: np.asarray(getattr(self, n)).item() for n in _SAVED_OPTIONS}
        if not is_integer(self.random_state):
            options["random_state"] = None
        path = Path(path).resolve()
        if not path.parent.is_dir():
            raise FileNotFoundError(f"path is in a folder that does not exist: {path.parent}")
        if path.exists() and not path.is_file():
            raise ValueError(f"path must name a file; {path} is a folder or a device.")
        draft = path.with_name(f".{secrets.token_hex(8)}.part")
        try:
            draft.write_bytes(files.packed(self._model, options))
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a model that `save` wrote. Nothing in the file is run.

        Parameters
        ----------
        path : str or path
            A file that is damaged, oversized or from a newer release raises a ValueError.

        Returns
        -------
        PolySparseEdgeClassifier
            A fitted estimator with the saved options, `n_jobs` and `verbose` aside.
        """
        with Path(path).open("rb") as file:
            model, options = files.unpacked(file.read(files.LARGEST_FILE + 1), str(path))
        try:
            loaded = cls(**{name: options[name] for name in _SAVED_OPTIONS})
            loaded._check_options()
        except (KeyError, ValueError) as error:
            raise ValueError(f"{path} is damaged: its options are wrong ({error}).") from error
        loaded._adopt(model)
        return loaded

    def _fit_steps(self, X: Images, y: Images) -> Generator[tuple[int, int], None, None]:
        """`fit`, yielding ``(steps done, steps in all)``. Only its very end changes `self`."""
        workers = self._check_options()
        batch = self._check_images(X)
        images = self._inward(batch, None)
        examples = Examples.check(images, self._check_drawings(y, batch), self.target)
        seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        yield 0, self.max_iter
        with Threads(workers) as threads:
            trainer = Trainer(examples, self.max_iter, seed, threads)
            self._adopt((yield from trainer.steps(check_scale(self.scale))))

    def _adopt(self, model: Model) -> None:
        self._model = model
        self.target_, self.scale_, self.n_iter_ = (
            model.target,
            model.preprocessor.scale,
            model.num_steps,
        )
        self.n_channels_ = model.preprocessor.components.shape[1]

    def _check_options(self) -> int:
        """Gives the number of threads."""
        choice("target", self.target, ("auto", *drawings.TARGETS))
        flag("thin", self.thin)
        flag("verbose", self.verbose)
        check_scale(self.scale)
        integer("max_iter", self.max_iter, 1)
        if self.channel_axis is not None:
            integer("channel_axis", self.channel_axis, -4, 3)
        if is_integer(self.random_state):
            integer("random_state", self.random_state, 0, 2**32 - 1)
        elif not isinstance(self.random_state, np.random.RandomState | None):
            raise ValueError(
                "random_state must be an integer, a RandomState or None; "
                f"got {self.random_state!r}."
            )
        return int(effective_n_jobs(checks.check_n_jobs(self.n_jobs)))

    def _check_images(self, X: Images) -> Batch:
        if Batch.split(X, "X", has_channels=self.channel_axis is not None).ndim == 3:
            raise ValueError(
                "X holds volumes, and PolySparseEdgeClassifier takes images. Give a volume slice "
                "by slice, as list(volume). For colour images, write channel_axis=-1."
            )
        return checks.check_images(X, ModelArguments(), self.channel_axis)

    def _check_drawings(self, y: Images, batch: Batch) -> list[Any]:
        if y is None:
            raise ValueError(
                "PolySparseEdgeClassifier requires y to be passed, but the target y is None. "
                "Give a drawing for each image in X."
            )
        return checks.check_targets(y, batch, self.channel_axis, are_maps=True).images

    def _true_edges(self, y: Images) -> list[Any]:
        """What `predict` is scored against, here and by `make_edge_f1_scorer`."""
        check_is_fitted(self)
        batch = Batch.split(y, "y", has_channels=False)
        return [
            drawings.true_edges(in_memory(drawing), self.target_, batch.label(index))
            for index, drawing in enumerate(batch.images)
        ]

    def _inward(self, batch: Batch, taught: int | None) -> list[Any]:
        """Each image as ``(row, column, channel)``, with as many channels as were `taught`."""
        images = [Layout(2, self.channel_axis).inward(image) for image in batch.images]
        wanted = taught or images[0].shape[-1]
        for index, image in enumerate(images):
            if image.shape[-1] != wanted:
                other = "the model was taught with" if taught else f"{batch.label(0)} has"
                raise ValueError(
                    f"{batch.label(index)} has {image.shape[-1]} channel(s), but {other} "
                    f"{wanted}. Every image needs the same channels, along channel_axis."
                )
        return images

    def _read(self, read: Callable[[Model, Any, int], Any], X: Images) -> tuple[Batch, list[Any]]:
        check_is_fitted(self)
        workers, batch = self._check_options(), self._check_images(X)
        images = tqdm(self._inward(batch, self.n_channels_), unit="image", disable=not self.verbose)
        return batch, [read(self._model, image, workers) for image in images]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = []
        return tags

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if "_model" in vars(self):  # As the file has it, so that there is one format to keep.
            state["attributes"]["_model"] = files.packed(self._model, {})
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if (content := vars(self).get("_model")) is not None:
            self._model = files.unpacked(content, "The pickled model")[0]
