"""Score edge maps, and find the settings at which Canny's detector scores best."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy import ndimage
from skimage import feature
from skimage.morphology import skeletonize

from skpolyedge.metrics import edge_f1_score

Images = list[np.ndarray]
Grid = Mapping[str, Sequence[float]]

# The high threshold is the level that keeps `share` times as many pixels as the reference has.
# Unlike a level, the best share hardly moves with the blur, so one axis can be searched at a time.
SHARES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.15, 1.3, 1.6, 2.0)
CANNY: Grid = {
    "share": SHARES,
    "blur": (0, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6.5, 8),
    "low": (0.2, 0.35, 0.5, 0.65, 0.8, 1),
}
# Sobel's gradient with one threshold. It is thinned too, since a thick line would count against it.
SOBEL: Grid = {"share": SHARES, "blur": (0,), "low": (1,)}


@dataclass
class Truth:
    """Both sides are thinned before they are matched, so a staircase neither gains nor loses."""

    edges: Images
    tolerance: float = 1.5

    def __post_init__(self) -> None:
        self.edges = [skeletonize(edges) for edges in self.edges]

    def f1(self, found: Images) -> float:
        return edge_f1_score(self.edges, [skeletonize(f) for f in found], tolerance=self.tolerance)


def canny(image: np.ndarray, blur: float, low: float, high: float) -> np.ndarray:
    """On a mirrored image, because scikit-image never marks the outermost pixels."""
    padded = np.pad(image, 2, "symmetric")
    return feature.canny(padded, blur, low, high, mode="reflect")[2:-2, 2:-2]


def search(score: Callable[..., float], grid: Grid) -> tuple[float, dict[str, float]]:
    """The best score and its setting, by sweeping one axis at a time until none improves."""
    score = cache(score)
    best = {name: values[len(values) // 2] for name, values in grid.items()}
    while True:
        before = score(**best)
        for name, values in grid.items():
            trials = [best, *(best | {name: value} for value in values)]
            best = max(trials, key=lambda trial: score(**trial))
        if score(**best) == before:
            return before, best


def ridge_strength(image: np.ndarray, blur: float) -> np.ndarray:
    """Canny's detector up to its thresholds, which can then be tried cheaply."""
    smooth = ndimage.gaussian_filter(image, blur)
    gradient = np.hypot(ndimage.sobel(smooth, 0), ndimage.sobel(smooth, 1))
    return gradient * canny(image, blur, 1e-6, 1e-6)


def hysteresis(strength: np.ndarray, low: float, high: float) -> np.ndarray:
    labels, _ = ndimage.label(strength >= low, np.ones((3, 3)))
    return np.isin(labels, labels[strength >= high])


def best_edges(
    truth: Truth, images_at: Callable[[float], Images], grid: Grid
) -> tuple[float, dict[str, float]]:
    """The best F1 of Canny's detector on the images that some denoising strength gives."""

    def ridges_at(blur: float, strength: float = 0) -> Images:
        return [ridge_strength(image, blur) for image in images_at(strength)]

    return best_thresholded(truth, ridges_at, grid)


def best_thresholded(
    truth: Truth, ridges_at: Callable[..., Images], grid: Grid
) -> tuple[float, dict[str, float]]:
    """The best F1 of hysteresis on the thin strength maps that some setting gives."""
    num_true = sum(int(edges.sum()) for edges in truth.edges)
    ridges_at = lru_cache(1)(ridges_at)  # A sweep of the thresholds keeps its strength maps.

    def score(share: float, low: float, **setting: float) -> float:
        ridges = ridges_at(**setting)
        ranked = np.sort(np.concatenate([ridge[ridge > 0] for ridge in ridges]))[::-1]
        high = ranked[min(int(share * num_true), len(ranked) - 1)] if len(ranked) else 1
        return truth.f1([hysteresis(ridge, low * high, high) for ridge in ridges])

    return search(score, grid)
