"""Move the edge pixels of one tile onto the edges that the observed data show."""

from dataclasses import replace

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._contours.arcs import normals_and_curvatures, smoothed
from skpolyedge._contours.chains import Chains, Indices
from skpolyedge._contours.corners import with_corners
from skpolyedge._contours.lines import mended
from skpolyedge._contours.linking import Placed
from skpolyedge._contours.profiles import PIXEL_VARIANCE, edge_profiles
from skpolyedge._contours.sides import WINDOW, Band, fit_sides
from skpolyedge._edges import hysteresis
from skpolyedge._edges.thresholds import STRONG
from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Fit

_NUM_ROUNDS = 6
_CLEAR = 2  # Points from a junction.
# Standard deviations of the lens's blur, in pixels. Starting soft lets a far line find its edge.
_SHARPEST, _FIRST_BLUR, _SOFTEST = 0.1, 1.0, 6.0
# The sides are fitted this many pixels beyond three deviations of the blur.
_STEP_MARGIN, _CREASE_MARGIN = 4.0, 10.0
_TRACED_VARIANCE = 0.25  # Of a traced pixel about the edge, which may be on either side of it.
# Neighbours share that error, so together they are no surer than one of them.
_PRIOR_VARIANCE = WINDOW * _TRACED_VARIANCE


def with_pinholes_filled(fit: Fit) -> Fit:
    """The solution as if ŷ had been observed in the holes that are too small to end a curve."""
    holes = fit.holes
    if not holes.any():
        return fit
    small = holes & ~scipy.ndimage.binary_opening(holes, np.ones((3, 3)))
    return replace(fit, observed=np.where(small[..., None], fit.denoised, fit.observed))


def place(grades: NDArray[np.uint8], fit: Fit, core: tuple[slice, ...]) -> Placed:
    """Every line of `grades` that is strong, or may be so beyond the halo round `core`."""
    is_inner = np.zeros(grades.shape, bool)
    is_inner[1:-1, 1:-1] = is_inner[core[0], 1:-1] = is_inner[1:-1, core[1]] = is_inner[core] = True
    kept = hysteresis(np.where(is_inner | (grades == 0), grades, STRONG))
    pixels = np.argwhere(mended(kept))
    chains = Chains.trace(pixels)
    positions = pixels.astype(float)
    if len(chains.nodes):
        points, normals = _fitted(chains, pixels[chains.nodes], fit)
        positions += _meeting_shifts(chains, points, normals, pixels)
    positions = positions.clip(-0.5, np.array(grades.shape) - 0.5)
    return Placed(pixels, positions, hysteresis(grades)[*pixels.T])


def _fitted(chains: Chains, traced: Indices, fit: Fit) -> tuple[Floats, Floats]:
    """The points of the curves and their normals, by fitting and smoothing in turn."""
    places, owners = _nearest_points(chains, traced, fit.denoised.shape[:2])
    values, weights = _samples(fit, places)

    first = traced.astype(float)
    normals, _ = normals_and_curvatures(chains, first, 2.0)
    first = smoothed(chains, first, normals, np.full(len(first), _TRACED_VARIANCE))
    room = _room(chains, owners, np.sum((places - first[owners]) * normals[owners], 1))
    # A blur can be told from a height only if the flat beyond it is in view.
    softest = np.clip(room / 2 - 0.5, _SHARPEST, _SOFTEST) ** 2 + PIXEL_VARIANCE
    blurs = np.minimum(_FIRST_BLUR**2 + PIXEL_VARIANCE, softest)
    points, is_crease = first, np.zeros(len(first), bool)
    for _ in range(_NUM_ROUNDS):
        normals, curvatures = normals_and_curvatures(chains, points)
        deviations = np.sqrt(blurs)
        distances, aside = _offsets(places - points[owners], normals[owners], curvatures[owners])
        reach = 3 * deviations + np.where(is_crease, _CREASE_MARGIN, _STEP_MARGIN)
        # Nothing is known of an edge beyond its end.
        used = (np.abs(distances) < reach[owners]) & ((chains.degrees[owners] == 2) | (aside < 1))
        near = owners[used]
        band = Band(
            np.searchsorted(near, np.arange(len(points) + 1)),
            places[used].astype(float),
            edge_profiles(distances[used], np.abs(normals).max(1)[near], blurs[near]),
            values[used],
            weights[used],
        )
        sides = fit_sides(chains, points, normals, blurs, band)
        is_crease = sides.is_crease

        # The traced line is the prior, and a linearised step holds only within the blur.
        variances = 1 / (sides.information + 1 / _PRIOR_VARIANCE)
        shifts = (
            sides.scores + np.sum((first - points) * normals, 1) / _PRIOR_VARIANCE
        ) * variances
        limit = np.maximum(deviations, 1)
        points = points + shifts.clip(-limit, limit)[:, None] * normals
        variances += np.where(is_crease, 0, _rounding(chains, sides.mixture))
        points = smoothed(chains, points, normals, variances)
        leeway = np.minimum(1.5 + np.where(is_crease, 2, deviations), np.maximum(room / 3, 0.5))
        points = _tethered(points, first, leeway)
        blurs *= 1 + sides.widening.clip(-0.6, 2)
        blurs = blurs.clip(_SHARPEST**2 + PIXEL_VARIANCE, softest)
    return _unblurred(chains, points, np.where(is_crease, PIXEL_VARIANCE, blurs))


