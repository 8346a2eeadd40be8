"""Missing data: masks, NaN and masked arrays."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import BASES, MODES, assert_traces, disc, disc_on_ramp, noisy, outline, rms
from scipy import ndimage

from skpolyedge import (
    decompose,
    denoise_polysparse,
    detect_edges,
    edge_strength,
    estimate_noise,
    segment,
)

SHAPE, SIGMA = (96, 104), 8
CLEAN = disc_on_ramp(SHAPE)
IMAGE = noisy(CLEAN, SIGMA)
MASK = np.ones(SHAPE, bool)
MASK[38:54, 44:62] = MASK[:10, :14] = MASK[82:90, 20:70] = False  # None touches the disc's rim.
HOLED = np.where(MASK, IMAGE, np.nan)
FUNCTIONS = [denoise_polysparse, edge_strength, detect_edges, segment, estimate_noise]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_every_way_to_mark_a_hole_is_the_same_whatever_it_holds(function):
    expected = function(HOLED)
    for junk in 0, -1e30, np.inf, np.nan:
        image = np.where(MASK, IMAGE, junk)
        assert_array_equal(function(image, mask=MASK), expected)
        assert_array_equal(function(np.ma.array(image, mask=~MASK)), expected)
    for mask in MASK.astype(int), MASK.astype(np.uint8) * 255, MASK.tolist():
        assert_array_equal(function(IMAGE, mask=mask), expected)
    top = np.indices(SHAPE)[0] < 45
    assert_array_equal(function(np.where(top, HOLED, IMAGE), mask=MASK | top), expected)


@pytest.mark.parametrize("basis", BASES)
def test_a_mask_of_all_true_changes_nothing(basis):
    expected = decompose(IMAGE, basis=basis).parameter_maps
    masked = decompose(IMAGE, basis=basis, mask=np.ones(SHAPE, bool))
    assert_array_equal(masked.parameter_maps, expected)
    assert_array_equal(decompose(np.ma.array(IMAGE), basis=basis).parameter_maps, expected)


@pytest.mark.parametrize("basis", BASES)
def test_holes_are_filled_and_are_not_edges(basis):
    result = decompose(HOLED, basis=basis)
    assert type(result.denoised) is np.ndarray
    assert rms((result.denoised - CLEAN)[~MASK]) < 0.6 * SIGMA
    assert result.delta == pytest.approx(np.linalg.norm((IMAGE - result.denoised)[MASK]))
    for mode in MODES:
        assert not edge_strength(result, mode=mode)[~MASK].any()
        edges = detect_edges(result, mode=mode)
        assert edges[outline(MASK)].mean() < 0.01
    assert_traces(detect_edges(result), disc(SHAPE), 0.95)
    assert np.mean((segment(result) == 2) == disc(SHAPE)) > 0.995


@pytest.mark.parametrize("basis", BASES)
def test_one_nan_leaves_the_rest_unharmed(basis):
    image = IMAGE.copy()
    image[45, 50] = np.nan
    change = denoise_polysparse(image, basis=basis) - denoise_polysparse(IMAGE, basis=basis)
    change[40:51, 45:56] = 0
    assert np.abs(change).max() < 0.1 * SIGMA


def test_a_depth_map_with_holes_keeps_its_planes():
    rows, columns = np.indices(SHAPE)
    clean = 2000 + 6.0 * rows + 3.0 * columns - 300 * disc(SHAPE)
    mask = MASK & (np.random.default_rng(1).random(SHAPE) > 0.05)
    depth = np.where(mask, noisy(clean, 3), 0).round().astype(np.uint16)
    result = decompose(depth, mask=depth > 0)
    away = ~ndimage.binary_dilation(outline(disc(SHAPE)), iterations=2)
    assert rms((result.denoised - clean)[mask]) < 1.5
    assert rms((result.denoised - clean)[away & ~mask]) < 3
    assert_traces(detect_edges(result), disc(SHAPE))


@pytest.mark.parametrize("share", [0.1, 0.5, 0.8])
def test_scattered_holes_leave_the_noise_measured_and_removed(share):
    mask = np.random.default_rng(1).random(SHAPE) > share
    result = decompose(IMAGE, mask=mask)
    away = ~ndimage.binary_dilation(outline(disc(SHAPE)), iterations=4)
    assert result.sigma == pytest.approx(SIGMA, rel=0.25)
    assert rms((result.denoised - CLEAN)[away]) < 0.5 * SIGMA
    assert detect_edges(result)[away].mean() < 0.002


@pytest.mark.parametrize("lines", [np.s_[::2], np.s_[:, ::2], np.s_[::2, ::2]], ids=str)
def test_an_image_known_on_a_lattice_is_denoised(lines):
    mask = np.zeros(SHAPE, bool)
    mask[lines] = True
    result = decompose(IMAGE, mask=mask)
    assert result.sigma == pytest.approx(SIGMA, rel=0.25)
    assert rms((result.denoised - CLEAN)[mask]) < 0.6 * SIGMA


def test_the_noise_is_measured_only_under_the_mask():
    left = np.indices(SHAPE)[1] < 52
    image = noisy(CLEAN, np.where(left, 3, 30))
    assert estimate_noise(image, mask=left) == pytest.approx(3, rel=0.1)
    assert estimate_noise(image, mask=~left) == pytest.approx(30, rel=0.1)


@pytest.mark.parametrize(
    "window", [np.s_[20:36], np.s_[:12], np.s_[26:42], np.s_[:, 100:130], np.s_[90:110, 70:90]]
)
def test_a_small_window_in_a_large_image_is_denoised(window):
    # Noise is measured on a sample of patches, which must not miss the only data there is.
    image = np.full((900, 900), np.nan)
    image[window] = noisy(np.full(image[window].shape, 100.0), SIGMA)
    assert estimate_noise(image) == pytest.approx(SIGMA, rel=0.2)


@pytest.mark.parametrize("basis", BASES)
def test_one_known_pixel_fills_the_image(basis):
    image = np.full((9, 11), np.nan)
    image[2, 7] = 42
    assert_allclose(denoise_polysparse(image, basis=basis), 42)
    assert not detect_edges(image, basis=basis).any()


def test_a_colour_mask_may_leave_out_the_channels():
    image = noisy(np.stack([CLEAN, 255 - CLEAN, CLEAN / 2]), SIGMA)
    expected = denoise_polysparse(np.where(MASK, image, np.nan), channel_axis=0)
    for mask in MASK, np.stack([MASK] * 3):
        assert_array_equal(denoise_polysparse(image, mask=mask, channel_axis=0), expected)


@pytest.mark.parametrize("basis", ["local", "standard"])
@pytest.mark.parametrize("hole", [np.s_[10:40, 30:70, 0], np.s_[..., 0]], ids=["part", "all"])
def test_a_hole_in_one_channel_leaves_the_others_their_edges(hole, basis):
    clean = np.stack([CLEAN, 255 - CLEAN, CLEAN], axis=-1)
    image = noisy(clean, SIGMA)
    image[hole] = np.nan
    result = decompose(image, basis=basis, channel_axis=-1)
    assert np.isfinite(result.denoised).all()
    assert rms((result.denoised - clean)[..., 1:]) < 0.4 * SIGMA
    assert_traces(detect_edges(result), disc(SHAPE), 0.95)
