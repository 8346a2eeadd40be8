"""segment_objects against the objects that a scene was made from."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scenes import noisy
from scipy import ndimage
from skimage import data
from skimage.measure import regionprops_table

from skpolyedge import decompose, segment_objects
from skpolyedge._run import tiles

ROWS, COLUMNS = np.indices((160, 160))
POLARITIES = pytest.mark.parametrize("sign", [1, -1])


def f1(labels, truth):
    """Objects pair if they share more than half of their union."""
    common = np.zeros((truth.max() + 1, labels.max() + 1))
    np.add.at(common, (truth, labels), 1)
    is_pair = 3 * common > common.sum(1, keepdims=True) + common.sum(0)
    return 2 * is_pair[1:, 1:].sum() / (len(np.unique(truth[truth > 0])) + labels.max())


def nearest(distances, reach):
    return np.where(np.min(distances, 0) < reach, np.argmin(distances, 0) + 1, 0)


def pairs_of_discs(radius=11):
    """Twelve, which overlap two by two."""
    middles = [
        (r, c + s * 0.87 * radius) for r in (28, 80, 132) for c in (42, 118) for s in (-1, 1)
    ]
    return nearest([np.hypot(ROWS - r, COLUMNS - c) for r, c in middles], radius)


def seen(truth, sigma=8):
    return noisy(ndimage.gaussian_filter(60.0 * (truth > 0), 1.1), sigma)


@POLARITIES
@pytest.mark.parametrize("radius", [7, 11, 17])
def test_touching_objects_part_on_a_shaded_ground(radius, sign):
    truth = pairs_of_discs(radius)
    labels = segment_objects(sign * (seen(truth) + COLUMNS / 2))
    assert labels.dtype == np.int32
    assert f1(labels, truth) == 1
    areas = regionprops_table(labels, properties=["area"])["area"]
    assert areas.mean() == pytest.approx(np.count_nonzero(truth) / 12, rel=0.08)


@pytest.mark.parametrize("options", [{}, {"refine": False}])
@pytest.mark.parametrize("dark", [True, False])
def test_dark_objects_says_which_are_wanted(dark, options):
    dots = np.hypot(ROWS % 40 - 20, COLUMNS % 40 - 20) < 9
    image = noisy(60.0 * dots * np.where(COLUMNS < 80, 1, -1), 6)
    truth = ndimage.label(dots & ((COLUMNS >= 80) == dark))[0]
    assert f1(segment_objects(image, dark_objects=dark, **options), truth) == 1


@pytest.mark.parametrize("sigma", [0, 0.3, 10])
@pytest.mark.parametrize(
    "clean",
    [0 * ROWS, ROWS - 0.5 * COLUMNS, 90 * np.exp(-((ROWS - 70) ** 2 + (COLUMNS - 90) ** 2) / 9000)],
    ids=["flat", "ramp", "vignette"],
)
def test_an_empty_field_has_no_objects(clean, sigma):
    assert not segment_objects(noisy(clean, sigma)).any()


@POLARITIES
@pytest.mark.parametrize("norm", [2, np.inf], ids=["disc", "square"])
def test_an_object_far_wider_than_the_network_sees_is_whole(norm, sign):
    truth = 1 * (np.linalg.norm(np.indices((400, 400)) - 195, norm, axis=0) < 150)
    labels = segment_objects(sign * seen(truth))
    assert labels.max() == 1
    assert np.mean(labels != truth) < 0.01


def test_a_ring_keeps_its_hole():
    truth = 1 * (np.abs(np.hypot(ROWS - 80, COLUMNS - 78) - 30) < 10)
    assert np.mean(segment_objects(seen(truth)) != truth) < 0.01


@POLARITIES
def test_packed_rods_part_at_faint_walls(sign):
    along, across = 0.6 * ROWS + 0.8 * COLUMNS - 112, 0.8 * ROWS - 0.6 * COLUMNS - 16
    middles = [(30 * i + 11 * (j % 3 - 1), 11 * j) for i in range(-1, 2) for j in range(-4, 5)]
    distances = [np.hypot(np.maximum(np.abs(along - a) - 10, 0), across - b) for a, b in middles]
    truth, (first, second) = nearest(distances, 6.5), np.sort(distances, 0)[:2]
    body = (truth > 0) * (1 - 0.2 * np.exp(-(((second - first) / 2) ** 2)))
    assert (
        f1(segment_objects(sign * noisy(ndimage.gaussian_filter(90 * body, 0.8), 3)), truth) > 0.9
    )


def test_bands_and_a_wavering_trail_are_whole():
    waver = np.exp(ndimage.gaussian_filter1d(noisy(np.zeros(160), 0.6, seed=2), 2.5))
    offs = [ROWS - row - ((COLUMNS - 80) / 35) ** 2 for row in (20, 32, 50)]
    bands = [np.exp(-((off / 3.4) ** 2) - ((COLUMNS - 80) / 45) ** 16) for off in offs]
    trail = np.exp(-(((ROWS - 90 - COLUMNS / 4) / 2.3) ** 2))
    labels = segment_objects(noisy(70 * (sum(bands) + waver * trail), 3))
    assert labels.max() == 4
    assert f1(labels, nearest(-np.array([*bands, trail]), -0.45)) == 1


@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_trail_that_wavers_is_whole(seed):
    waver = np.exp(ndimage.gaussian_filter1d(noisy(np.zeros(160), 0.8, seed=seed), 2))
    trail = np.exp(-(((ROWS - 90 + COLUMNS / 9) / 2.1) ** 2))
    assert segment_objects(noisy(70 * waver * trail, 5, seed=seed)).max() == 1


def test_a_bright_speck_hides_nothing():
    truth, speck = pairs_of_discs(8), np.hypot(ROWS - 54, COLUMNS - 80) < 5
    image = seen(truth) + ndimage.gaussian_filter(4000.0 * speck, 1)
    assert f1(segment_objects(image), np.where(speck, 13, truth)) > 0.9


def test_the_coins_are_counted():
    assert segment_objects(data.coins()).max() == 24


@pytest.mark.parametrize(
    "colours",
    [[(1, 0, 0), (0, 1, 0.2)], [(-0.5, -1, -0.4)] * 2, [(1, -1, 0)] * 2],
    ids=["two dyes", "a stain", "hue alone"],
)
@pytest.mark.parametrize("sigma", [None, (5, 5, 5)])
def test_colours(colours, sigma):
    truth = pairs_of_discs()
    image = noisy(100 + seen(truth, 0)[..., None] * np.array(colours)[1 * (COLUMNS > 80)], 5)
    labels = segment_objects(np.moveaxis(image, -1, 0), channel_axis=0, sigma=sigma)
    assert f1(labels, truth) == 1


def test_missing_pixels_are_0_and_part_nothing():
    truth = pairs_of_discs(14)
    is_missing = (ROWS == 80) | (np.random.default_rng(0).random(truth.shape) < 0.1)
    labels = segment_objects(seen(truth), mask=~is_missing)
    assert not labels[is_missing].any()
    assert f1(labels, truth * ~is_missing) == 1


def test_a_pixel_that_lacks_one_channel_is_known():
    truth = pairs_of_discs()
    image = noisy(seen(truth, 0)[..., None] * [1, 1, 1], 5)
    image[::3, ::2, 1] = np.nan
    assert np.mean((segment_objects(image, channel_axis=-1) > 0) != (truth > 0)) < 0.015


def test_min_size_follows_the_objects_unless_it_is_given():
    large, crumb = pairs_of_discs(17), np.hypot(ROWS - 54, COLUMNS - 80) < 2.8
    image = seen(large + crumb, 3)
    counts = [segment_objects(image, min_size=size).max() for size in (None, 0, 2000)]
    assert counts == [12, 13, 0]
    assert segment_objects(seen(crumb, 3)).max() == 1


@POLARITIES
@pytest.mark.parametrize("spacing", [(1, 1, 1), (2, 1, 1)])
def test_touching_balls_in_a_volume(spacing, sign):
    points = np.moveaxis(np.indices((28 // spacing[0], 44, 48)), 0, -1) * spacing
    middles = [(14, 13, 15), (14, 13, 31), (13, 33, 24)]
    truth = nearest([np.linalg.norm(points - middle, axis=-1) for middle in middles], 8.7)
    assert f1(segment_objects(sign * seen(truth), spacing=spacing), truth) == 1


def test_an_empty_volume_has_no_objects():
    assert not segment_objects(noisy(np.indices((20, 30, 30)).sum(0), 5)).any()


def test_units_tiles_and_a_decomposition_change_nothing(monkeypatch):
    image = seen(pairs_of_discs())
    labels = segment_objects(image)
    assert np.mean(segment_objects(7 - 1e-4 * image) != labels) < 1e-3
    assert f1(segment_objects(decompose(image)), labels) == 1
    monkeypatch.setattr(tiles, "TILE_SIDE", 90)
    assert_array_equal(segment_objects(image) > 0, labels > 0)


def test_a_larger_scale_finds_large_soft_objects():
    truth = np.kron(pairs_of_discs(), np.ones((3, 3), int))
    image = noisy(ndimage.gaussian_filter(20.0 * (truth > 0), 6), 15)
    assert f1(segment_objects(image, scale=4), truth) == 1


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (7, 1), (2, 2), (3, 200), (2, 2, 2)])
def test_a_tiny_image_is_labelled(shape):
    assert not segment_objects(np.zeros(shape)).any()
    assert segment_objects(noisy(np.zeros(shape), 1)).shape == shape


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"min_size": -1}, "min_size"),
        ({"min_size": 2.5}, "min_size"),
        ({"dark_objects": "yes"}, "dark"),
    ],
)
def test_a_bad_option_is_named(options, name):
    with pytest.raises((TypeError, ValueError), match=name):
        segment_objects(np.zeros((8, 8)), **options)


def test_a_signal_is_refused():
    with pytest.raises(ValueError, match="use segment"):
        segment_objects(np.zeros(50))