def _unblurred(chains: Chains, points: Floats, blurs: Floats) -> tuple[Floats, Floats]:
    """Blur moves a step toward its centre of curvature, by half its variance times curvature."""
    deviations = np.sqrt(blurs)
    normals, curvatures = normals_and_curvatures(chains, points, np.maximum(deviations, 1))
    shifts = np.clip(blurs / 2 * curvatures, -deviations, deviations)
    return with_corners(chains, points - shifts[:, None] * normals, deviations), normals


def _samples(fit: Fit, places: Indices) -> tuple[Floats, Floats]:
    """The observed values in units of the noise, and their weights."""
    level = np.broadcast_to(fit.noise_level(), fit.denoised.shape)[*places.T]
    values = ((fit.observed[*places.T] - fit.noise.offset) / fit.noise.scale).astype(float)
    return np.nan_to_num(values), np.where(np.isnan(values), 0.0, (fit.noise.scale / level) ** 2)


def _offsets(vectors: Floats, normals: Floats, curvatures: Floats) -> tuple[Floats, Floats]:
    """From points to their pixels: the signed distance from the curve, and that along it."""
    (y, x), (down, right) = vectors.T, normals.T
    aside = np.abs(x * down - y * right)
    return y * down + x * right - curvatures / 2 * np.minimum(aside, 1) ** 2, aside


def _nearest_points(
    chains: Chains, traced: Indices, shape: tuple[int, ...]
) -> tuple[Indices, Indices]:
    """The pixels near the curves and the point that is nearest to each, in the order of the points.

    So no pixel beyond another edge is taken for a side of this one. Those at a junction, which
    has three sides, are left out.
    """
    index = np.full(shape, -1)
    index[*traced.T] = np.arange(len(traced))
    distances, nearest = scipy.ndimage.distance_transform_edt(index < 0, return_indices=True)
    owners = index[*nearest]
    used = (distances < 3 * _SOFTEST + _STEP_MARGIN) & (chains.degrees[owners] <= 2)
    order = np.argsort(owners[used], kind="stable")
    return np.argwhere(used)[order], owners[used][order]


def _rounding(chains: Chains, mixture: Floats) -> Floats:
    """The variance that an edge gains from rounding to whole pixels, as in a mask or a depth map.

    Such an edge has no mixed pixels. Otherwise the mixture averages 1/6 for a sharp edge.
    """
    mean = np.mean(
        [mixture[chains.along(step)] for step in range(-WINDOW // 2, WINDOW // 2)], axis=0
    )
    return np.clip(PIXEL_VARIANCE - mean, 0, PIXEL_VARIANCE)


def _room(chains: Chains, owners: Indices, distances: Floats) -> Floats:
    """How far the narrower side of each point reaches, before it is nearer to another edge."""
    extents = np.zeros((len(chains.nodes), 2))
    np.maximum.at(extents.ravel(), 2 * owners + (distances > 0), np.abs(distances))
    return np.max([extents[chains.along(step)] for step in range(-4, 5)], axis=0).min(1)


def _tethered(points: Floats, anchors: Floats, reach: Floats) -> Floats:
    shifts = points - anchors
    return anchors + shifts * (reach / np.maximum(np.hypot(*shifts.T), reach))[:, None]


def _meeting_shifts(chains: Chains, points: Floats, normals: Floats, pixels: Indices) -> Floats:
    """One shift for each pixel. At a junction it leads to where the curves' tangents cross."""
    result = np.zeros(pixels.shape)
    result[chains.nodes] = points - pixels[chains.nodes]
    meets = np.flatnonzero(chains.degrees > 2)
    # Thinning bends the lines where they meet, so each tangent is taken a little way along.
    ahead, behind = (chains.along(step)[meets] for step in (_CLEAR, -_CLEAR))
    clear = np.where(ahead == meets, behind, ahead)
    normals, shifts = normals[clear], points[clear] - pixels[chains.nodes[meets]]
    junctions, which = np.unique(chains.nodes[meets], return_inverse=True)
    projections = normals[:, :, None] * normals[:, None, :]
    grams, sides = np.zeros((len(junctions), 2, 2)), np.zeros((len(junctions), 2, 1))
    # The small multiple of the identity settles tangents that are nearly parallel.
    np.add.at(grams, which, projections + 0.02 * np.eye(2))
    np.add.at(sides, which, projections @ shifts[:, :, None])
    result[junctions] = np.linalg.solve(grams, sides)[..., 0]
    return result
