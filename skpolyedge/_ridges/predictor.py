"""The ridge network in the pipeline. It finds bright lines, and dark ones in the negative."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._edges.centre_lines import centre_lines
from skpolyedge._edges.suppression import half_width
from skpolyedge._edges.thresholds import WEAK, grade
from skpolyedge._input.image import Image
from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Fit
from skpolyedge._nn import probabilities, shipped_network
from skpolyedge._nn.weights import shipped_weights
from skpolyedge._ridges.roughness import middle_of, with_roughness
from skpolyedge._run.shipped import Shipped
from skpolyedge._simd.filters import blur
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads
from skpolyedge._solver.results import Solved

_WIDEST = 14  # Of the lines that the network was trained on, in pixels.
_BLUR = 0.7  # It gives the band's flat top a peak in its middle.
# A line's band keeps this share of its height under this blur.
_ALONG, _LINE_SHARE = 3.5, 0.25


@dataclass(frozen=True)
class Ridges(Shipped):
    black: bool
    thin: bool = False
    output: Literal["probability", "strength", "grades"] = "probability"
    #: Whether a line goes on through missing pixels, for a caller that deals with them itself.
    in_holes: bool = False
    warns_of_doubt = False

    def adapted(self, noise: Any, image: Image) -> Any:
        if image.layout.ndim != 2:
            return noise
        if image.is_lazy:
            import dask

            return dask.delayed(with_roughness, pure=True)(noise, middle_of(image))
        return with_roughness(noise, middle_of(image))

    def maps(self, solved: Solved) -> Floats:
        return probabilities(
            shipped_network("_ridges/ridges.npz"),
            solved,
            polarity=-1 if self.black else 1,
            channels=_bright_components(solved.problem.units.rotation),
            over_axes=_without_lowest,
            in_holes=True,
        )

    def read_out(self, fit: Fit, threads: Threads) -> NDArray[Any]:
        assert fit.probability is not None
        band, planes = fit.probability, Planes.of(fit.probability[..., None], np.float32, threads)
        if self.thin:
            band = band * centre_lines(blur(planes, _BLUR))
        elif self.output != "probability":
            band = half_width(planes).field(0)[..., 0]
        band = band if self.in_holes else np.where(fit.holes, 0, band)
        if self.output == "strength":
            return band * self._contrast(fit)
        if self.output == "probability":
            return band
        # A speck may be as probable as a line, but does not stay so along its length.
        low, high = _levels()
        is_long = blur(planes, _ALONG).field(0)[..., 0] > high * _LINE_SHARE
        return np.minimum(grade(band, low, high), is_long + np.uint8(WEAK))

    def _contrast(self, fit: Fit) -> Floats:
        """How far each pixel stands out of a ground that is wider than any line."""
        filled = np.where(np.isnan(fit.observed), fit.denoised, fit.observed) - fit.noise.offset
        grey = scipy.ndimage.gaussian_filter(filled.mean(-1), 0.7 * fit.scale)
        size = 2 * round(0.75 * _WIDEST * fit.scale) + 1
        return scipy.ndimage.white_tophat(-grey if self.black else grey, size)


def _bright_components(rotation: Floats | None) -> list[int] | None:
    """The principal components that carry brightness. A line of a hue is not dark or bright."""
    if rotation is None:
        return None
    shares = np.abs(rotation.sum(1))
    return np.flatnonzero(shares >= shares.max() / 2).tolist()


def _without_lowest(views: list[Floats]) -> Floats:
    """The mean over a volume's other axes, since no slice shows a wall that lies flat in it."""
    if len(views) < 3:
        return np.max(views, 0)
    return (sum(views) - np.min(views, 0)) / 2


@cache
def _levels() -> NDArray[np.float64]:
    """Where the probability is cut, as examples/training/ridge_model.py chose."""
    return shipped_weights("_ridges/levels.npz")["levels"]
