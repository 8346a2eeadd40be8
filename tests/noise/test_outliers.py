"""Impulses and fill values are left out; lines, corners, stars and heavy-tailed noise are not."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import disc, disc_on_ramp, noisy, outline, rms
from scipy import ndimage
from skimage import data, draw

from skpolyedge import decompose, denoise_polysparse, detect_edges
from skpolyedge._input.image import Image, Layout
from skpolyedge._input.options import ModelArguments, ModelOptions
from skpolyedge._noise import noise_of, without_outliers

SHAPE = (160, 176)
CLEAN = disc_on_ramp(SHAPE)
CHANCE = np.random.default_rng(1).random(SHAPE)


def outliers_of(array):
    image = Image(array[..., None], None, Layout(array.ndim, None))
    found = without_outliers(image, ModelOptions.check(ModelArguments()), noise_of(image))[1]
    return np.zeros(array.shape, bool) if found is None else found[..., 0]


def salted(image, rate):
    return np.where(rate / 2 > CHANCE, 0, np.where(rate > CHANCE, 255, image))


def with_stars(image, blur, peak):
    """Stars 20 pixels apart, each at another place within its pixel."""
    rows, columns = np.indices(SHAPE)
    centres = np.mgrid[15:150:20, 15:170:20].reshape(2, -1).T
    centres = centres + np.random.default_rng(2).random(centres.shape)
    squares = [(rows - row) ** 2 + (columns - column) ** 2 for row, column in centres]
    stars = peak * np.exp(-np.array(squares) / (2 * blur**2)).sum(0)
    return image + stars, stars


@pytest.mark.parametrize("sigma", [0, 3, 10])
@pytest.mark.parametrize("rate", [0.001, 0.02, 0.1])
def test_salt_and_pepper_is_removed(rate, sigma):
    image = salted(noisy(CLEAN, sigma), rate)
    result = decompose(image)
    assert result.outliers[rate > CHANCE].mean() > 0.9
    assert result.outliers[rate <= CHANCE].mean() < 0.001
    assert result.sigma == pytest.approx(sigma, rel=0.15, abs=0.1)
    assert rms(result.denoised - CLEAN) < rms(ndimage.median_filter(image, 3) - CLEAN)


@pytest.mark.parametrize("rate", [0.005, 0.1])
def test_impulses_of_any_value_are_removed(rate):
    image = np.where(
        rate > CHANCE, np.random.default_rng(2).uniform(0, 255, SHAPE), noisy(CLEAN, 3)
    )
    error = denoise_polysparse(image) - CLEAN
    # On the outline itself, nothing can tell to which side a lost pixel belonged.
    away = ~outline(disc(SHAPE))
    assert rms(error[away]) < rms((ndimage.median_filter(image, 3) - CLEAN)[away])


def test_hot_pixels_are_found_in_photon_noise_and_on_the_border():
    counts, hot = np.random.default_rng(0).poisson(CLEAN), CHANCE < 0.001
    hot[0, 0] = hot[-1, 50] = True
    counts[hot] = 65535
    assert_array_equal(outliers_of(counts), hot)


def test_impulses_are_found_in_each_channel():
    clean = np.dstack([CLEAN, CLEAN[::-1], 0.5 * CLEAN + 40])
    hit = np.random.default_rng(3).random(clean.shape) < 0.02
    result = decompose(np.moveaxis(np.where(hit, 255, noisy(clean, 4)), -1, 0), channel_axis=0)
    assert np.mean(np.moveaxis(result.outliers, 0, -1) != hit) < 0.001
    assert rms(np.moveaxis(result.denoised, 0, -1) - clean) < 3


def test_most_flying_pixels_between_two_depths_are_found():
    depth = noisy(np.where(disc(SHAPE), 1000.0, 2000.0), 3)
    flying = outline(disc(SHAPE)) & (CHANCE < 0.08)
    depth[flying] = np.random.default_rng(0).uniform(1200, 1800, flying.sum())
    found = outliers_of(depth)
    assert found[flying].mean() > 0.6
    assert not found[~flying].any()


@pytest.mark.parametrize("rate", [0, 0.05])
@pytest.mark.parametrize("sigma", [0, 3])
def test_lines_corners_and_soft_edges_are_no_impulses(sigma, rate):
    image = np.full(SHAPE, 60.0)
    image[10:13, 10:13] = image[10:30, 30:50] = image[40, 5:170] = 200
    image[draw.line(50, 5, 75, 170)] = image[draw.circle_perimeter(20, 100, 12)] = 200
    rows, columns, share = draw.line_aa(80, 5, 150, 40)
    image[rows, columns] += 140 * share
    image[80:, 96:] += 140 * disc((640, 640)).reshape(80, 8, 80, 8).mean((1, 3))
    found = outliers_of(salted(noisy(image, sigma), rate))
    assert found[rate <= CHANCE].sum() <= 100 * rate


@pytest.mark.parametrize("blur", [0.7, 1.5])
@pytest.mark.parametrize("peak", [60, 3000])
def test_a_blurred_star_keeps_its_light_among_hot_pixels(blur, peak):
    image, stars = with_stars(noisy(np.full(SHAPE, 100.0), 3), blur, peak)
    near = ndimage.maximum_filter(stars, 5) > 0.1 * peak
    hot = (CHANCE < 0.005) & ~near
    result = decompose(np.where(hot, 4000, image))
    assert result.outliers[hot].mean() > 0.95
    assert result.outliers[near].sum() <= 1
    assert (result.denoised - 100)[near].sum() > 0.9 * stars[near].sum()


@pytest.mark.parametrize("kind", ["white", "speckle", "0.02", "0.3", "camera", "coins", "text"])
def test_no_impulses_are_invented(kind):
    random = np.random.default_rng(0)
    if kind in ("camera", "coins", "text"):
        image = getattr(data, kind)()
    elif kind in ("white", "speckle"):
        image = noisy(CLEAN, 10) if kind == "white" else random.exponential(CLEAN)
    else:
        image = random.poisson(float(kind), SHAPE)
    assert outliers_of(image).mean() < 5e-5


def test_a_thread_through_a_volume_is_no_impulse():
    volume = noisy(np.zeros((12, 48, 48)), 1)
    volume[:, 10, 10] = volume[range(12), range(20, 32), 30] = volume[5, 40, 8] = 50
    assert np.argwhere(outliers_of(volume)).tolist() == [[5, 40, 8]]


def test_the_option_decides_whether_impulses_stay():
    image = noisy(CLEAN, 3)
    image[80, 20] = 1000
    for options in {"outliers": False}, {"basis": "standard", "max_num_iter": 50, "tol": 0}:
        result = decompose(image, **options)
        assert not result.outliers.any()
        assert result.denoised[80, 20] > 500
    assert denoise_polysparse(image, delta=480, outliers=True)[80, 20] < 100


@pytest.mark.parametrize("fill", [-9999, -32768, 65535, np.finfo("f4").min, 9.97e36])
@pytest.mark.parametrize("margin", [np.s_[:, :40], np.s_[-1:], np.s_[:, 60:]])
def test_a_fill_value_counts_as_missing(fill, margin):
    image = noisy(CLEAN, 5).astype(np.float32)
    image[margin] = fill
    is_data = image != np.float32(fill)
    result = decompose(image)
    assert_array_equal(result.outliers, ~is_data)
    assert_allclose(result.denoised, denoise_polysparse(image, mask=is_data))
    assert not detect_edges(result)[~is_data].any()


def test_a_fill_value_that_must_stay_gets_a_warning():
    image = noisy(CLEAN, 5)
    image[:20] = -9999
    with pytest.warns(UserWarning, match="-9999.*fill value.*mask"):
        denoise_polysparse(image, outliers=False)


@pytest.mark.parametrize(("inside", "outside"), [(65535, None), (None, 0), (255, None)])
def test_a_saturated_object_and_a_black_ground_are_no_fill(inside, outside):
    ground = noisy(np.full(SHAPE, 30.0 if inside else 30000.0), 2)
    image = np.where(disc(SHAPE), inside or ground, ground if outside is None else outside)
    assert not outliers_of(image).any()
