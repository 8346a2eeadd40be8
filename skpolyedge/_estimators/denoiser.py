"""The estimator twin of `denoise_polysparse` and `decompose`."""

from operator import attrgetter
from os import PathLike
from typing import Any

from joblib import Memory
from numpy.typing import ArrayLike
from sklearn.utils import Tags

from skpolyedge._estimators.base import PolySparseEstimator
from skpolyedge._estimators.batch import Images
from skpolyedge._estimators.checks import check_targets, note_parameter_maps
from skpolyedge._estimators.docs import estimator_docs
from skpolyedge._estimators.runner import Task
from skpolyedge._estimators.scores import mean_psnr
from skpolyedge._functions import decompose, denoise_polysparse
from skpolyedge._functions.decomposition import Decomposition
from skpolyedge._input.options import DEFAULT_MAX_NUM_ITER, DEFAULT_TOL, Sigma, Spacing, choice
from skpolyedge._input.weights import check_weights


@estimator_docs
class PolySparseDenoiser(PolySparseEstimator):
    """Remove noise from images, as a scikit-learn transformer.

    Each sample is a whole image or volume, which is solved alone. Nothing is learned.

    Parameters
    ----------
    output : {"image", "parameters"}, default="image"
        What `transform` gives for each image: the denoised image, or its parameter maps.
    $model
    $channel_axis
    $scheduling

    See Also
    --------
    denoise_polysparse : The same for one image, as a function.
    PolySparseEdgeDetector : Edges from the same model.

    Examples
    --------
    >>> from skpolyedge import PolySparseDenoiser
    >>> from skpolyedge.datasets import make_piecewise_polynomial
    >>> clean = [make_piecewise_polynomial(random_state=i)[0] for i in range(2)]
    >>> noisy = [make_piecewise_polynomial(noise=20, random_state=i)[0] for i in range(2)]
    >>> [image.shape for image in PolySparseDenoiser().fit_transform(noisy)]
    [(128, 128), (128, 128)]
    >>> PolySparseDenoiser().score(noisy, clean) > 30
    True
    """

    def __init__(
        self,
        *,
        output: str = "image",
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
        self.output = output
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
    def transform(self, X: Images) -> Any:
        """Denoise each image.

        Parameters
        ----------
        $X

        Returns
        -------
        ndarray or list of ndarray
            In the form of `X`: each image denoised, in its shape and units, or with
            ``output="parameters"`` its maps along a new first axis, with any channels last.
        """
        result = self._apply(self._task(), X)
        if self.output == "parameters":
            note_parameter_maps(result)
        return result

    @estimator_docs
    def decompose(self, X: Images) -> Any:
        """Give each image's denoised version and its parameter maps, from one solve.

        Parameters
        ----------
        $X

        Returns
        -------
        Decomposition or list of Decomposition
            One for each image, in the form of `X`; a stack gives a list.
        """
        return self._apply(Task(decompose, _itself), X)

    @estimator_docs
    def score(self, X: Images, y: Images, sample_weight: ArrayLike | None = None) -> float:
        """Give the mean peak signal-to-noise ratio (PSNR) of the denoised images.

        The peak is each clean image's own range, its maximum less its minimum, so the score is
        the same in any units and for any dtype. A fixed peak such as 255 would add a constant,
        and rank options in the same order. `output` has no part in the score.

        Parameters
        ----------
        $X
        y : array_like or list of array_like
            The clean images, none of them constant. Their missing pixels are left out.
        $sample_weight

        Returns
        -------
        float
            The mean over the images, in decibels. Larger is better.
        """
        runner, batch = self._check(X)
        clean = check_targets(y, batch, self.channel_axis, are_maps=False)
        weights = check_weights(sample_weight, len(batch.images))
        return mean_psnr(clean, runner.run(_TASKS["image"], batch.images), weights)

    def _task(self) -> Task:
        return _TASKS[choice("output", self.output, tuple(_TASKS))]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _parameter_maps(image: ArrayLike, **options: Any) -> Any:
    return decompose(image, **options).parameter_maps


def _itself(decomposition: Decomposition) -> Decomposition:
    return decomposition


_TASKS = {
    "image": Task(denoise_polysparse, attrgetter("denoised")),
    "parameters": Task(_parameter_maps, attrgetter("parameter_maps")),
}
