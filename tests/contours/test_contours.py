"""Curves against the shapes that a scene was drawn from."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import BASES, noisy, rms
from scipy import ndimage, spatial
from skimage import data

from skpolyedge import decompose, detect_edges, find_edge_contours
from skpolyedge._run import tiles

CENTRE = np.array([31.3, 32.6])
ROWS, COLUMNS = np.indices((64, 64))
TURN = np.array([[np.cos(0.3), np.sin(0.3)], [-np.sin(0.3), np.cos(0.3)]])


def circle(radius):
    return lambda points: np.linalg.norm(points - CENTRE, axis=-1) - radius


def line(points):
    return (points - CENTRE) @ TURN[1]


def square(points):
    return np.abs((points - CENTRE) @ TURN.T).max(-1) - 16


def drawn(distance, blur=0.0, shaded=False):
    """A step of 100 where the signed `distance` is 0, by way of 8 × 8 samples in each pixel."""
    points = np.moveaxis(np.indices((512, 512)) + 0.5, 0, -1) / 8 - 0.5
    inside = np.clip(0.5 - 8 * distance(points), 0, 1)
    fine = 100 * inside + shaded * (points @ (0.3, 0.5) + inside * ((points - 32) @ (0.5, -0.4)))
    return ndimage.gaussian_filter(fine, 8 * blur).reshape(64, 8, 64, 8).mean((1, 3))


def is_closed(curve):
    return (curve[0] == curve[-1]).all()


def area(curve):
    rows, columns = curve.T
    return abs(rows[:-1] @ columns[1:] - rows[1:] @ columns[:-1]) / 2


@pytest.mark.parametrize("shaded", [False, True])
@pytest.mark.parametrize("shape", [circle(10), circle(24), line], ids=["small", "large", "line"])
def test_a_step_is_placed_to_a_small_fraction_of_a_pixel(shape, shaded):
    clean = drawn(shape, shaded=shaded)
    for sigma, error in (0, 0.01), (5, 0.035), (20, 0.09):
        curves = [max(find_edge_contours(noisy(clean, sigma, seed)), key=len) for seed in range(3)]
        assert rms(shape(np.concatenate(curves))) < error


@pytest.mark.parametrize("basis", BASES)
def test_a_disc_is_one_closed_curve_in_order(basis):
    (curve,) = find_edge_contours(noisy(drawn(circle(20)), 5), basis=basis)
    assert curve.dtype == np.float64
    assert is_closed(curve)
    assert np.hypot(*np.diff(curve, axis=0).T).min() > 0.3
    assert area(curve) == pytest.approx(np.pi * 20**2, rel=0.003)


@pytest.mark.parametrize(("blur", "sigma", "radius"), [(0, 20, 10), (1.5, 5, 10), (2.5, 2, 14)])
def test_neither_noise_nor_blur_shrinks_a_disc(blur, sigma, radius):
    clean = drawn(circle(radius), blur)
    curves = [max(find_edge_contours(noisy(clean, sigma, seed)), key=len) for seed in range(8)]
    assert abs(circle(radius)(np.concatenate(curves)).mean()) < 0.025


@pytest.mark.parametrize(("blur", "error"), [(0, 0.15), (1.5, 0.4)])
def test_corners_are_kept(blur, error):
    (curve,) = find_edge_contours(noisy(drawn(square, blur), 3))
    corners = CENTRE + 16 * np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)]) @ TURN
    assert spatial.KDTree(curve).query(corners)[0].max() < error


def test_a_ripple_is_kept_where_the_noise_allows():
    def rippled(points):
        return points[..., 1] - 31.7 - 0.3 * np.sin(points[..., 0] / 2)

    (curve,) = find_edge_contours(noisy(drawn(rippled), 1))
    assert rms(rippled(curve)) < 0.03


@pytest.mark.parametrize("slopes", [(-3, 3), (0, 5)])
def test_a_crease_lies_where_its_planes_cross(slopes):
    across = line(np.stack([ROWS, COLUMNS], -1))
    curve = max(find_edge_contours(noisy(across * np.where(across < 0, *slopes), 2)), key=len)
    assert len(curve) > 45
    assert rms(line(curve)) < 0.15


def test_curves_end_at_a_junction_and_share_it():
    top, left = np.clip(30.3 + 0.5 - ROWS, 0, 1), np.clip(33.8 + 0.5 - COLUMNS, 0, 1)
    curves = find_edge_contours(noisy(200 * top + 100 * (1 - top) * left, 3))
    assert len(curves) == 3
    (junction,) = set.intersection(*({tuple(c[0]), tuple(c[-1])} for c in curves))
    assert_allclose(junction, (30.3, 33.8), atol=0.2)


def test_channels_are_weighed_by_their_noise():
    clean = drawn(circle(20))
    image = np.stack([noisy(clean, 3), noisy(-clean, 40, 1), noisy(0 * clean, 10, 2)])
    (curve,) = find_edge_contours(image, channel_axis=0)
    assert rms(circle(20)(curve)) < 0.025


def test_a_curve_passes_small_holes_and_stops_at_a_large_one():
    image = noisy(drawn(circle(20)), 5)
    known = np.random.default_rng(1).random(image.shape) > 0.1
    (curve,) = find_edge_contours(np.where(known, image, 1e6), mask=known)
    assert is_closed(curve)
    assert rms(circle(20)(curve)) < 0.05
    (curve,) = find_edge_contours(image, mask=ROWS > 24)
    assert curve[:, 0].min() > 24
    assert rms(circle(20)(curve)) < 0.05


@pytest.mark.parametrize("threshold", [None, (0.2, 0.6)])
def test_tiles_leave_no_seam(monkeypatch, threshold):
    radii = np.hypot(*(np.indices((150, 260)) - np.array([75.2, 130.4])[:, None, None]))
    image = noisy(100 * np.clip(60.5 - radii, 0, 1), 5)
    (whole,) = find_edge_contours(image, threshold=threshold)
    monkeypatch.setattr(tiles, "TILE_SIDE", 110)
    (tiled,) = find_edge_contours(image, threshold=threshold)
    assert is_closed(tiled)
    assert rms(np.hypot(*(tiled - (75.2, 130.4)).T) - 60) < 0.03
    assert area(tiled) == pytest.approx(area(whole), rel=2e-4)


def test_a_threshold_chooses_among_the_edges():
    result = decompose(noisy(100.0 * (COLUMNS > 20) + 40.0 * (COLUMNS > 44), 3))
    assert [len(find_edge_contours(result, threshold=t)) for t in (0.25, 0.7)] == [2, 1]


def test_in_a_photograph_the_curves_stay_with_the_edges():
    result = decompose(noisy(data.camera()[60:188, 180:308], 8))
    points = np.concatenate(find_edge_contours(result))
    pixels = np.argwhere(detect_edges(result, thin=True))
    assert np.percentile(spatial.KDTree(pixels).query(points)[0], 97) < 2
    assert np.percentile(spatial.KDTree(points).query(pixels)[0], 95) < 2


def test_units_do_not_matter():
    image = np.round(noisy(drawn(circle(20)), 5))
    (curve,) = find_edge_contours(image)
    assert_array_equal(*find_edge_contours(decompose(image)), curve)
    assert_allclose(*find_edge_contours((image + 1e6) * 2.0**-70), curve, atol=1e-4)


def test_no_edges_give_no_curves():
    for image in np.ones((9, 9)), np.ones((1, 1)), noisy(ROWS + 2 * COLUMNS, 10):
        assert find_edge_contours(image) == []


@pytest.mark.parametrize("shape", [(1, 30), (2, 30), (3, 3), (30, 4), (24, 24)])
def test_any_image_gives_curves_within_its_frame(shape):
    image = np.random.default_rng(0).integers(0, 2, shape) * 100
    for curve in find_edge_contours(image, sigma=1, outliers=False):
        assert len(curve) > 1
        assert ((curve >= -0.5) & (curve <= np.array(shape) - 0.5)).all()


def test_signals_and_volumes_are_refused_with_the_way_out():
    with pytest.raises(ValueError, match="change points"):
        find_edge_contours(np.arange(30))
    with pytest.raises(ValueError, match="marching_cubes"):
        find_edge_contours(np.ones((8, 8, 8)))


def test_an_edge_rounded_to_whole_pixels_is_no_staircase():
    (curve,) = find_edge_contours(line(np.stack([ROWS, COLUMNS], -1)) > 0)
    assert rms(line(curve)) < 0.08
