"""Telling lines from objects, and choosing what to learn from."""

import numpy as np
import pytest
from drawn_scenes import discs, outlines
from scipy import ndimage

from skpolyedge._teaching import drawings, sheets
from skpolyedge._teaching.examples import Examples
from skpolyedge._teaching.exams import left_out_places
from skpolyedge._teaching.sight import Lens

_, LABELS = discs(0, zoom=2)
LINES = outlines(LABELS)
ROWS, COLUMNS = np.indices(LABELS.shape)
WAVE = np.abs(ROWS - 90 - 20 * np.sin(COLUMNS / 20))
KINDS = {
    "labels": (LABELS, "objects"),
    "float labels": (LABELS * 1000.0, "objects"),
    "filled mask": (np.uint8(255) * (LABELS > 0), "objects"),
    "half the page": (COLUMNS > 70, "objects"),
    "cells without background": (1 + ROWS // 20 * 10 + COLUMNS // 20, "objects"),
    "small dots": (np.hypot(ROWS % 16 - 8, COLUMNS % 16 - 8) < 2.5, "objects"),
    "labelled layers": (1 + (ROWS + COLUMNS // 8) // 10, "objects"),
    "labelled rods": (
        (ROWS % 16 < 6) * (COLUMNS % 64 < 50) * (1 + ROWS // 16 * 3 + COLUMNS // 64),
        "objects",
    ),
    "lines": (LINES, "edges"),
    "lines of 255": (np.uint8(255) * LINES, "edges"),
    "brushed outlines": (ndimage.binary_dilation(LINES, iterations=2), "edges"),
    "a broad stroke": (WAVE < 5, "edges"),
    "numbered lines": (ndimage.label(LINES, np.ones((3, 3)))[0], "edges"),
    "partly drawn lines": (np.where(COLUMNS < 100, LINES, np.nan), "edges"),
    "partly drawn labels": (np.ma.masked_array(LABELS, ROWS > 100), "objects"),
}


def examples(drawn, target="auto"):
    return Examples.check([np.zeros((*drawing.shape, 1)) for drawing in drawn], drawn, target)


@pytest.mark.parametrize("kind", KINDS)
def test_auto_tells_lines_from_objects(kind):
    drawing, target = KINDS[kind]
    assert examples([np.zeros((9, 9)), drawing]).target == target


def test_a_given_target_is_obeyed_unless_it_cannot_be():
    assert examples([WAVE < 5], "objects").target == "objects"
    assert examples([WAVE < 12], "edges").target == "edges"
    with pytest.raises(ValueError, match="target='objects'"):
        examples([LABELS], "edges")


def test_only_objects_with_a_0_have_a_background():
    assert examples([LABELS]).has_background
    assert not examples([LINES]).has_background
    assert not examples([LABELS + 1]).has_background
    assert not examples([np.ma.masked_array(LABELS + 1, ROWS > 100)]).has_background


def test_the_end_of_a_drawing_is_no_edge():
    is_blank = COLUMNS > 96
    found = drawings.edge_pixels(np.ma.masked_array(LABELS, is_blank), "objects")
    assert np.array_equal(found, LINES & ~is_blank)


@pytest.mark.parametrize("drawing", [LINES, WAVE < 0.7, (WAVE < 0.7).T])
def test_about_a_quarter_of_each_drawing_is_left_out(drawing):
    places = left_out_places(examples([drawing] * 2))
    assert places[0] != places[1]
    for place in places.values():
        assert 0.2 < drawing[place].sum() / drawing.sum() < 0.3


@pytest.mark.parametrize("scale", [1, 8])
def test_what_is_kept_of_many_large_drawings_is_bounded(scale):
    many = examples([np.tile(LINES, (11, 11))[:2048, :2048]])
    many = Examples([], many.drawings * 40, many.target, many.pieces)
    places = sheets._chosen_places(many, Lens(np.ones((1, 1)), scale), np.random.default_rng(0))
    sizes = [many.drawings[index][place].size / scale**2 for index, place in places]
    assert 2e5 < sum(sizes) <= 3e6
    assert len({index for index, _ in places}) >= 4
