"""Thin lines against scikit-image's measures of their shape."""

import numpy as np
import pytest
from scenes import MODES, noisy
from scipy import ndimage
from skimage import measure

from skpolyedge import detect_edges
from skpolyedge._edges.thinning import CREST, LINK, thinned

ROWS, COLUMNS = np.indices((120, 128))
EIGHT = np.ones((3, 3), int)


def num_neighbours(lines):
    return ndimage.correlate(lines.astype(int), EIGHT, mode="constant")[lines] - 1


@pytest.mark.parametrize("seed", range(10))
def test_thinning_joins_and_parts_nothing(seed):
    rng = np.random.default_rng(seed)
    pixels = rng.random((40, 50)) < rng.uniform(0.2, 0.8)
    lines = thinned(CREST * pixels, rng.random(pixels.shape))
    assert lines.sum() < pixels.sum()
    assert pixels[lines].all()
    assert ndimage.label(lines, EIGHT)[1] == ndimage.label(pixels, EIGHT)[1]
    assert measure.euler_number(lines, 2) == measure.euler_number(pixels, 2)


def test_a_link_stays_only_between_ridges():
    roles = np.zeros((14, 12), int)
    roles[2, :], roles[4:, 5] = CREST, CREST
    roles[3, 5], roles[0:2, 9], roles[7, 0] = LINK, LINK, LINK
    lines = thinned(roles, np.ones(roles.shape))
    assert ndimage.label(lines, EIGHT)[1] == 1
    assert lines[3, 5]
    assert not lines[:2].any()


def test_a_fading_staircase_keeps_its_length():
    stairs = np.eye(20, 21) + np.eye(20, 21, 1)
    lines = thinned(CREST * (stairs > 0), np.indices(stairs.shape).sum(0) + 1.0)
    assert lines.any(1).all()
    assert num_neighbours(lines).max() == 2


@pytest.mark.parametrize("options", [{}, {"refine": False}, {"mode": MODES[1]}], ids=str)
@pytest.mark.parametrize("blur", [0, 1.5])
def test_a_closed_object_gets_a_closed_line_one_pixel_wide(blur, options):
    ellipse = np.hypot(ROWS - 58.3, 0.8 * (COLUMNS - 66)) < 35
    lines = detect_edges(
        noisy(ndimage.gaussian_filter(100.0 * ellipse, blur), 5), thin=True, **options
    )
    assert ndimage.binary_fill_holes(lines).sum() == pytest.approx(ellipse.sum(), rel=0.06)
    assert np.mean(num_neighbours(lines) == 2) > (0.9 if options else 0.99)


@pytest.mark.parametrize("degrees", [0, 25, 45, 70])
def test_lines_meet_at_a_junction(degrees):
    angles = (np.arctan2(ROWS - 60.2, COLUMNS - 63.6) + np.radians(degrees)) % (2 * np.pi)
    lines = detect_edges(
        noisy(np.choose(np.digitize(angles, [2, 3.2]), [0, 60, 200]), 8), thin=True
    )
    assert ndimage.label(lines, EIGHT)[1] == 1
    assert ndimage.label(~lines)[1] == 3
