"""Objects from maps that are made here, so that the answer is known."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.signal import find_peaks

from skpolyedge._objects import peaks
from skpolyedge._objects.readout import objects_of
from skpolyedge._objects.targets import CORE, targets


def cells(seed, shape):
    """Packed, with some left out as ground."""
    rng, seeds = np.random.default_rng(seed), np.zeros(shape, int)
    grid = np.mgrid[*(slice(8, size - 4, 16) for size in shape)].reshape(len(shape), -1)
    seeds[*(grid + rng.integers(-3, 4, grid.shape))] = np.arange(grid.shape[1]) + 1
    labels = seeds[*ndimage.distance_transform_edt(seeds == 0, return_indices=True)[1]]
    return labels * (labels % 4 > 0)


@pytest.mark.parametrize("num_maps", [2, 3])
@pytest.mark.parametrize("shape", [(80, 96), (32, 48, 48)], ids=["image", "volume"])
@pytest.mark.parametrize("seed", range(2))
def test_labels_come_back_from_their_targets(seed, shape, num_maps):
    truth = cells(seed, shape)
    labels = objects_of(targets(truth)[:num_maps], np.zeros(shape, bool), 30, np.ones(len(shape)))
    assert np.array_equal(labels > 0, truth > 0)
    assert labels.max() == len(np.unique(truth)) - 1
    common = np.zeros((truth.max() + 1, labels.max() + 1))
    np.add.at(common, (truth, labels), 1)
    assert common.max(1).sum() > 0.95 * truth.size


def test_the_core_is_0_at_a_contact_and_high_along_a_thin_object():
    rows, columns = np.indices((40, 60))
    line = np.abs(rows - 5 - columns / 3) < 1.8
    assert targets(1 * line)[CORE][line].min() > 0.5
    assert not targets(1 + (columns > 29))[CORE][:, 29:31].any()


@pytest.mark.parametrize("seed", range(3))
def test_peaks_along_a_row_are_the_prominent_ones(seed):
    """There every cut is one pixel long, which is made to count for nine."""
    core = ndimage.gaussian_filter1d(np.random.default_rng(seed).normal(size=900), 3)
    core = np.float32([0, *(0.8 + 0.2 * (core - core.min()) / np.ptp(core)), 0])[None]
    border = np.ones_like(core)
    border[0, find_peaks(core[0])[0]] = 0
    labels = peaks.around_peaks(core, border, np.ones(core.shape, bool), 0, 1 / 9)
    tops = find_peaks(core[0], prominence=peaks._LEAST_CUT / 3)[0]
    assert len(np.unique(labels)) == len(np.unique(labels[0, tops])) == len(tops) > 2
