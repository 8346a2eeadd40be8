"""Objects that a user would count, in several sizes and both polarities."""

import numpy as np
import pytest
from scenes import noisy, outline, share_near
from scipy import ndimage
from scipy.spatial import KDTree

from skpolyedge import decompose, detect_edges, segment
from skpolyedge._segments import scores

ROWS, COLUMNS = np.indices((144, 144))
POLARITIES = pytest.mark.parametrize("sign", [1, -1])


def found(labels, truth):
    """The share of the true regions that have more than half of their union with one of ours."""
    common = np.zeros((truth.max() + 1, labels.max() + 1))
    np.add.at(common, (truth, labels), 1)
    is_pair = 3 * common > common.sum(1, keepdims=True) + common.sum(0)
    return is_pair.sum() / len(np.unique(truth))


def grid_of_dots(pitch, radius):
    return np.hypot(ROWS % pitch - pitch / 2 + 0.5, COLUMNS % pitch - pitch / 2 + 0.5) < radius


@POLARITIES
@pytest.mark.parametrize(("pitch", "radius", "blur"), [(9, 2.5, 0.8), (16, 4, 1.5), (24, 9, 1.5)])
def test_each_dot_is_a_region_on_one_ground(pitch, radius, blur, sign):
    dots = grid_of_dots(pitch, radius)
    truth, count = ndimage.label(dots)
    labels = segment(noisy(sign * ndimage.gaussian_filter(100.0 * dots, blur), 2))
    assert labels.max() == count + 1
    assert found(labels, truth) == 1


@POLARITIES
@pytest.mark.parametrize("width", [1.8, 3])
def test_stars_of_every_brightness_are_regions_in_one_sky(width, sign):
    stars = np.mgrid[18:144:36, 18:144:36].reshape(2, -1).T + noisy(np.zeros((16, 2)), 3)
    squares = (ROWS[..., None] - stars[:, 0]) ** 2 + (COLUMNS[..., None] - stars[:, 1]) ** 2
    light = np.exp(-squares / (2 * width**2)) @ np.geomspace(10, 300, 16)
    labels = segment(noisy(sign * light, 1))
    assert len({labels[0, 0], *labels[*stars.round().astype(int).T]}) == labels.max() == 17


@POLARITIES
def test_a_closed_outline_has_a_region_even_if_the_model_would_merge_it(sign, monkeypatch):
    monkeypatch.setattr(scores, "fitted", lambda graph, which: np.full(len(which), -9.0))
    squares = (ROWS % 18 - 8.7) ** 2 + (COLUMNS % 18 - 8.4) ** 2
    peaks = np.geomspace(2, 9, 64).reshape(8, 8).repeat(18, 0).repeat(18, 1)
    result = decompose(noisy(sign * peaks * np.exp(-squares / 7), 1))
    insides, count = ndimage.label(~detect_edges(result, thin=True))
    is_ringed, labels = insides[9::18, 8::18] > 1, segment(result)
    assert count > 20
    assert np.mean(labels[9::18, 8::18][is_ringed] != labels[0, 0]) > 0.95
    assert labels.max() <= 65


@POLARITIES
@pytest.mark.parametrize(("pitch", "width"), [(16, 1), (24, 2), (36, 4)])
def test_cells_between_walls_are_one_region_each(pitch, width, sign):
    centres = np.mgrid[pitch / 2 : 144 : pitch, pitch / 2 : 144 : pitch].reshape(2, -1).T
    centres = noisy(centres, pitch / 6)
    distances, owners = KDTree(centres).query(np.dstack([ROWS, COLUMNS]), 2)
    apart = np.linalg.norm(centres[owners[..., 0]] - centres[owners[..., 1]], axis=-1)
    to_wall = np.diff(distances**2)[..., 0] / (2 * apart)
    walls = ndimage.gaussian_filter(np.clip(width / 2 + 0.5 - to_wall, 0, 1), 0.7)
    labels = segment(noisy(sign * 100 * walls, 4))
    assert found(labels, owners[..., 0]) > 0.95
    assert labels.max() <= 1.05 * len(centres) + 1


@POLARITIES
@pytest.mark.parametrize("radius", [9, 16, 28])
def test_equal_discs_part_at_a_waist_and_an_ellipse_stays_whole(radius, sign):
    apart = np.hypot(ROWS - 36, np.abs(COLUMNS - 71.5) - 0.85 * radius)
    oval = np.hypot(ROWS - 108, (COLUMNS - 72) / 1.85)
    truth = np.where(oval < radius, 3, (apart < radius) * (1 + (COLUMNS > 71)))
    labels = segment(noisy(sign * ndimage.gaussian_filter(100.0 * (truth > 0), 1.2), 10))
    assert labels.max() == 4
    assert found(labels, truth) == 1


@POLARITIES
def test_dim_mottled_nuclei_are_whole_and_their_borders_are_edges(sign):
    nuclei = grid_of_dots(72, 25)
    mottle = ndimage.gaussian_filter(noisy(0 * ROWS, 1, seed=1), 4)
    light = ndimage.gaussian_filter(nuclei * (1 + 0.2 * mottle / mottle.std()), 2.5)
    result = decompose(noisy(sign * light, 0.7))
    labels = segment(result)
    assert labels.max() <= 6  # A dark streak may pass for a seam.
    assert found(labels, ndimage.label(nuclei)[0]) >= 0.8
    assert share_near(outline(labels), detect_edges(result, thin=True), 3) > 0.85


@pytest.mark.parametrize("apart", [1, 3, 35])
@pytest.mark.parametrize("depth", [1, 2])
def test_an_object_a_slice_or_two_deep_is_a_region(depth, apart):
    truth = np.zeros((9, 48, 48), int)
    truth[3 : 3 + depth] = np.hypot(ROWS - 23, COLUMNS - 25)[:48, :48] < 13
    stack = noisy(ndimage.gaussian_filter(80.0 * truth, (0, 1.2, 1.2)), 10)
    labels = segment(stack, spacing=(apart, 1, 1))
    assert labels.max() == 2
    assert np.sum((labels == 2) != truth) < 0.2 * truth.sum()


def test_a_larger_scale_keeps_the_large_object_and_drops_the_specks():
    large = np.hypot(ROWS - 70, COLUMNS - 75) < 40
    specks = grid_of_dots(24, 2) & ~ndimage.binary_dilation(large, iterations=8)
    image = noisy(30.0 * large + 40 * specks, 10)
    assert segment(image, scale=1).max() > 15
    labels = segment(image, scale=8)
    assert labels.max() == 2
    assert np.mean((labels == 2) == large) > 0.97
