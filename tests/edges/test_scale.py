"""`scale`: how many pixels count as one where edges are read."""

import pickle

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import disc, disc_on_ramp, noisy, outline, share_near
from scipy import ndimage
from sklearn.base import clone

from skpolyedge import (
    PolySparseEdgeDetector,
    decompose,
    denoise_polysparse,
    detect_edges,
    edge_probability,
    edge_strength,
    find_edge_contours,
    segment,
)
from skpolyedge._model.binning import Binning
from skpolyedge._run import tiles

SHAPE = (190, 213)
DIM = noisy(5.0 * disc(SHAPE), 20)  # No pixel, nor a few, can show this outline.
PLAIN = noisy(disc_on_ramp(SHAPE), 15)
READERS = [edge_probability, edge_strength, detect_edges, segment]


def test_a_large_scale_finds_a_dim_outline_and_drops_a_fine_pattern():
    edges = detect_edges(DIM, scale=4, thin=True)
    assert share_near(outline(disc(SHAPE)), edges, 6) > 0.85
    assert share_near(edges, outline(disc(SHAPE)), 6) > 0.85
    checks = PLAIN + 60 * (np.indices(SHAPE) // 6).sum(0) % 120
    assert detect_edges(checks, thin=True).mean() > 0.15
    assert share_near(detect_edges(checks, scale=10, thin=True), outline(disc(SHAPE)), 3) > 0.95


@pytest.mark.parametrize("scale", [1.5, 2, 3.3, 5])
def test_results_keep_the_size_and_the_coordinates_of_the_image(scale):
    inside = disc(SHAPE)
    edges = detect_edges(PLAIN, scale=scale, thin=True)
    assert share_near(edges, outline(inside), 1) > 0.97
    assert share_near(outline(inside), edges, 2.3) > 0.97
    (curve,) = find_edge_contours(PLAIN, scale=scale)
    assert_allclose(np.hypot(*(curve - np.multiply(SHAPE, (0.47, 0.52))).T), 57, atol=0.6)
    labels = segment(PLAIN, scale=scale)
    assert np.mean((labels == labels[89, 110]) == inside) > 0.99


def test_the_denoised_image_does_not_depend_on_the_scale():
    assert_array_equal(decompose(PLAIN, scale=3).denoised, denoise_polysparse(PLAIN))


@pytest.mark.parametrize("function", READERS)
def test_a_decomposition_keeps_its_scale_and_can_be_read_at_another(function):
    expected, coarse = function(PLAIN, scale=3), decompose(PLAIN, scale=3)
    assert_array_equal(function(pickle.loads(pickle.dumps(coarse))), expected)
    assert_array_equal(function(decompose(PLAIN), scale=3), expected)
    assert_array_equal(function(coarse, scale=1), function(PLAIN, scale=1))
    assert function is segment or not np.array_equal(function(PLAIN), expected)


@pytest.mark.parametrize("scale", [None, 1.25, 2])
def test_tiles_and_chunks_leave_no_seams(monkeypatch, scale):
    image = noisy(ndimage.gaussian_filter(np.tile(30.0 * disc((70, 110)), (1, 8)), 4), 15)
    whole = edge_probability(image, scale=scale, sigma=15)
    lazy = edge_probability(da.from_array(image, (70, 301)), scale=scale, sigma=15)
    assert_allclose(lazy.compute(), whole, atol=0.02)
    monkeypatch.setattr(tiles, "TILE_SIDE", 150)
    assert_allclose(edge_probability(image, scale=scale, sigma=15), whole, atol=0.02)


def test_colour_and_holes_have_a_scale():
    image = noisy(7.0 * disc(SHAPE)[..., None] * [1, -1, 0.5], 20)
    image[np.random.default_rng(1).random(SHAPE) < 0.1] = image[:30, :40] = np.nan
    edges = detect_edges(image, scale=4, thin=True, channel_axis=-1)
    assert not edges[np.isnan(image[..., 0])].any()
    assert share_near(outline(disc(SHAPE)), edges, 6) > 0.8
    assert share_near(edges, outline(disc(SHAPE)), 6) > 0.8


@pytest.mark.parametrize("step", [1, 3])
def test_a_volume_is_binned_to_the_same_length_on_each_axis(step):
    ball = (np.linalg.norm(np.indices((54, 56, 58)) - 27.2, axis=0) < 18)[::step]
    edges = detect_edges(noisy(12.0 * ball, 20), scale=3, thin=True, spacing=(step, 1, 1))
    assert share_near(outline(ball), edges, 3) > 0.9
    assert share_near(edges, outline(ball), 2) > 0.9


def test_the_detector_takes_a_scale():
    found = clone(PolySparseEdgeDetector(scale=4, thin=True)).predict(DIM)
    assert_array_equal(found, detect_edges(DIM, scale=4, thin=True))


@pytest.mark.parametrize(
    "options",
    [
        *({"scale": bad} for bad in (0, 0.5, -2, np.nan, np.inf, "auto", True, (2, 2), 1000)),
        *({"scale": 2} | other for other in ({"refine": False}, {"mode": "synthesis"})),
        *({"scale": 2} | other for other in ({"basis": "standard"}, {"delta": 900})),
    ],
    ids=str,
)
def test_a_scale_that_cannot_apply_is_an_error(options):
    with pytest.raises(ValueError, match=r"^scale is"):
        detect_edges(PLAIN, **options)
    with pytest.raises(ValueError, match="scale is"):
        PolySparseEdgeDetector(**options).fit([PLAIN])


def test_signals_and_unfiltered_solutions_have_no_scale():
    for source in PLAIN[90], decompose(PLAIN[90]), decompose(PLAIN[:40, :40], refine=False):
        with pytest.raises(ValueError, match=r"^scale is"):
            detect_edges(source, scale=2)


@pytest.mark.parametrize("factor", [1.25, 2, 3.5])
def test_binning_and_enlarging_leave_a_ramp_in_its_place(factor):
    ramp, binning = np.indices((80, 90)).T @ [1.0, -2.0], Binning((factor, factor))
    again = binning.enlarged(binning.shrunk(ramp), ramp.shape)
    assert_allclose(again[12:-12, 12:-12], ramp[12:-12, 12:-12], atol=0.1)


def softened(inside, blur, contrast, sigma):
    return noisy(contrast * ndimage.gaussian_filter(1.0 * inside, blur), sigma)


@pytest.mark.parametrize("blur", [0, 2, 4, 6, 9, 12])
@pytest.mark.parametrize(("contrast", "sigma"), [(-75, 13), (25, 20)])
def test_by_default_a_soft_or_dim_object_has_one_closed_outline(blur, contrast, sigma):
    inside = disc((240, 250))
    result = decompose(softened(inside, blur, contrast, sigma))
    edges = detect_edges(result, thin=True)
    assert share_near(edges, outline(inside), 2 + blur / 3) > 0.9
    assert ndimage.binary_fill_holes(edges).sum() > 0.9 * inside.sum()
    longest = max(find_edge_contours(result), key=len)
    assert_array_equal(longest[0], longest[-1])
    assert np.hypot(*np.diff(longest, axis=0).T).sum() == pytest.approx(2 * np.pi * 72, rel=0.08)


def test_sharp_specks_keep_their_edges_inside_a_soft_outline():
    inside, (rows, columns) = disc((300, 310)), np.indices((300, 310))
    specks = np.hypot(rows % 40 - 20, columns % 40 - 20) < 4
    specks &= (abs(rows - 140) < 45) & (abs(columns - 160) < 45)
    edges = detect_edges(softened(inside, 9, 40, 15) + 70 * specks, thin=True)
    assert share_near(outline(specks), edges, 2) > 0.95
    assert share_near(outline(inside), edges, 5) > 0.95
    assert share_near(edges, outline(specks) | outline(inside), 5) > 0.95
