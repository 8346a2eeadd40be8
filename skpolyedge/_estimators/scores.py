"""The default scores, with one weight for each image."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._estimators.batch import Batch
from skpolyedge._input.edge_maps import channels_last
from skpolyedge.metrics import edge_f1_score
from skpolyedge.metrics._truth import true_edges


def mean_psnr(clean: Batch, denoised: list[Any], weights: NDArray[np.float64]) -> float:
    kept = np.flatnonzero(weights)  # A perfect image scores infinity, which 0 cannot cancel.
    scores = [_psnr(clean.images[i], denoised[i], clean.label(i)) for i in kept.tolist()]
    return float(np.average(scores, weights=weights[kept]))


def pooled_f1(
    truth: Batch, found: list[Any], weights: NDArray[np.float64], thin: bool = False
) -> float:
    return edge_f1_score(true_edges(truth.images, thin=thin), found, sample_weight=weights)


def _psnr(clean: Any, denoised: Any, name: str) -> float:
    """The peak is the clean image's own range, so that neither units nor dtype matter."""
    values = channels_last(clean, None if clean.ndim == 2 else -1, name).reshape(clean.shape)
    known = ~np.isnan(values)
    peak = np.ptp(values[known]) if known.any() else 0
    if peak == 0:
        raise ValueError(
            f"{name} is constant or all missing, so it has no range to measure PSNR against. "
            "Leave it out, or score with a scorer of your own."
        )
    error = np.mean(np.square((values[known] - denoised[known]) / peak))
    return float(-10 * np.log10(error)) if error else np.inf
