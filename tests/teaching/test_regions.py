"""Regions from probabilities that are drawn here, so that the answer is known."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage

from skpolyedge._teaching.regions import least_area, regions

ROWS, COLUMNS = np.indices((60, 90))


def band(distances):
    return 0.9 * np.exp(-0.5 * (distances / 1.2) ** 2).astype(np.float32)


def read(edge, inside=None, is_hole=None, least=12):
    model = SimpleNamespace(
        has_background=inside is not None, least_area=least, preprocessor=SimpleNamespace(scale=1)
    )
    maps = np.float32([edge] if inside is None else [edge, inside])
    return regions(model, maps, np.zeros(edge.shape, bool) if is_hole is None else is_hole)


@pytest.mark.parametrize(("gap", "count"), [(0, 2), (10, 2), (45, 1)])
def test_a_line_parts_two_regions_unless_most_of_it_is_missing(gap, count):
    labels = read(band(COLUMNS - 40) * (np.abs(ROWS - 30) >= gap / 2))
    assert (labels.min(), labels.max()) == (1, count)
    assert np.ptp(labels[:, :36]) == np.ptp(labels[:, 44:]) == 0


def test_touching_objects_part_and_a_faint_patch_is_background():
    radii = [np.hypot(ROWS - 30, COLUMNS - column) for column in (20, 40)]
    inside = np.minimum(*radii) < 12
    contact = np.where(inside, np.abs(COLUMNS - 30), 99)
    edge = band(np.minimum(np.abs(np.minimum(*radii) - 12), contact))
    patch = np.hypot(ROWS - 30, COLUMNS - 75) < 8
    speck = np.hypot(ROWS - 5, COLUMNS - 60) < 1.5
    labels = read(np.maximum(edge, ndimage.binary_dilation(speck)), inside + 0.6 * patch + speck)
    assert np.array_equal(labels > 0, inside)
    assert {labels[30, 20], labels[30, 40]} == {1, 2} == set(labels[inside])


def test_an_object_is_whole_though_its_middle_looks_like_background_but_a_ring_is_not():
    radii = np.hypot(ROWS - 30, COLUMNS - 40)
    inside = (radii < 25) & (radii > 15)
    assert np.array_equal(read(band(radii - 25), inside), radii < 25)
    assert np.array_equal(read(band(radii - 25) + band(radii - 15), inside), inside)


def test_drawn_objects_of_one_size_do_not_rule_out_half_of_one():
    squares = (ROWS % 15 < 10) & (COLUMNS % 15 < 10)
    assert 0 < least_area([squares], "objects") < 50


def test_holes_are_0_even_when_they_are_small():
    is_hole = (ROWS == 30) & (COLUMNS % 7 == 0)
    labels = read(np.zeros(ROWS.shape, np.float32), np.ones(ROWS.shape), is_hole)
    assert np.array_equal(labels, ~is_hole)


def test_stray_pixels_and_a_crop_of_giants_leave_the_least_area_alone():
    squares = (ROWS % 15 < 10) & (COLUMNS % 15 < 10)
    crumbs = (ROWS % 15 == 12) & (COLUMNS % 5 == 2)
    giants = (ROWS % 30 < 28) & (COLUMNS % 30 < 28)
    least = least_area([squares], "objects")
    assert least_area([squares | crumbs], "objects") == least
    assert least_area([giants] * 9 + [squares], "objects") == least


def test_objects_smaller_than_any_drawn_stay_if_all_are():
    radii = np.hypot(ROWS % 15 - 7, COLUMNS % 15 - 7)
    assert read(band(radii - 4), radii < 4, least=300).max() == 24


def test_the_slices_of_a_stack_join():
    depths = np.arange(15)[:, None, None] - 7.0
    radii = np.hypot(ROWS - 30, np.abs(COLUMNS - 45) - 20)
    widths = np.sqrt(np.maximum(100 - 4 * depths**2, 0))
    inside = radii < widths
    labels = read(band(radii - widths) * (widths > 0), inside)
    assert np.array_equal(labels, inside * (1 + (COLUMNS > 45)))
