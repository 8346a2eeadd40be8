"""The 3-D solve against CVXPY, and where the answer is known."""

from itertools import product

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import noisy, rms
from scipy import ndimage, sparse
from skimage.restoration import denoise_tv_chambolle

from skpolyedge import decompose, denoise_polysparse, detect_edges
from skpolyedge._model.spacing import neighbour_factor
from skpolyedge._run import tiles
from skpolyedge._simd.threads import Threads
from skpolyedge._volumes.filters import averaging, correlate, truncated
from skpolyedge._volumes.weights import FITTED
from skpolyedge.datasets import make_piecewise_polynomial

SIGMA = 10
TIGHT = {"num_reweights": 0, "tol": 2e-4, "max_num_iter": 200_000}
CLEAN = make_piecewise_polynomial((24, 28, 33), n_regions=4, random_state=0)[0]
VOLUME = noisy(CLEAN, 20)


def tiny(shape):
    z, y, x = np.indices(shape)
    return noisy(4.0 * z - 3 * x + 60 * (z + y + x > sum(shape) / 2.5), SIGMA)


def sum_of_jumps(channels, shape, degree, weights):
    """From the definition: neighbours' polynomials, restated about their midpoint by fitting."""
    powers = np.array([p for p in product(range(degree + 1), repeat=3) if sum(p) <= degree])
    points = np.random.default_rng(0).uniform(-5, 5, (50, 1, 3))
    lengths = np.where(powers.sum(1) == 1, 7.0, 12.0)[:, None]

    def shift(offset):
        old, new = (np.prod((at / lengths) ** powers, -1) for at in (points, points + offset))
        return np.linalg.lstsq(old, new, rcond=None)[0].round(12)

    voxels = np.arange(np.prod(shape)).reshape(shape)
    total, pick = 0, sparse.identity(voxels.size, format="csc")
    for axis, half in enumerate(np.eye(3) / 2):
        first, second = (pick[:, np.delete(voxels, end, axis).ravel()] for end in (-1, 0))
        parts = [shift(-half) @ (x @ second) - shift(half) @ (x @ first) for x in channels]
        total += weights[axis] * cp.sum(cp.norm(cp.vstack(parts), 2, axis=0))
    return total


def optimum(volume, degree, weights, delta=None):
    """Of ``(slice, row, column, channel)``: the denoised volume, and its sum of jumps."""
    data = volume.reshape(-1, volume.shape[3]).T
    channels = [cp.Variable(((1, 4, 10)[degree], data.shape[1])) for _ in data]
    fitted = cp.vstack([x[0] for x in channels])
    misfit = cp.multiply(np.isfinite(data), fitted - np.nan_to_num(data))
    jumps = sum_of_jumps(channels, volume.shape[:3], degree, weights)
    if delta is None:
        problem = cp.Problem(cp.Minimize(cp.sum_squares(misfit) / 2 + jumps))
    else:
        problem = cp.Problem(cp.Minimize(jumps), [cp.norm(misfit, "fro") <= delta])
    problem.solve(solver=cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND)
    assert problem.status == cp.OPTIMAL
    return fitted.value.T.reshape(volume.shape), jumps.value


@pytest.mark.parametrize(("degree", "channels"), [(0, 1), (1, 1), (2, 1), (1, 2)])
def test_the_constrained_optimum_is_cvxpys(degree, channels):
    volume = np.stack([tiny((4, 5, 6)), 200 - tiny((4, 5, 6))[::-1] / 2][:channels], -1)
    volume[1, 2:4, 1:3] = np.nan
    known = np.isfinite(volume)
    delta, weights = 0.8 * SIGMA * known.sum() ** 0.5, (1 / 2.5, 1, 1.7 / 1.25)
    options = {"spacing": (5, 2, 2.5), "horizontal_weight": 1.7, "channel_axis": -1}
    result = decompose(volume, degree=degree, delta=delta, **options, **TIGHT)
    denoised, jumps = optimum(volume, degree, weights, delta)
    assert result.converged
    assert rms((result.denoised - denoised)[known]) < 0.01 * SIGMA
    maps = result.parameter_maps.reshape(len(result.powers), -1, channels)
    found = sum_of_jumps(
        list(map(cp.Constant, maps.transpose(2, 0, 1))), (4, 5, 6), degree, weights
    )
    assert found.value == pytest.approx(jumps, rel=2e-3)


