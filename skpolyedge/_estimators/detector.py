"""The estimator twin of `detect_edges` and `edge_strength`."""

from functools import partial
from os import PathLike
from typing import Any

from joblib import Memory
from numpy.typing import ArrayLike
from sklearn.utils import Tags

from skpolyedge._estimators.base import PolySparseEstimator
from skpolyedge._estimators.batch import Images
from skpolyedge._estimators.checks import check_targets
from skpolyedge._estimators.docs import estimator_docs
from skpolyedge._estimators.runner import Task
from skpolyedge._estimators.scores import pooled_f1
from skpolyedge._functions import detect_edges, edge_strength
from skpolyedge._input.options import (
    DEFAULT_MAX_NUM_ITER,
    DEFAULT_TOL,
    EdgeOptions,
    Sigma,
    Spacing,
    Threshold,
)
from skpolyedge._input.weights import check_weights


@estimator_docs
class PolySparseEdgeDetector(PolySparseEstimator):
    """Find the edges of noisy images, as a scikit-learn estimator.

    Each sample is a whole image or volume, which is solved alone. Nothing is learned: choose the
    options with a search such as :class:`~sklearn.model_selection.GridSearchCV`.

    Parameters
    ----------
    $mode
    $threshold
    $thin
    $scale
    $model
    $channel_axis
    $scheduling

    See Also
    --------
    detect_edges : The same for one image, as a function.
    skpolyedge.metrics.make_edge_f1_scorer : A score that forgives small shifts.

    Examples
    --------
    Tune the threshold on one image whose edges are known:

    >>> from sklearn.model_selection import GridSearchCV
    >>> from skpolyedge import PolySparseEdgeDetector
    >>> from skpolyedge.datasets import make_piecewise_polynomial
    >>> image, _, edges = make_piecewise_polynomial(noise=20, random_state=0)
    >>> detector = PolySparseEdgeDetector(thin=True)
    >>> search = GridSearchCV(detector, {"threshold": [0.1, 0.9]}, cv=[([0], [0])])
    >>> search.fit([image], [edges]).best_params_
    {'threshold': 0.1}
    >>> search.predict(image).shape
    (128, 128)
    """

    def __init__(
        self,
        *,
        mode: str = "parameters",
        threshold: Threshold = None,
        thin: bool = False,
        scale: float | None = None,
        delta: float | None = None,
        sigma: Sigma = None,
        smoothing: float = 1.0,
        basis: str = "local",
        degree: int | None = None,
        num_reweights: int | None = None,
        horizontal_weight: float = 1.0,
        solver: str = "auto",
        tol: float = DEFAULT_TOL,
        max_num_iter: int = DEFAULT_MAX_NUM_ITER,
        refine: bool | None = None,
        outliers: bool | None = None,
        spacing: Spacing = None,
        channel_axis: int | None = None,
        n_jobs: int | None = None,
        memory: str | PathLike[str] | Memory | None = None,
        verbose: bool = False,
    ) -> None:
        self.mode = mode
        self.threshold = threshold
        self.thin = thin
        self.scale = scale
        self.delta = delta
        self.sigma = sigma
        self.smoothing = smoothing
        self.basis = basis
        self.degree = degree
        self.num_reweights = num_reweights
        self.horizontal_weight = horizontal_weight
        self.solver = solver
        self.tol = tol
        self.max_num_iter = max_num_iter
        self.refine = refine
        self.outliers = outliers
        self.spacing = spacing
        self.channel_axis = channel_axis
        self.n_jobs = n_jobs
        self.memory = memory
        self.verbose = verbose

    @estimator_docs
    def predict(self, X: Images) -> Any:
        """Find the edges of each image.

        Parameters
        ----------
        $X

        Returns
        -------
        ndarray of bool, or list of them
            In the form of `X`: a map for each image, without its channels, True on edges.
        """
        return self._apply(self._task(), X)

    @estimator_docs
    def transform(self, X: Images) -> Any:
        """Find the edges of each image, as a step of a pipeline.

        Parameters
        ----------
        $X

        Returns
        -------
        ndarray of bool, or list of them
            The same as `predict`.
        """
        return self.predict(X)

    @estimator_docs
    def decision_function(self, X: Images) -> Any:
        """Measure how strong an edge each pixel is, before the threshold.

        Parameters
        ----------
        $X

        Returns
        -------
        ndarray or list of ndarray
            In the form of `X`: a map for each image, without its channels, in its units.
        """
        strength = partial(edge_strength, mode=self.mode, thin=self.thin)
        return self._apply(Task(strength, strength), X)

    @estimator_docs
    def score(self, X: Images, y: Images, sample_weight: ArrayLike | None = None) -> float:
        """Give the F1 score of the edges, pixel for pixel, from counts pooled over the images.

        A line that lies one pixel off earns nothing, so with ``thin=True`` give a search
        ``scoring=make_edge_f1_scorer(tolerance=1.5)``.

        Parameters
        ----------
        $X
        y : array_like or list of array_like
            For each image a binary map of the true edges, which is thinned if `thin` is, or a label
            image, whose thin outlines are scored. Masked pixels are left out.
        $sample_weight

        Returns
        -------
        float
            From 0 to 1, as :func:`skpolyedge.metrics.edge_f1_score` gives it.
        """
        runner, batch = self._check(X)
        truth = check_targets(y, batch, self.channel_axis, are_maps=True)
        weights = check_weights(sample_weight, len(batch.images))
        return pooled_f1(truth, runner.run(self._task(), batch.images), weights, self.thin)

    def _task(self) -> Task:
        options = EdgeOptions.check(self.mode, self.thin, self.threshold, self.scale)
        edges = partial(detect_edges, **vars(options))
        return Task(edges, edges)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = []
        return tags
