"""Detail that fills the frame is not noise, and a wide grain is."""

import numpy as np
import pytest
from PIL import Image as Picture
from PIL import ImageDraw, ImageFont
from scenes import disc, noisy, rms
from scipy import ndimage
from skimage import data

from skpolyedge import decompose, denoise_polysparse, detect_edges, estimate_noise
from skpolyedge._input.image import Image
from skpolyedge._noise import noise_of
from skpolyedge.datasets import make_piecewise_polynomial

SHAPE = (160, 192)
PLAIN = 80.0 + 70 * disc((256, 256))
PATTERNS = {
    "bars": lambda u, v: u % 1 < 0.5,
    "rings": lambda u, v: np.sin(np.pi * np.hypot(u, v)) ** 2,
    "dots": lambda u, v: np.hypot(u % 1 - 0.5, v % 1 - 0.5) < 0.3,
    "chequers": lambda u, v: (u % 1 < 0.5) ^ (v % 1 < 0.5),
}


def pattern(name, period, angle=0.4):
    rows, columns = np.indices(np.multiply(SHAPE, 4)) / 4 - 70
    places = (rows + 1j * columns) * np.exp(1j * angle) / period
    fine = PATTERNS[name](places.real, places.imag)
    return 180 - 100 * fine.reshape(SHAPE[0], 4, SHAPE[1], 4).mean((1, 3))


def page(height, is_hard=False):
    rng, sheet = np.random.default_rng(0), Picture.new("L", SHAPE[::-1])
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(height)
    pen.fontmode = "1" if is_hard else "L"
    for top in np.arange(0, SHAPE[0], 1.2 * height):
        pen.text((0, top), "".join(rng.choice(list("abegijkmrstwAEH23.:   "), 70)), 255, font)
    return np.round(230 - 200 / 255 * np.array(sheet))


def line_art(count=90):
    sheet = Picture.new("L", SHAPE[::-1], 220)
    for ends in np.random.default_rng(0).uniform(0, SHAPE[1], (count, 4)):
        ImageDraw.Draw(sheet).line(list(ends), 40)
    return np.array(sheet, float)


def grain(width, white=0.2, shape=PLAIN.shape, seed=0):
    """Noise of unit deviation, and the white noise that has as much power at frequency zero."""
    rng, total = np.random.default_rng(seed), np.hypot(1, white)
    blurred = ndimage.gaussian_filter(rng.normal(size=shape), width, mode="wrap", axes=(0, 1))
    noise = (blurred / blurred.std() + white * rng.normal(size=shape)) / total
    return noise, np.sqrt(4 * np.pi * width**2 + white**2) / total


@pytest.mark.parametrize("period", [3, 4, 5.5, 8, 12])
@pytest.mark.parametrize("name", PATTERNS)
def test_the_noise_under_a_pattern_is_measured(name, period):
    clean = pattern(name, period)
    assert noise_of(Image.check(noisy(clean, 10))).effective == pytest.approx(10, rel=0.4)
    assert estimate_noise(clean) < 4


@pytest.mark.parametrize("is_hard", [False, True])
@pytest.mark.parametrize("height", [7, 10, 16])
def test_print_is_neither_noise_nor_impulses(height, is_hard):
    clean = page(height, is_hard)
    assert abs(denoise_polysparse(clean) - clean).max() < 1
    result = decompose(noisy(clean, 5), refine=False)
    assert result.sigma == pytest.approx(5, rel=0.25)
    assert result.outliers.mean() < 2e-4


@pytest.mark.parametrize("count", [25, 50, 90])
@pytest.mark.parametrize("sigma", [0, 4, 15, 20, 25])
def test_hard_lines_are_not_noise(sigma, count):
    # Under strong noise the lines could be more of it, and in doubt the estimate is low.
    least = 0.8 if sigma < 20 else 0.55
    assert least * sigma <= estimate_noise(noisy(line_art(count), sigma)) <= 1.2 * sigma


def test_hot_pixels_are_still_found_on_print():
    is_hot = np.random.default_rng(1).random(SHAPE) < 0.002
    outliers = decompose(np.where(is_hot, 4000, noisy(page(14), 3)), refine=False).outliers
    assert outliers[is_hot].mean() > 0.9
    assert not outliers[~is_hot].any()


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("width", [1.5, 2, 2.5, 3.5])
def test_a_wide_grain_is_measured_with_sigma_and_not_overstated_without(width, channels):
    noise, effective = grain(width, shape=(*PLAIN.shape, channels))
    image = Image.check(PLAIN[..., None] + 6 * noise, channel_axis=-1)
    assert noise_of(image, (6,)).effective == pytest.approx(6 * effective, rel=0.3)
    assert noise_of(image).effective.max() < 1.3 * 6 * effective


def test_a_faint_grain_is_removed_if_sigma_is_given():
    image = PLAIN + 0.4 * grain(3)[0]
    assert rms(denoise_polysparse(image, sigma=0.4) - PLAIN) < 0.25


@pytest.mark.parametrize("width", [1.5, 2.5])
def test_a_wide_grain_alone_has_next_to_no_edges_if_sigma_is_given(width):
    assert detect_edges(grain(width)[0], sigma=1, thin=True).mean() < 0.001


@pytest.mark.parametrize("guess", [10, 13, 20])
def test_a_sigma_given_for_white_noise_does_not_make_a_grain_of_texture(guess):
    for clean in data.grass()[:192, :192], PLAIN + 40 * grain(3, 0)[0]:
        assert noise_of(Image.check(noisy(clean, 10)), (guess,)).effective < 1.5 * guess


def test_speckle_is_noise_though_it_is_skewed():
    field = grain(1, 0, seed=1)[0] + 1j * grain(1, 0, seed=2)[0]
    image = PLAIN * abs(field) ** 2 / 2
    assert estimate_noise(image) == pytest.approx(rms(image - PLAIN), rel=0.2)


def test_turning_an_image_does_not_change_its_grain():
    image = 100 + 6 * grain(1, shape=(384, 384))[0]
    assert estimate_noise(np.rot90(image)) == pytest.approx(estimate_noise(image), rel=0.01)


@pytest.mark.parametrize("seed", range(24))
def test_denoising_does_no_harm(seed):
    rng = np.random.default_rng(seed)
    scenes = (
        lambda: pattern(rng.choice(list(PATTERNS)), rng.uniform(3, 12), rng.uniform(0, 3)),
        lambda: page(rng.integers(7, 20), rng.random() < 0.3),
        lambda: make_piecewise_polynomial(SHAPE, random_state=seed)[0],
        lambda: data.camera()[rng.integers(300) :, rng.integers(300) :][: SHAPE[0], : SHAPE[1]],
    )
    clean = scenes[seed % 4]().astype(float)
    noises = (
        lambda sigma: noisy(clean, sigma, seed),
        lambda sigma: clean + sigma * grain(rng.uniform(0.5, 4), shape=SHAPE, seed=seed)[0],
        lambda sigma: rng.poisson(clean.clip(0) * 128 / sigma**2) * sigma**2 / 128,
    )
    image = noises[seed % 3](rng.uniform(6, 30))
    assert rms(denoise_polysparse(image) - clean) < 1.05 * rms(image - clean)