def test_the_penalised_optimum_is_cvxpys():
    volume = tiny((8, 8, 9))
    denoised, _ = optimum(volume[..., None], 1, [FITTED.alone * neighbour_factor(6) * SIGMA] * 3)
    found = denoise_polysparse(volume, sigma=SIGMA, **TIGHT)
    assert_allclose(found, denoised[..., 0], atol=0.01 * SIGMA)


@pytest.mark.parametrize("has_holes", [False, True])
def test_a_huge_delta_gives_the_least_squares_polynomial(has_holes):
    volume = tiny((4, 5, 6))
    known = np.random.default_rng(1).random(volume.shape) > 0.2 * has_holes
    terms = np.stack([np.ones(volume.shape), *np.indices(volume.shape)[::-1]], -1)
    plane = np.linalg.lstsq(terms[known], volume[known], rcond=None)[0]
    with pytest.warns(UserWarning, match="one polynomial"):
        result = decompose(volume, delta=1e6, mask=known)
    assert_allclose(result.denoised, terms @ plane, atol=1e-3)
    assert_allclose(result.parameter_maps[1:, 2, 2, 2], 7 * plane[1:], atol=1e-3)
    assert not detect_edges(result).any()


def test_a_decomposition_has_four_maps_that_give_the_volume():
    result = decompose(VOLUME.astype(np.float32))
    assert result.powers == ((0, 0, 0), (0, 0, 1), (0, 1, 0), (1, 0, 0))
    assert (result.denoised.dtype, result.converged) == (np.float32, True)
    assert result.sigma == pytest.approx(20, rel=0.05)
    assert_array_equal((result.basis_images * result.parameter_maps).sum(0), result.denoised)


def test_a_ramp_is_found_in_the_slope_maps():
    ramp = np.tensordot([3.0, -5.0, 8.0], np.indices((20, 20, 20)), 1)
    result = decompose(noisy(ramp, 5), refine=False)
    assert_allclose(result.parameter_maps[1:].mean((1, 2, 3)) / 7, [8, -5, 3], atol=0.2)
    assert rms(result.denoised - ramp) < 1


def test_it_beats_slices_and_tuned_total_variation():
    error = rms(denoise_polysparse(VOLUME, refine=False) - CLEAN)
    by_slice = [denoise_polysparse(image, refine=False) for image in VOLUME]
    assert error < 0.9 * rms(by_slice - CLEAN)
    assert error < 0.9 * min(rms(denoise_tv_chambolle(VOLUME, w) - CLEAN) for w in (10, 14, 20))


@pytest.mark.parametrize("order", [(1, 2, 0), (2, 1, 0)])
def test_no_axis_or_direction_is_special(order):
    options, spacing = {"sigma": 20, "refine": False}, np.array([2.0, 1.0, 1.3])
    plain = denoise_polysparse(VOLUME, spacing=spacing, **options)
    turned = denoise_polysparse(
        np.flip(VOLUME).transpose(order), spacing=spacing[[*order]], **options
    )
    assert rms(np.flip(plain).transpose(order) - turned) < 0.05 * 20


@pytest.mark.parametrize("ndim", [2, 3])
def test_spacing_helps_where_the_first_axis_is_coarse(ndim):
    shape = (120, 24, 24) if ndim == 3 else (400, 100)
    scene = make_piecewise_polynomial(shape, n_regions=24, random_state=1)[0]
    clean, spacing = ndimage.gaussian_filter(scene, 1)[::10], np.array([10, 1, 1][:ndim])
    errors = [
        rms(denoise_polysparse(noisy(clean, 25), sigma=25, spacing=s, refine=False) - clean)
        for s in (spacing, 1e-6 * spacing, None)
    ]
    assert errors[0] == pytest.approx(errors[1], rel=1e-3)
    assert errors[0] < 0.95 * errors[2]


@pytest.mark.parametrize("shape", [(1, 30, 40), (2, 30, 40), (30, 1, 40), (30, 40, 2)], ids=str)
def test_a_thin_volume_is_denoised(shape):
    clean = 100.0 * (np.indices(shape).sum(0) > 35)
    assert rms(denoise_polysparse(noisy(clean, 20)) - clean) < 7


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 1, 9), (9, 1, 1), (2, 2, 2)], ids=str)
def test_a_tiny_volume_gives_finite_results(shape):
    result = decompose(noisy(np.zeros(shape), 10))
    assert np.isfinite(result.parameter_maps).all()
    assert detect_edges(result, thin=True).shape == shape


def test_missing_voxels_have_no_say_and_a_lost_slice_is_filled():
    mask = np.random.default_rng(1).random(VOLUME.shape) > 0.1
    mask[10] = False
    denoised = denoise_polysparse(VOLUME, mask=mask)
    assert_array_equal(denoised, denoise_polysparse(np.where(mask, VOLUME, 1e9), mask=mask))
    assert np.median(abs(denoised - CLEAN)[10]) < 4


