"""Settling what a drawing means."""

import io

import numpy as np
import pytest
from drawn_scenes import discs, outlines
from PIL import Image
from scipy import ndimage

from skpolyedge._teaching import drawings
from skpolyedge._teaching.examples import Examples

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
    "a stroke": (WAVE < 3, "edges"),
    "two classes": (np.where(LABELS, 1 + LABELS % 2, 0), "objects"),
    "labels on a ground of 1": (LABELS + 1, "objects"),
    "crowded discs": (np.hypot(ROWS % 24 - 12, COLUMNS % 24 - 12) < 10.5, "objects"),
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


def jpeg(mask):
    Image.fromarray(np.uint8(255) * mask).save(file := io.BytesIO(), "JPEG", quality=70)
    return np.array(Image.open(file))


def soft(mask, width=1.5):
    return ndimage.gaussian_filter(np.uint8(255) * mask, width)


MASK, BRUSHED = LABELS > 0, KINDS["brushed outlines"][0]
SQUARES = (ROWS % 48 > 20) & (COLUMNS % 48 > 20)
WALLS = (ROWS % 30 < 3) | (COLUMNS % 30 < 3)
SCRIBBLES = np.select([WAVE < 1.5, (ROWS % 60 < 3) & (COLUMNS % 60 < 20)], [1, 2])
DABS = (np.hypot(ROWS % 48 - 24, COLUMNS % 48 - 24) < 4) * (1 + COLUMNS // 48 % 2)


@pytest.mark.parametrize(
    ("drawing", "meant", "message"),
    [
        (~LINES, LINES, "lines on a white"),
        (np.uint8(255) * ~WALLS, WALLS, "lines on a white"),
        (np.where(BRUSHED, 76, 200), BRUSHED, "lines on a white or coloured"),
        (np.where(ROWS < 130, 1.0 * ~LINES, np.nan), LINES & (ROWS < 130), "lines on a white"),
        (~MASK, MASK, "objects on a white"),
        (np.where(MASK, LABELS - 1, 255), MASK, "objects on a white"),
        (jpeg(MASK), MASK, "JPEG"),
        (jpeg(LINES), LINES, "JPEG"),
        (soft(MASK), MASK, "soft brush"),
        (soft(SQUARES, 0.8), SQUARES, "soft brush"),
        (255 - soft(BRUSHED, 0.7), BRUSHED, "soft brush|lines on a white"),
    ],
)
def test_a_white_ground_and_shades_are_undone_aloud(drawing, meant, message):
    given = drawing.copy()
    with pytest.warns(UserWarning, match=message):
        (read,) = drawings.read_drawings([drawing], "auto")
    assert np.sum((drawings.parts(read)[0] != 0) != meant) < 0.04 * meant.sum()
    assert np.array_equal(drawings.parts(read)[1], drawings.parts(given)[1])
    assert np.array_equal(drawing, given, equal_nan=True)


@pytest.mark.parametrize("kind", KINDS)
def test_a_plain_drawing_is_left_as_it_is(kind):
    assert drawings.read_drawings([KINDS[kind][0]], "auto")[0] is KINDS[kind][0]


def test_the_drawings_of_a_set_are_inverted_together_or_not_at_all():
    with pytest.warns(UserWarning, match=r"y\[0\], y\[1\]: taken for lines"):
        read = drawings.read_drawings([~LINES, np.ones_like(LINES)], "auto")
    assert np.array_equal(read, [LINES, np.zeros_like(LINES)])
    with pytest.warns(UserWarning, match="white of a drawing is taken for objects"):
        read = drawings.read_drawings([MASK, MASK, ~WALLS], "auto")
    assert np.array_equal(read[2], ~WALLS)
    assert np.array_equal(drawings.read_drawings([~WALLS], "objects")[0], ~WALLS)


@pytest.mark.parametrize(
    "drawing",
    [
        np.where(LINES, 255, 100 + 30 * discs(0, zoom=2)[0]).astype(int),
        ndimage.zoom(20 * LABELS, 1.5, order=1),
    ],
)
def test_a_picture_and_interpolated_labels_are_refused(drawing):
    with pytest.raises(ValueError, match=r"y\[0\] has many shades"):
        drawings.read_drawings([drawing], "auto")


@pytest.mark.parametrize(
    ("drawn", "target", "taken", "message"),
    [
        ([SCRIBBLES], "auto", "objects", "objects, but look like scribbles"),
        ([WAVE < 1, 2 * (WAVE < 1)], "auto", "edges", "lines, but look like scribbles"),
        ([100 * DABS], "auto", "objects", "objects, but look like scribbles"),
        ([WAVE < 5], "auto", "edges", "lines, but some marks are broad"),
        ([(ROWS % 96 > 15) & (COLUMNS % 96 > 15)], "auto", "objects", "'edges' for black lines"),
        ([LABELS, LINES], "auto", "objects", "some hold thin lines"),
        ([LINES], "objects", "objects", "Fill each outline"),
        ([np.where(LINES, 255, LABELS)], "auto", "objects", "rims of the value 255"),
    ],
)
def test_a_drawing_with_two_meanings_is_told_which_was_taken(drawn, target, taken, message):
    with pytest.warns(UserWarning, match=message):
        assert drawings.choose_target(drawings.read_drawings(drawn, target), target) == taken


def test_scribbles_need_ground_and_objects_and_nothing_above_borders():
    apart = [SCRIBBLES == 1, np.where(SCRIBBLES == 2, 2, np.nan)]
    assert len(drawings.read_drawings(apart, "scribbles")) == 2
    for drawn, message in (apart[:1], "an object"), (apart[1:], "ground"), ([LABELS], "the value"):
        with pytest.raises(ValueError, match=message):
            drawings.read_drawings(drawn, "scribbles")
    assert np.array_equal(drawings.edge_pixels(np.where(LINES, 3, SCRIBBLES), "scribbles"), LINES)


def test_only_objects_with_a_0_have_a_background():
    assert examples([LABELS]).has_background
    assert not examples([LINES]).has_background
    assert not examples([LABELS + 1]).has_background
    assert not examples([np.ma.masked_array(LABELS + 1, ROWS > 100)]).has_background


def test_the_end_of_a_drawing_is_no_edge():
    is_blank = COLUMNS > 96
    found = drawings.edge_pixels(np.ma.masked_array(LABELS, is_blank), "objects")
    assert np.array_equal(found, LINES & ~is_blank)
