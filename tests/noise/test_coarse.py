"""Noise that is coarser than a pixel, or than a level; and the patterns that only look like it."""

import io

import numpy as np
import PIL.Image
import pytest
from scenes import disc, disc_on_ramp, noisy, outline, rms
from scipy import ndimage
from skimage import data

from skpolyedge import decompose, denoise_polysparse, detect_edges, estimate_noise
from skpolyedge._input.image import Image
from skpolyedge._noise import noise_of

SHAPE = (192, 240)
CLEAN = disc_on_ramp(SHAPE)
ROWS, COLUMNS = np.indices(SHAPE)
AWAY = ~ndimage.binary_dilation(outline(disc(SHAPE)), iterations=8)


def enlarged(image, factor, method):
    size = round(image.shape[1] * factor), round(image.shape[0] * factor)
    return np.array(
        PIL.Image.fromarray(image.astype("f4")).resize(size, PIL.Image.Resampling[method])
    )


def compressed(image, quality):
    file = io.BytesIO()
    PIL.Image.fromarray(image.clip(0, 255).round().astype("u1")).save(file, "JPEG", quality=quality)
    return np.array(PIL.Image.open(file))


@pytest.mark.parametrize("method", ["NEAREST", "BILINEAR", "BICUBIC", "LANCZOS"])
@pytest.mark.parametrize("factor", [2, 2.4, 3, 4])
def test_enlarged_noise_is_measured(factor, method):
    clean = disc_on_ramp((80, 100))
    image = enlarged(noisy(clean, 10), factor, method)
    noise, sigma = (
        noise_of(Image.check(image.round())),
        rms(image - enlarged(clean, factor, method)),
    )
    if factor == 3 and method in ("BICUBIC", "LANCZOS"):  # It could be a smooth texture.
        assert 0.6 * sigma < noise.sigma < 1.15 * sigma
        noise = noise_of(Image.check(image.round()), (sigma,))
    assert noise.sigma == pytest.approx(sigma, rel=0.15)
    # Enlarging leaves the power at low frequencies as it was, in `factor`² times the pixels.
    assert noise.effective == pytest.approx(10 * factor, rel=0.3)


@pytest.mark.parametrize(("factor", "method"), [(3, "NEAREST"), (4, "BICUBIC")])
def test_enlarged_noise_is_removed(factor, method):
    clean = disc_on_ramp((SHAPE[0] // factor, SHAPE[1] // factor))
    result = decompose(enlarged(noisy(clean, 10), factor, method))
    assert rms((result.denoised - enlarged(clean, factor, method))[AWAY]) < 3
    assert detect_edges(result, thin=True)[AWAY].mean() < 0.005


@pytest.mark.parametrize(("sigma", "quality"), [(8, 40), (20, 40), (10, 75), (10, 95)])
def test_the_noise_of_a_colour_jpeg_is_removed(sigma, quality):
    clean = np.dstack([CLEAN, 0.6 * CLEAN + 30, 200 - 0.5 * CLEAN])
    image = compressed(noisy(clean, sigma), quality)
    result = decompose(image, channel_axis=-1)
    assert rms((result.denoised - clean)[AWAY]) < 0.4 * rms((image - clean)[AWAY])
    assert detect_edges(result, thin=True)[AWAY].mean() < 0.005


@pytest.mark.parametrize("sigma", [0, 2])
@pytest.mark.parametrize(
    "name", ["chequers 3", "chequers 4", "chequers 6", "code", "blobs", "waves"]
)
def test_a_fine_pattern_is_not_coarse_noise(name, sigma):
    if name == "code":
        pattern = np.kron(np.random.default_rng(1).random((48, 60)) < 0.5, np.ones((4, 4)))
    elif name == "blobs":
        pattern = ndimage.gaussian_filter(noisy(np.zeros(SHAPE), 1, seed=1), 2) > 0
    elif name == "waves":
        pattern = np.sin(0.4 * ROWS + 0.3 * COLUMNS) / 2
    else:
        pattern = (ROWS // int(name[-1]) + COLUMNS // int(name[-1])) % 2
    assert noise_of(Image.check(noisy(100.0 * pattern, sigma))).effective < 2 * sigma + 3


def test_an_enlarged_texture_is_not_noise():
    assert estimate_noise(enlarged(data.gravel()[:128, :128], 3, "BICUBIC")) < 2


@pytest.mark.parametrize("jitter", [0, 0.2])
def test_a_wall_in_stereo_depth_is_one_plane(jitter):
    wall = 1500 + 2.0 * COLUMNS + 0.7 * ROWS
    depth = np.where(disc(SHAPE), 900, wall)
    image = np.round(2e5 / np.round(noisy(2e5 / depth, jitter))).astype(np.uint16)
    result, on_wall = decompose(image), AWAY & ~disc(SHAPE)
    assert rms((result.denoised - depth)[on_wall]) < 0.4 * rms((image - depth)[on_wall])
    edges = detect_edges(result)
    assert edges[AWAY].mean() < 0.001
    assert edges[outline(disc(SHAPE))].mean() > 0.3
    assert result.noise_map[-1, -1] > 1.4 * result.noise_map[0, 0]


def test_terraces_along_the_rows_are_flattened_too():
    ramp = COLUMNS * 1.0
    levels = np.round(ramp / 8) * 8
    assert rms(denoise_polysparse(levels) - ramp) < 0.4 * rms(levels - ramp)


@pytest.mark.parametrize(("step", "unit"), [(4, 1), (8, 257), (6, 1 / 255)])
def test_the_steps_of_a_posterised_ramp_are_noise(step, unit):
    result = decompose(np.round(CLEAN / step) * step * unit)
    assert result.sigma == pytest.approx(unit * step / 12**0.5, rel=0.05)
    assert rms((result.denoised / unit - CLEAN)[AWAY]) < 0.55 * step / 12**0.5
    assert detect_edges(result)[AWAY].mean() < 0.001


@pytest.mark.parametrize("step", [8, 16, 32])
def test_a_posterised_photograph_is_not_smoothed_away(step):
    clean = data.camera()[60:316, 130:386]
    image = np.round(clean / step) * step
    assert rms(denoise_polysparse(image) - clean) < 1.1 * rms(image - clean)


@pytest.mark.parametrize("name", ["wedge", "rings", "tiles"])
def test_a_drawing_with_evenly_spaced_colours_keeps_its_edges(name):
    colours = np.random.default_rng(0).integers(0, 16, (8, 8))
    drawing = (
        16.0
        * {
            "wedge": COLUMNS // 30,
            "rings": (np.hypot(ROWS - 96, COLUMNS - 120) // 18).clip(max=5),
            "tiles": colours[ROWS // 24, COLUMNS // 30],
        }[name]
    )
    assert abs(denoise_polysparse(drawing) - drawing).max() < 1


@pytest.mark.parametrize("gains", [(0.6, 1, 1, 0.5), (1, 0.8, 0.7, 1), (1, 0.7, 0.7, 0.3)])
def test_a_bayer_mosaic_gets_a_warning_whose_remedy_works(gains):
    raw = noisy(CLEAN * np.reshape(gains, (2, 2))[ROWS % 2, COLUMNS % 2], 8)
    with pytest.warns(UserWarning, match="Bayer mosaic.*channel_axis=-1") as caught:
        estimate_noise(raw)
    assert caught[0].filename == __file__
    planes = np.dstack([raw[i::2, j::2] for i in (0, 1) for j in (0, 1)])
    assert estimate_noise(planes, channel_axis=-1) == pytest.approx(8, rel=0.1)
