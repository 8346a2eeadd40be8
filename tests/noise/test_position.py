"""Noise that varies across the frame: measured, given as a map, and never invented."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import disc, disc_on_ramp, noisy, outline, rms
from scipy import ndimage
from skimage import data

from skpolyedge import decompose, denoise_polysparse, detect_edges
from skpolyedge._input.image import Image, Layout
from skpolyedge._noise import noise_of

SHAPE = (224, 256)
CLEAN = disc_on_ramp(SHAPE)
ROWS, COLUMNS = np.indices(SHAPE)
LEVELS = {
    "ramp": 4 + 14 * ROWS / SHAPE[0],
    "vignette": 4 + 14 * (np.hypot(ROWS - 90, COLUMNS - 128) / 180) ** 2,
    "mosaic": np.array([[5.0, 10], [14, 7]])[ROWS // 112, COLUMNS // 128],
}


def unit_noise(blur=0):
    noise = ndimage.gaussian_filter(noisy(np.zeros(SHAPE), 1), blur, mode="wrap")
    return noise / noise.std()


@pytest.mark.parametrize("blur", [0, 0.6])
@pytest.mark.parametrize("name", LEVELS)
def test_the_map_is_measured(name, blur):
    result = decompose(CLEAN + LEVELS[name] * unit_noise(blur))
    assert np.median(abs(np.log(result.noise_map / LEVELS[name]))) < 0.1
    assert result.sigma == pytest.approx(rms(LEVELS[name]), rel=0.12)
    away = ~ndimage.binary_dilation(outline(disc(SHAPE)), iterations=3)
    assert detect_edges(result, thin=True)[away].mean() < 0.003


def test_photon_noise_after_flat_field_correction():
    clean, gain = np.where(disc(SHAPE), 400, 60), 1 + 2 * COLUMNS / SHAPE[1]
    result = decompose(np.random.default_rng(0).poisson(clean / gain**2) * gain**2)
    assert np.median(abs(np.log(result.noise_map / (gain * clean**0.5)))) < 0.12


@pytest.mark.parametrize("sigma", [0, 5, 15])
@pytest.mark.parametrize("name", ["camera", "coins", "brick", "text"])
def test_texture_is_not_taken_for_more_noise(name, sigma):
    assert noise_of(Image.check(noisy(getattr(data, name)(), sigma))).position is None


def test_the_map_of_a_volume_is_measured():
    levels = np.linspace(3, 12, 160)[:, None, None, None] * np.ones((48, 64, 1))
    volume = levels * noisy(0 * levels, 1)
    noise = noise_of(Image(volume, None, Layout(3, None)))
    assert np.median(abs(np.log(noise.sigma * noise.relative(volume) / levels))) < 0.1


def test_a_part_of_a_part_has_its_own_piece_of_the_map():
    image = CLEAN + LEVELS["vignette"] * unit_noise()
    noise, values = noise_of(Image.check(image)), image[..., None]
    part = noise.part(slice(30, 200), slice(50, 250)).part(slice(10, 60), slice(5, 90))
    assert_array_equal(part.relative(values[40:90, 55:140]), noise.relative(values)[40:90, 55:140])


def test_a_given_map_is_obeyed_kept_and_stored():
    levels = np.where(COLUMNS < 128, 0.5, 20.0)
    image = CLEAN + 20 * unit_noise()
    result = decompose(image, sigma=levels)
    assert rms((result.denoised - image)[:, :120]) < 1
    assert rms((result.denoised - CLEAN)[:, 136:]) < 5
    expected, levels[:] = levels.copy(), 0
    assert_allclose(pickle.loads(pickle.dumps(result)).noise_map, expected, rtol=1e-5)


def test_a_level_map_is_like_one_number():
    image = noisy(CLEAN[:96, :96], 10)
    from_map = denoise_polysparse(image, sigma=np.full(image.shape, 10))
    assert_allclose(from_map, denoise_polysparse(image, sigma=10), atol=0.01)


def test_one_map_serves_all_channels():
    image = noisy(np.zeros((3, 48, 56)), 5)
    levels = np.linspace(2, 8, 56) * np.ones((48, 1))
    result = decompose(image, sigma=levels, channel_axis=0)
    assert_allclose(result.noise_map, np.broadcast_to(levels, image.shape), rtol=1e-5)
    assert result.outliers.shape == image.shape