def test_channels_share_their_edges_on_any_axis():
    faint = noisy(CLEAN[::-1] / 5, 20)[::-1]
    together = denoise_polysparse(np.stack([VOLUME, faint], 1), channel_axis=1, refine=False)
    alone = denoise_polysparse(faint, refine=False)
    assert rms(together[:, 1] - CLEAN / 5) < 0.9 * rms(alone - CLEAN / 5)


def test_blocks_agree_with_the_whole(monkeypatch):
    volume = np.concatenate([VOLUME, VOLUME[::-1]] * 2)
    whole = decompose(volume)
    monkeypatch.setattr(tiles, "BLOCK_SIDE", 32)
    assert 0 < abs(denoise_polysparse(volume) - whole.denoised).max() < 0.1 * 20
    assert np.mean(detect_edges(volume, thin=True) != detect_edges(whole, thin=True)) < 1e-3


def test_threads_do_not_change_a_bit():
    volume = np.concatenate([VOLUME, VOLUME[::-1]] * 2)
    one, three = (decompose(volume, workers=count) for count in (1, 3))
    assert_array_equal(one.parameter_maps, three.parameter_maps)
    assert_array_equal(detect_edges(one, thin=True), detect_edges(one, thin=True, workers=3))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"basis": "standard"}, "no form for a volume.*one at a time"),
        ({"solver": "condat"}, "no form for a volume"),
        ({"degree": 3}, "degree must be from 0 to 2"),
        ({"spacing": (1, 1)}, "each of the 3 axes"),
        ({"spacing": (1, 0, 1)}, "spacing"),
    ],
    ids=str,
)
def test_what_has_no_3d_form_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        denoise_polysparse(VOLUME, **options)


def test_spacing_makes_a_volume_of_what_looks_like_colour():
    with pytest.raises(ValueError, match=r"channel_axis=-1.*spacing"):
        decompose(VOLUME[..., :3])
    assert decompose(VOLUME[..., :3], spacing=(1, 1, 1)).parameter_maps.shape == (4, 24, 28, 3)


@pytest.mark.parametrize("shape", [(1, 2, 3), (6, 5, 37)], ids=str)
def test_the_separable_filter_is_scipys(shape):
    rng = np.random.default_rng(0)
    volume, taps = rng.normal(size=shape), [rng.random(count) for count in (5, 1, 7)]
    expected = volume
    for axis, along in enumerate(taps):
        expected = ndimage.correlate1d(expected, along, axis, mode="constant")
    tables = [truncated(along, size, size) for along, size in zip(taps, shape, strict=True)]
    assert_allclose(correlate(volume, tables, Threads()), expected, atol=1e-12)
    tables = [averaging(along, size) for along, size in zip(taps, shape, strict=True)]
    assert_allclose(correlate(np.ones(shape), tables, Threads()), 1)


def test_hot_voxels_are_set_aside():
    hot = np.random.default_rng(1).random(VOLUME.shape) < 0.005
    result = decompose(np.where(hot, 4000, VOLUME))
    assert result.outliers[hot].mean() > 0.95
    assert rms(result.denoised - CLEAN) < 1.2 * rms(denoise_polysparse(VOLUME) - CLEAN)


def test_photon_noise_is_weighted_and_the_light_is_kept():
    counts = np.random.default_rng(0).poisson(CLEAN**2 / 600).astype(np.uint16)
    blind, even = (denoise_polysparse(counts, sigma=s) for s in (None, counts.mean() ** 0.5))
    assert rms(blind - CLEAN**2 / 600) < rms(even - CLEAN**2 / 600)
    assert blind.mean() == pytest.approx(counts.mean(), rel=1e-3)


def test_a_map_of_sigma_is_obeyed():
    sigma = np.broadcast_to(np.geomspace(4, 40, len(CLEAN))[:, None, None], CLEAN.shape)
    volume = CLEAN + np.random.default_rng(0).normal(0, sigma)
    mapped, even = (denoise_polysparse(volume, sigma=s) for s in (sigma, rms(sigma)))
    assert rms(mapped - CLEAN) < 0.9 * rms(even - CLEAN)


def test_a_clean_volume_is_left_as_it_is():
    assert rms(denoise_polysparse(CLEAN) - CLEAN) < 0.5
    assert_array_equal(denoise_polysparse(np.full((5, 6, 7), 3.0)), 3)
