"""Segments against the regions that a scene was made from."""

import numpy as np
import pytest
from scenes import BASES, disc, disc_on_ramp, noisy
from scipy import ndimage
from skimage import data, measure
from sklearn.metrics import adjusted_rand_score

from skpolyedge import segment
from skpolyedge._run import tiles
from skpolyedge.datasets import make_piecewise_polynomial

ROWS, COLUMNS = np.indices((96, 96))


def agreement(labels, truth):
    return adjusted_rand_score(truth.ravel(), labels.ravel())


@pytest.mark.parametrize("sigma", [0, 15])
@pytest.mark.parametrize("basis", BASES)
def test_a_disc_on_a_ramp_is_two_regions(basis, sigma):
    labels = segment(noisy(disc_on_ramp(), sigma), basis=basis)
    assert labels.max() == 2
    assert agreement(labels, disc()) > 0.98


@pytest.mark.parametrize("seed", range(3))
def test_generated_regions_are_recovered(seed):
    clean, truth, _ = make_piecewise_polynomial(random_state=seed)
    assert agreement(segment(noisy(clean, 15)), truth) > 0.9


@pytest.mark.parametrize(
    "clean",
    [0 * ROWS, 4 * ROWS - 3 * COLUMNS, ((ROWS - 40) ** 2 + (COLUMNS - 55) ** 2) / 20],
    ids=["flat", "ramp", "bowl"],
)
def test_one_polynomial_is_one_region(clean):
    assert (segment(noisy(clean, 10)) == 1).all()


@pytest.mark.parametrize("seed", range(4))
def test_a_crease_parts_two_regions_with_no_sliver_between(seed):
    labels = segment(noisy(3.0 * np.abs(COLUMNS - 47.5), 5, seed))
    assert labels.max() == 2
    assert agreement(labels, COLUMNS > 47) > 0.9


def test_equal_regions_that_do_not_touch_have_their_own_labels():
    labels = segment(noisy(100.0 * ((ROWS // 24 + COLUMNS // 24) % 2), 10))
    assert labels.max() == 16
    assert agreement(labels, ROWS // 24 * 4 + COLUMNS // 24) > 0.99


def test_labels_count_connected_regions_from_one():
    labels = segment(noisy(data.camera()[60:188, 180:308], 10))
    assert labels.dtype.kind == "i"
    assert labels.max() > 5
    assert np.unique(labels).tolist() == list(range(1, labels.max() + 1))
    assert measure.label(labels, connectivity=1).max() == labels.max()
    assert sum(region.area for region in measure.regionprops(labels)) == labels.size


def test_more_smoothing_gives_fewer_regions():
    image = noisy(data.camera()[60:188, 180:308], 10)
    counts = [segment(image, smoothing=smoothing).max() for smoothing in (0.5, 1, 3)]
    assert counts[0] > counts[1] > counts[2]


@pytest.mark.parametrize(("blur", "sigma"), [(1, 1), (2, 5), (3, 15)])
def test_a_blurred_object_is_one_region_of_the_right_area(blur, sigma):
    labels = segment(noisy(ndimage.gaussian_filter(100.0 * disc((96, 96)), blur), sigma))
    assert labels.max() == 2
    assert np.sum(labels == labels[45, 50]) == pytest.approx(disc((96, 96)).sum(), rel=0.05)


def test_textured_cells_that_touch_are_two_regions_on_one_hazy_ground():
    left, right = (np.hypot(ROWS - 48, COLUMNS - centre) < 19 for centre in (30, 66))
    texture = ndimage.gaussian_filter(noisy(0 * ROWS, 40, seed=1), 2)
    light = np.where(right, 70, 110 * left) * (1 + texture / 100)
    light = ndimage.gaussian_filter(light, 1.2) + 0.3 * ndimage.gaussian_filter(light, 8)
    labels = segment(noisy(light, 1))
    assert labels.max() == 3
    assert agreement(labels, np.where(right, 2, left)) > 0.9


@pytest.mark.parametrize("spacing", [(1, 1, 1), (2.5, 1, 1)])
def test_a_noisy_ball_is_one_region(spacing):
    shape = round(36 / spacing[0]), 36, 36
    ball = np.linalg.norm(np.moveaxis(np.indices(shape), 0, -1) * spacing - 17.3, axis=-1) < 12
    labels = segment(noisy(100.0 * ball, 25), spacing=spacing)
    assert labels.max() == 2
    assert agreement(labels, ball) > 0.9


def test_a_hole_joins_a_region_and_opens_no_border():
    image = noisy(disc_on_ramp((96, 96)), 10)
    image[40:50, 16:26] = image[80:90, 80:90] = np.nan
    labels = segment(image)
    assert labels.max() == 2
    assert agreement(labels, disc((96, 96))) > 0.95


@pytest.mark.parametrize("ndim", [2, 3])
def test_regions_run_on_through_tiles(monkeypatch, ndim):
    shape = (200, 230) if ndim == 2 else (30, 44, 48)
    image = make_piecewise_polynomial(shape, n_regions=5, noise=8, random_state=1)[0]
    whole = segment(image)
    monkeypatch.setattr(tiles, "TILE_SIDE", 90)
    monkeypatch.setattr(tiles, "BLOCK_SIDE", 28)
    tiled = segment(image)
    assert agreement(tiled, whole) > 0.98
    assert measure.label(tiled, connectivity=1).max() == tiled.max() <= whole.max() + 1


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (7, 1), (2, 2), (1, 5, 6), (2, 2, 2)])
def test_a_tiny_image_is_labelled(shape):
    assert (segment(np.zeros(shape)) == 1).all()
    assert segment(noisy(np.zeros(shape), 1)).min() == 1


@pytest.mark.parametrize(("blur", "sigma"), [(2, 2), (2.7, 0.5), (2.7, 5), (3.5, 2)])
def test_three_blurred_shapes_are_four_regions(blur, sigma):
    rows, columns = np.indices((160, 160))
    box = (np.abs(rows - 115) < 22) & (np.abs(columns - 45) < 30)
    wedge = (rows > 50) & (columns < 145) & (rows - 50 < 1.4 * (columns - 90))
    clean = 100.0 * (np.hypot(rows - 45, columns - 45) < 26) + 70 * box + 130 * wedge
    assert segment(noisy(ndimage.gaussian_filter(clean, blur), sigma)).max() == 4
