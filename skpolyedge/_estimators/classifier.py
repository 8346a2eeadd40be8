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
from skpolyedge._input.options import ModelArguments, Spacing, choice, flag, integer, is_integer
from skpolyedge._input.weights import check_weights
from skpolyedge._simd.threads import Threads
from skpolyedge._teaching import drawings, files, marks, predictor
from skpolyedge._teaching.examples import Examples, in_memory
from skpolyedge._teaching.model import Model
from skpolyedge._teaching.preprocessor import check_scale
from skpolyedge._teaching.trainer import Trainer
from skpolyedge._teaching.validation import f1_of, stroke_counts
from skpolyedge.metrics import edge_f1_score

_SAVED_OPTIONS = "target", "thin", "scale", "max_iter", "warm_start", "channel_axis", "random_state"
_IMAGES = """X : array_like or list of array_like
            One image ``(M, N)``, a stack ``(n, M, N)``, or a list or pandas Series of images of
            any sizes. With `channel_axis` each has one more axis. NaN and masked pixels are
            missing data. A volume is a stack of its slices."""


def _docs(method: Any) -> Any:
    method.__doc__ = method.__doc__ and method.__doc__.replace("$X", _IMAGES)
    return estimator_docs(method)


class PolySparseEdgeClassifier(ImageEstimator):
    """Learn what you mean by an edge from a few drawn images, and find it in others.

    `fit` tunes the shipped network that suits the drawings best, that of edges, ridges or objects,
    on varied copies of them. Three crops of 256 × 256 are usually enough, and take about twenty
    seconds on one core; a few strokes take about five. See :doc:`/teaching`.

    Parameters
    ----------
    target : {"auto", "edges", "objects", "scribbles"}, default="auto"
        What the drawings hold: lines of any width, or labelled objects with 0 for background,
        whose outlines are the edges. A filled mask holds objects. "auto" takes marks that are
        long and narrow for lines. "scribbles" are strokes of 1 on the ground, 2 on objects and, if
        you like, 3 on borders between objects, with 0 where nothing is drawn.
    thin : bool, default=False
        Give lines one pixel wide, in place of a band round each edge. It needs no new `fit`.
    scale : float or None, default=None
        How many pixels count as one, from 1 to 64, rounded to a quarter. A larger scale sees
        farther and places edges less exactly. None tries those of 1, 2, 4, 8 and 16 that the
        drawings leave room for, and keeps the one that does best on a part left out.
    max_iter : int, default=500
        The most steps of training, which stops sooner if the part left out stops gaining. Scribbles
        take at most 80, and a warm start 120. The time does not grow with the number of images.
    warm_start : bool, default=False
        Whether `fit` goes on from the last model, at its scale, so that a correction takes
        seconds. Pass all the drawings again, and not only the new ones.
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
    target_ : {"edges", "objects", "scribbles"}
        What the drawings were taken to hold.
    scale_ : float
        The scale that was given or chosen.
    n_channels_ : int
        The number of channels that every image must have.
    n_iter_ : int
        The steps of training that were taken.
    validation_score_ : float
        The F1 on a quarter of the drawings, before training saw it: of the lines, the mean of that
        of outlines and of objects, or of the strokes' pixels. NaN if too little was drawn.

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
        warm_start: bool = False,
        channel_axis: int | None = None,
        n_jobs: int | None = None,
        random_state: int | np.random.RandomState | None = None,
        verbose: bool = False,
    ) -> None:
        self.target = target
        self.thin = thin
        self.scale = scale
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.channel_axis = channel_axis
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @_docs
    def fit(self, X: Images, y: Images) -> Self:
        """Learn from drawings, starting from a shipped network unless `warm_start` is set.

        Parameters
        ----------
        $X
        y : array_like or list of array_like
            A drawing for each image, in its shape without the channels: a map of lines, or labels
            with 0 for background. Masked and NaN pixels were not drawn. Everywhere else, an edge
            that is not drawn counts as one to ignore. Scribbles need only a few strokes.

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

        A volume in a list, as in ``segment([volume])``, gets labels that run through its slices.

        Parameters
        ----------
        $X

        Returns
        -------
        ndarray of int32, or list of them
            In the form of `X`: labels from 1 for each image. Missing pixels are 0, and so is the
            background if the drawings had one.
        """
        batch, found = self._read(predictor.segments, X, volumes=True)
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
            Drawings as `fit` takes them. Objects are scored by their outlines, and scribbles by
            which of their pixels lie in the objects found.
        $sample_weight

        Returns
        -------
        float
            From 0 to 1, as :func:`skpolyedge.metrics.edge_f1_score` gives it.
        """
        drawn = self._check_drawings(y, self._check_images(X))
        weights = check_weights(sample_weight, len(drawn))
        if strokes := self._scribbles_in(drawn):
            pairs = zip(strokes, self._read(predictor.segments, X)[1], strict=True)
            return f1_of(
                [stroke_counts(each, found > 0) for each, found in pairs] * weights[:, None]
            )
        truths = self._true_edges(drawn)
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
        except PermissionError as error:  # It would name the draft.
            raise PermissionError(
                f"Cannot write {path}. It may be open in another program, or read-only."
            ) from error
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
            options = {"warm_start": False} | options  # Format 1 has none.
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
        earlier = vars(self).get("_model") if self.warm_start else None
        images = self._inward(batch, self.n_channels_ if earlier else None)
        components = earlier.preprocessor.components if earlier else None
        examples = Examples.check(images, self._check_drawings(y, batch), self.target, components)
        seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        yield 0, self.max_iter
        with Threads(workers) as threads:
            trainer = Trainer(examples, self.max_iter, threads, earlier)
            self._adopt((yield from trainer.steps(check_scale(self.scale), seed)))

    def _segment_volume(self, volume: Any, spacing: Spacing = None) -> Any:
        return self._read(partial(predictor.segments, spacing=spacing), [volume], volumes=True)[1][
            0
        ]

    def _lines(self, image: Any, **options: Any) -> tuple[Any, Any]:
        """The curves along the taught lines of one image, and their widths in pixels."""
        return self._read(partial(predictor.lines, **options), [image])[1][0]

    def _adopt(self, model: Model) -> None:
        self._model = model
        self.target_, self.n_iter_ = model.target, model.num_steps
        self.scale_ = model.preprocessor.scale
        self.n_channels_ = model.preprocessor.components.shape[1]
        self.validation_score_, self._untaught_score = model.scores

    def _check_options(self) -> int:
        """Gives the number of threads."""
        choice("target", self.target, ("auto", *drawings.TARGETS, "scribbles"))
        flag("thin", self.thin)
        flag("warm_start", self.warm_start)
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

    def _check_images(self, X: Images, *, volumes: bool = False) -> Batch:
        if Batch.split(X, "X", has_channels=self.channel_axis is not None).ndim > 2 + volumes:
            raise ValueError(
                "X holds volumes, which only segment takes. Give a volume slice "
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
        if self._scribbles_in(batch.images):
            raise ValueError(
                "y holds scribbles, which show no outlines to score. Give labelled objects, or use "
                "the classifier's own score."
            )
        target = "edges" if self.target_ == "edges" else "objects"
        return [
            drawings.true_edges(in_memory(drawing), target, batch.label(index))
            for index, drawing in enumerate(batch.images)
        ]

    def _scribbles_in(self, drawn: list[Any]) -> list[Any]:
        """None of them if they are full drawings, on which a scribbled model may be scored too."""
        check_is_fitted(self)
        if self.target_ != "scribbles":
            return []
        values = [drawings.parts(in_memory(drawing))[0] for drawing in drawn]
        return values if marks.are_scribbles(values) else []

    def _inward(self, batch: Batch, taught: int | None) -> list[Any]:
        """Each image as ``(row, column, channel)``, with as many channels as were `taught`."""
        images = [Layout(batch.ndim, self.channel_axis).inward(image) for image in batch.images]
        wanted = taught or images[0].shape[-1]
        for index, image in enumerate(images):
            if image.shape[-1] != wanted:
                other = "the model was taught with" if taught else f"{batch.label(0)} has"
                raise ValueError(
                    f"{batch.label(index)} has {image.shape[-1]} channel(s), but {other} "
                    f"{wanted}. Every image needs the same channels, along channel_axis."
                )
        return images

    def _read(
        self, read: Callable[[Model, Any, int], Any], X: Images, *, volumes: bool = False
    ) -> tuple[Batch, list[Any]]:
        check_is_fitted(self)
        workers, batch = self._check_options(), self._check_images(X, volumes=volumes)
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
            self._adopt(files.unpacked(content, "The pickled model")[0])
