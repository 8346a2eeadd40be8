"""Edges that something brighter, a gap or the network's own judgement could hide."""

from dataclasses import replace

import numpy as np
import pytest
from scenes import disc, noisy, outline, share_near
from scipy import ndimage
from skimage.segmentation import find_boundaries

from skpolyedge import decompose, denoise_polysparse, detect_edges, edge_strength

ROWS, COLUMNS = np.indices((160, 170))
RADIUS = np.hypot(ROWS - 80, COLUMNS - 85)
SPOTS = (np.hypot(ROWS % 22 - 11, COLUMNS % 22 - 11) < 4) & (RADIUS < 55)
PHANTOM = 900.0 * (RADIUS < 70) * (1 - (RADIUS / 150) ** 2) + 36 * SPOTS


def blind_to_edges(image):
    result = decompose(image)
    return replace(result, _probability=np.zeros_like(result._probability))


@pytest.mark.parametrize("blur", [0, 1.5])
@pytest.mark.parametrize("thin", [False, True])
def test_a_low_threshold_reveals_clear_steps_whatever_the_network_says(blur, thin):
    result = blind_to_edges(noisy(ndimage.gaussian_filter(PHANTOM, blur), 2))
    assert not detect_edges(result).any()
    edges = detect_edges(result, threshold=0.015, thin=thin)
    assert share_near(outline(SPOTS), edges, 2.3) > 0.9
    assert share_near(edges, outline(SPOTS) | outline(RADIUS < 70), 3 + 2 * blur) > 0.98


def test_it_does_so_in_a_volume_and_not_on_a_steep_wave():
    ball = np.linalg.norm(np.indices((24, 26, 28)) - 12.3, axis=0) < 7
    surfaces = detect_edges(blind_to_edges(noisy(30.0 * ball, 2)), threshold=0.3, thin=True)
    assert share_near(outline(ball), surfaces, 1.5) > 0.95
    wave = blind_to_edges(noisy(100 * np.sin(COLUMNS / 12), 1))
    assert edge_strength(wave).max() < 0.1 * 100 / 12


def test_faint_discs_in_a_bright_body_are_outlined():
    edges = detect_edges(noisy(ndimage.gaussian_filter(PHANTOM, 0.6), 3), thin=True)
    assert share_near(outline(SPOTS), edges, 2.3) > 0.9


@pytest.mark.parametrize("brightness", [20, 200])
def test_a_bright_speck_hides_nothing(brightness):
    cells = (np.hypot(ROWS % 24 - 12, (COLUMNS % 24 - 12) * 1.2) < 7) & (RADIUS > 25)
    clean = ndimage.gaussian_filter(25.0 * cells + 25 * brightness * (RADIUS < 7), 1)
    assert share_near(outline(cells), detect_edges(noisy(clean, 5), thin=True), 2.3) > 0.9


def test_a_soft_mesh_that_fills_the_frame_is_outlined():
    field = noisy(np.zeros((220, 230)), 1, seed=4)
    solid = ndimage.gaussian_filter(field, 5) > ndimage.gaussian_filter(field, 10)
    edges = detect_edges(noisy(40 * ndimage.gaussian_filter(1.0 * solid, 3), 12), thin=True)
    assert share_near(outline(solid), edges, 3) > 0.75
    assert share_near(edges, outline(solid), 3) > 0.85


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("widening", [1, 2, 3])
def test_a_step_across_a_narrow_gap_is_marked_on_one_side(widening, sign):
    inside = disc(ROWS.shape)
    gap = ndimage.maximum_filter(find_boundaries(inside), widening)
    image = np.where(gap, np.nan, noisy(sign * 500.0 * inside + ROWS, 8))
    edges, truth = detect_edges(image, thin=True), find_boundaries(inside, mode="inner")
    assert share_near(truth, edges, 4) > 0.95
    assert edges.sum() < 1.25 * truth.sum()
    assert share_near(truth, wide := detect_edges(image), 4) > 0.95
    assert not (edges | wide)[gap].any()


def test_sparse_samples_get_a_warning_whose_remedy_works():
    inside = disc(ROWS.shape)
    image = np.where((ROWS % 4 == 0) & (COLUMNS % 2 == 0), noisy(500.0 * inside, 8), np.nan)
    with pytest.warns(UserWarning, match="denoise_polysparse"):
        detect_edges(image)
    edges = detect_edges(denoise_polysparse(image), thin=True)
    assert share_near(outline(inside), edges, 4) > 0.9
    assert share_near(edges, outline(inside), 4) > 0.8
