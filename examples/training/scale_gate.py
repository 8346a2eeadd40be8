"""Fit the gate that chooses between the image and its bins.

Each cell's label is the scale whose thin edges lie nearer to the true ones, in fewer pieces.
"""

import numpy as np
import torch
from canvas import Array, Canvas
from joblib import Parallel, delayed
from mixture import KINDS, draw
from numpy.typing import NDArray
from run import Run
from scipy import ndimage
from skimage.morphology import skeletonize
from soft_scenes import mesh, soft, strata
from torch.nn import functional as F

from skpolyedge._edges.centre_lines import centre_lines
from skpolyedge._edges.thresholds import PROBABILITY_LEVELS, grade, hysteresis
from skpolyedge._functions.request import Request
from skpolyedge._model.binning import Binning
from skpolyedge._nn.scales import CELL, COARSE, gate_features, pooled
from skpolyedge._run.coarse import coarse_edges
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads

Mask = NDArray[np.bool_]

_SEED, _COUNT, _SHAPE, _HIDDEN, _STEPS = 2000, 700, (256, 256), 32, 3000
_TOLERANCE = 1.5  # Pixels, beyond the half width of the true band.
_BREAK = 5.0  # What an end or a fork costs where the true line has none, in stray pixels.
_SMOOTH = 0.3  # For each pixel of an outline so soft that bins lose none of it, and waver less.
_TIE = 0.02  # What the bins must gain in a cell, so that a tie goes to the image.
_LOSS_SHARE = 0.5  # A soft outline that is lost weighs twice as much as a stray one.
_SOFT = soft, mesh, strata
_KINDS = [k._replace(image_share=k.image_share * (3 if k.paint in _SOFT else 1)) for k in KINDS]


def example(index: int) -> tuple[Array, Array, Array]:
    """The probability in the image and in its bins, and the true band."""
    canvas = Canvas(np.random.default_rng([_SEED, index]), _SHAPE, 1, np.ones(2))
    view = draw(canvas, _KINDS)
    job = Request(image=view.noisy[..., 0], scale=1).job()
    ((_, fit, _),) = job.fits()
    coarse = coarse_edges(fit.observed.__getitem__, job.shape, job.noise, job.options, Threads())
    return fit.probability, coarse, view.edges * ~fit.holes


def lines(probability: Array) -> Mask:
    centres = centre_lines(Planes.of(probability[..., None], np.float32, Threads()))
    return hysteresis(grade(probability * centres, *PROBABILITY_LEVELS))


def breaks(line: Mask) -> Mask:
    """Ends and forks."""
    return line & (ndimage.convolve(np.uint8(line), np.ones((3, 3), np.uint8)) != 3)


def distances(marks: Mask) -> Array:
    return ndimage.distance_transform_edt(~marks) if marks.any() else np.full(marks.shape, 1e3)


def gains(fine: Mask, coarse: Mask, band: Array) -> Array:
    """What the bins gain at each pixel. Away from a line that they get right, they only lose."""
    truth = skeletonize(band > 0.7)
    if not truth.any():
        return -1.0 * (fine | coarse)
    strays, nearest = ndimage.distance_transform_edt(~truth, return_indices=True)
    tolerance = _TOLERANCE + ndimage.distance_transform_edt(band > 0.5)[*nearest]
    is_whole = (strays < tolerance) & ~ndimage.maximum_filter(breaks(truth), 4 * COARSE)

    def errors(found: Mask) -> Array:
        far = np.minimum((found * strays + truth * distances(found)) / tolerance, 1) ** 2
        return far + _BREAK * (breaks(found) & is_whole)

    is_served = distances(coarse & is_whole) < tolerance + COARSE
    gained = errors(fine) - errors(coarse) + _SMOOTH * (coarse & (tolerance > _TOLERANCE + COARSE))
    return np.where(is_served, gained, -1.0 * (fine | coarse))


def cells(fine: Array, coarse: Array, band: Array) -> tuple[Array, Array]:
    """The features of each cell, and what the bins gain there."""
    enlarged = Binning((COARSE, COARSE)).enlarged(coarse, fine.shape)
    gained = pooled(gains(lines(fine), lines(enlarged), band), CELL, np.add)
    features = gate_features(fine, coarse)
    return features.reshape(-1, features.shape[-1]), ndimage.gaussian_filter(gained, 1).ravel()


def fitted(features: Array, gained: Array, steps: int) -> dict[str, Array]:
    """Logistic regression in which a cell weighs what is at stake."""
    torch.manual_seed(0)
    gained = np.where(gained < 0, _LOSS_SHARE * gained, gained)
    mean, deviation = features.mean(0), features.std(0)
    x, g = torch.from_numpy((features - mean) / deviation), torch.from_numpy(gained - _TIE).float()
    first, second = torch.nn.Linear(x.shape[1], _HIDDEN), torch.nn.Linear(_HIDDEN, 1)
    optimiser = torch.optim.AdamW([*first.parameters(), *second.parameters()], weight_decay=0.03)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 1e-2, total_steps=steps)
    for _ in range(steps):
        rows = torch.randint(len(x), (2048,))
        logits = second(first(x[rows]).relu())[:, 0]
        loss = F.binary_cross_entropy_with_logits(logits, 1.0 * (g[rows] > 0), g[rows].abs())
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    (a, b), (c, d) = ([p.detach().numpy() for p in n.parameters()] for n in (first, second))
    a = a.T / deviation[:, None]
    return {"first": a, "bias": b - mean @ a, "second": c[0], "offset": d}


def make(run: Run) -> None:
    tasks = (delayed(lambda i: cells(*example(i)))(i) for i in range(run.scaled(_COUNT)))
    features, gained = map(np.concatenate, zip(*Parallel(run.workers)(tasks), strict=True))
    np.savez(run.output / "_nn/gate.npz", **fitted(features, gained, run.scaled(_STEPS) + 8))
