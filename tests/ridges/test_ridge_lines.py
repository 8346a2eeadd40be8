"""Curves and widths from ideal probabilities, against the shapes that were drawn."""

import numpy as np
import pytest
from scipy import ndimage, special
from skimage.morphology import thin

from skpolyedge._ridges import measured_lines, profiles

ROWS, COLUMNS = np.indices((96, 96))


def to_segment(start, end):
    """The distance of each pixel, in complex numbers row + 1j * column."""
    along = ((ROWS + 1j * COLUMNS - start) / (end - start)).real.clip(0, 1)
    return np.abs(ROWS + 1j * COLUMNS - start - along * (end - start))


def bar(distance, width):
    return special.ndtr((width / 2 - distance) / 0.5)


def measure(distance, image=None, **options):
    image = bar(distance, 4) if image is None else image
    band = np.clip(1.5 - distance, 0, 1)
    return measured_lines(thin(band > 0.5), band, np.atleast_3d(image), **options)


def length(curve):
    return np.hypot(*np.diff(curve, axis=0).T).sum()


@pytest.mark.parametrize("width", [2.5, 5, 12])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_image_and_not_the_probability_places_a_line_of_either_polarity(width, sign):
    radii = np.hypot(ROWS - 47.3, COLUMNS - 48.1)
    (ring,), (widths,) = measure(np.abs(radii - 30.5), sign * bar(np.abs(radii - 30), width))
    assert np.array_equal(ring[0], ring[-1])
    np.testing.assert_allclose(np.hypot(*(ring - (47.3, 48.1)).T), 30, atol=0.1)
    np.testing.assert_allclose(widths, width, rtol=0.05)


def test_a_line_between_unlike_grounds_is_not_drawn_to_the_brighter():
    image = np.select([COLUMNS < 45, COLUMNS < 51], [0, 1], 0.6)
    (curve,), (widths,) = measure(np.abs(COLUMNS - 48.0), ndimage.gaussian_filter(image, 1))
    np.testing.assert_allclose(curve[:, 1], 47.5, atol=0.1)
    np.testing.assert_allclose(widths, 6, rtol=0.05)


def test_the_width_follows_a_taper():
    distance = np.abs(COLUMNS - 40.3)
    (curve,), (widths,) = measure(distance, bar(distance, 3 + ROWS / 12))
    np.testing.assert_allclose(widths, 3 + curve[:, 0] / 12, rtol=0.07)


def test_close_neighbours_keep_their_own_widths():
    distance = np.abs((COLUMNS + 0.3) % 8 - 4)
    curves, widths = measure(distance, bar(distance, 3), black_ridges=False)
    assert len(curves) == 12
    np.testing.assert_allclose(np.concatenate(widths), 3, rtol=0.07)


def test_curves_share_their_junction_and_keep_their_width_in_it():
    ends = 8 + 48j, 80 + 10j, 80 + 85j
    curves, widths = measure(np.min([to_segment(48 + 48j, end) for end in ends], 0))
    assert len(curves) == 3
    inner = [min(curve[[0, -1]], key=lambda end: np.hypot(*(end - 48))) for curve in curves]
    assert np.ptp(inner, axis=0).max() == 0
    assert np.hypot(*(inner[0] - 48)) < 1.5
    np.testing.assert_allclose([np.mean(each) for each in widths], 4, rtol=0.06)
    assert np.max(np.concatenate(widths)) < 5


@pytest.mark.parametrize(("gap", "count"), [(6, 1), (16, 2)])
def test_only_a_short_gap_is_bridged(gap, count):
    halves = to_segment(40 + 5j, 40 + 40j), to_segment(40 + (40 + gap) * 1j, 40 + 90j)
    assert len(measure(np.minimum(*halves))[0]) == count


@pytest.mark.parametrize(("min_length", "count"), [(None, 1), (5, 4), (200, 0)])
def test_short_branches_and_short_lines_go(min_length, count):
    parts = (40 + 5j, 40 + 90j), (40 + 50j, 49 + 50j), (80 + 20j, 80 + 29j)
    distance = np.min([to_segment(*part) for part in parts], 0)
    assert len(measure(distance, min_length=min_length)[0]) == count


def test_a_forked_end_keeps_its_longer_prong():
    parts = (40 + 5j, 40 + 70j), (40 + 70j, 44 + 75j), (40 + 70j, 34 + 78j)
    (curve,), _ = measure(np.min([to_segment(*part) for part in parts], 0))
    assert length(curve) == pytest.approx(75, abs=2)


def test_a_hole_ends_a_line_and_a_pinhole_does_not():
    distance = np.abs(ROWS - 40.0)
    image = bar(distance, 4)
    image[40, 20] = image[30:50, 50:60] = np.nan
    curves, widths = measure(distance, image)
    assert len(curves) == 2
    assert not np.any(np.abs(np.concatenate(curves)[:, 1] - 54.5) < 5)
    np.testing.assert_allclose(np.concatenate(widths), 4, rtol=0.05)


def test_blocks_of_points_change_nothing(monkeypatch):
    distance = np.abs(np.hypot(ROWS - 47, COLUMNS - 48) - 30)
    image = bar(distance, 4) + np.random.default_rng(0).normal(0, 0.1, distance.shape)
    whole = measure(distance, image)
    monkeypatch.setattr(profiles, "_BLOCK", 17)
    np.testing.assert_equal(measure(distance, image), whole)


@pytest.mark.parametrize("seed", range(40))
def test_any_map_gives_finite_curves_inside_the_frame(seed):
    rng = np.random.default_rng(seed)
    shape = np.int64(np.exp(rng.uniform(0, 4.2, 2)))
    probability = rng.random(shape)
    image = rng.normal(size=(*shape, rng.integers(1, 4))) * rng.integers(2)
    image[rng.random(image.shape) < rng.choice([0, 0.3])] = np.nan
    options = {"min_length": rng.choice([0, 4, None]), "scale": rng.choice([1, 2.25])}
    curves, widths = measured_lines(probability > rng.random(), probability, image, **options)
    for curve, width in zip(curves, widths, strict=True):
        assert curve.shape == (len(width), 2)
        assert np.all((curve >= -0.5) & (curve <= shape - 0.5))
        assert np.all((width > 0) & (width < 120))
