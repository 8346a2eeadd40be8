"""Noise as sensors make it: white, correlated, growing with brightness, and clipped."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scenes import BASES, assert_traces, disc, disc_on_ramp, noisy, outline, rms
from scipy import ndimage
from skimage import data
from skimage.restoration import calibrate_denoiser

from skpolyedge import decompose, denoise_polysparse, detect_edges, estimate_noise

SHAPE = (192, 208)
CLEAN = disc_on_ramp(SHAPE)
AWAY = ~ndimage.binary_dilation(outline(disc(SHAPE)), iterations=4)


def correlated(sigma, blur):
    noise = ndimage.gaussian_filter(noisy(np.zeros(SHAPE), 1), blur, mode="wrap")
    return noise * sigma / noise.std()


@pytest.mark.parametrize("sigma", [0.01, 1, 15, 200])
def test_white_noise_is_measured(sigma):
    assert estimate_noise(noisy(CLEAN, sigma)) == pytest.approx(sigma, rel=0.04)


@pytest.mark.parametrize("shape", [(12, 12), (16, 16), (17, 40), (3, 500), (500, 1), (40, 40)])
def test_white_noise_is_measured_in_small_and_thin_images(shape):
    assert estimate_noise(noisy(np.zeros(shape), 5)) == pytest.approx(5, rel=0.25)


@pytest.mark.parametrize("name", ["camera", "coins", "moon", "text"])
def test_noise_added_to_a_photograph_is_measured(name):
    assert estimate_noise(noisy(getattr(data, name)(), 20)) == pytest.approx(20, rel=0.08)


@pytest.mark.parametrize("name", ["camera", "coins", "brick", "text", "page"])
def test_the_texture_of_a_clean_photograph_is_not_noise(name):
    image = getattr(data, name)()
    assert estimate_noise(image) < 5
    assert rms(denoise_polysparse(image) - image) < 5


@pytest.mark.parametrize("name", ["grass", "gravel"])
def test_a_photograph_of_nothing_but_texture_keeps_it(name):
    image = getattr(data, name)()[:256, :256]
    assert rms(denoise_polysparse(image) - image) < 0.3 * image.std()


@pytest.mark.parametrize(
    "image",
    [np.zeros(SHAPE), CLEAN, (np.indices(SHAPE) // 8).sum(0) % 2 * 255, data.horse()],
    ids=["zeros", "disc", "chequers", "horse"],
)
def test_a_drawing_has_no_noise(image):
    assert 0 <= estimate_noise(image) <= 1e-4 * np.ptp(image.astype(float))


@pytest.mark.parametrize("blur", [0.5, 0.8, 1.0])
def test_correlated_noise_is_measured_and_removed(blur):
    result = decompose(CLEAN + correlated(10, blur))
    assert result.sigma == pytest.approx(10, rel=0.2)
    assert rms(result.denoised - CLEAN) < 0.35 * 10
    assert_traces(detect_edges(result), disc(SHAPE))


def test_correlated_noise_alone_has_next_to_no_edges():
    assert detect_edges(correlated(10, 0.8)).mean() < 0.001


@pytest.mark.parametrize(("dark", "bright"), [(2, 30), (5, 400), (100, 5000)])
def test_photon_noise_is_removed_without_speckle_in_bright_areas(dark, bright):
    clean = np.where(disc(SHAPE), bright, dark)
    result = decompose(np.random.default_rng(0).poisson(clean))
    assert result.sigma == pytest.approx(clean.mean() ** 0.5, rel=0.15)
    for level in dark, bright:
        assert rms((result.denoised - clean)[AWAY & (clean == level)]) < 0.25 * level**0.5
    edges = detect_edges(result)
    assert edges[AWAY].mean() < 0.001
    assert_traces(edges, disc(SHAPE))


def test_a_faint_edge_in_the_dark_is_found_beside_a_noisy_bright_area():
    columns = np.indices(SHAPE)[1]
    counts = np.random.default_rng(0).poisson(np.choose(columns // 70, [4, 24, 400]))
    assert detect_edges(counts)[:, 68:72].any(1).mean() > 0.95


@pytest.mark.parametrize("level", [0, 255])
@pytest.mark.parametrize("basis", BASES)
def test_the_rest_of_an_image_that_is_two_thirds_saturated_is_denoised(basis, level):
    image = noisy(CLEAN, 10).clip(0, 255).round().astype(np.uint8)
    image[:, 70:] = level
    error = (denoise_polysparse(image, basis=basis) - CLEAN)[:, :66]
    assert estimate_noise(image) == pytest.approx(10, rel=0.1)
    assert rms(error) < 0.4 * 10


def test_noise_that_is_partly_clipped_is_still_removed():
    clean = np.where(disc(SHAPE), 120.0, 0.0)
    denoised = denoise_polysparse(noisy(clean, 15).clip(0, 255))
    assert denoised[AWAY & disc(SHAPE)].std() < 3
    assert denoised[AWAY & ~disc(SHAPE)].std() < 3


def test_a_few_hot_pixels_do_not_change_the_estimate():
    image = noisy(CLEAN, 5)
    image.flat[np.random.default_rng(1).choice(image.size, 10)] = 65535
    assert estimate_noise(image) == pytest.approx(5, rel=0.1)


def test_a_given_sigma_is_used_and_reported():
    image = noisy(CLEAN, 10)
    low, right = decompose(image, sigma=1), decompose(image, sigma=10)
    assert (low.sigma, right.sigma) == (1, 10)
    assert rms(low.denoised - CLEAN) > 5 > 2 > rms(right.denoised - CLEAN)
    assert decompose(image).sigma == estimate_noise(image)


@pytest.mark.parametrize("basis", BASES)
def test_zero_sigma_leaves_the_image_alone(basis):
    image = noisy(disc_on_ramp(), 10)
    assert_allclose(denoise_polysparse(image, sigma=0, basis=basis), image, atol=0.2)


def test_calibrate_denoiser_picks_a_good_smoothing():
    clean = disc_on_ramp((96, 96)) / 255
    image = noisy(clean, 0.1)
    denoiser, (tried, losses) = calibrate_denoiser(
        image, denoise_polysparse, {"smoothing": [0.05, 1.0]}, extra_output=True
    )
    assert tried[np.argmin(losses)] == {"smoothing": 1.0}
    assert rms(denoiser(image) - clean) < 0.06
