"""Segments against the regions that a scene was made from."""

import numpy as np
import pytest
from scenes import BASES, disc, disc_on_ramp, noisy
from skimage import data, measure
from sklearn.metrics import adjusted_rand_score

from skpolyedge import segment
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
