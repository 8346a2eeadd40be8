"""The estimator twin of `detect_ridges` and `ridge_probability`."""

from functools import partial
from os import PathLike
from typing import Any

from joblib import Memory

from skpolyedge._estimators.batch import Images
from skpolyedge._estimators.detector import PolySparseEdgeDetector
from skpolyedge._estimators.docs import estimator_docs
from skpolyedge._estimators.runner import Task
from skpolyedge._functions.ridges import checked_ridges, detect_ridges, ridge_probability
from skpolyedge._input.options import DEFAULT_MAX_NUM_ITER, DEFAULT_TOL, Sigma, Spacing, Threshold


@estimator_docs
class PolySparseRidgeDetector(PolySparseEdgeDetector):
    """Find the middles of thin lines in noisy images, as a scikit-learn estimator.

    It is used as :class:`PolySparseEdgeDetector` is, with centre lines in the place of edges.

    Parameters
    ----------
    $black_ridges
    $ridge_thin
    $ridge_threshold
    $ridge_scale
    $model
    $channel_axis
    $scheduling

    See Also
    --------
    detect_ridges : The same for one image, as a function.

    Examples
    --------
    >>> import numpy as np
    >>> from skpolyedge import PolySparseRidgeDetector
    >>> images = np.random.default_rng(0).normal(100, 10, (2, 64, 64))
    >>> images[0, :, 38:43] -= 40
    >>> PolySparseRidgeDetector().predict(images).any(axis=(1, 2)).tolist()
    [True, False]
    """

    def __init__(
        self,
        *,
        black_ridges: bool = True,
        thin: bool = False,
        threshold: Threshold = None,
        scale: float | None = None,
        delta: float | None = None,
        sigma: Sigma = None,
        smoothing: float = 1.0,
        degree: int | None = None,
        num_reweights: int | None = None,
        horizontal_weight: float = 1.0,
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
        self.black_ridges = black_ridges
        self.thin = thin
        self.threshold = threshold
        self.scale = scale
        self.delta = delta
        self.sigma = sigma
        self.smoothing = smoothing
        self.degree = degree
        self.num_reweights = num_reweights
        self.horizontal_weight = horizontal_weight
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
    def decision_function(self, X: Images) -> Any:
        """Give the probability that the middle of a line passes through each pixel.

        Parameters
        ----------
        $X

        Returns
        -------
        ndarray or list of ndarray
            In the form of `X`: a map for each image, without its channels, from 0 to 1.
        """
        probability = partial(ridge_probability, black_ridges=self.black_ridges, thin=self.thin)
        return self._apply(Task(probability, probability), X)

    def _task(self) -> Task:
        options = {name: getattr(self, name) for name in ("black_ridges", "thin", "threshold")}
        checked_ridges(**options)
        return Task(ridges := partial(detect_ridges, **options), ridges)
