"""What a taught model makes of new images."""

import copy

import dask
import dask.array as da
import numpy as np
import pytest
from drawn_scenes import discs, f1

from skpolyedge import detect_edges
from skpolyedge._run import tiles
from skpolyedge._simd.threads import Threads


def test_it_finds_what_was_drawn_and_nothing_else(taught):
    image, labels = discs(2)
    assert f1(labels, taught.predict(image)) > 0.95
    assert f1(labels, detect_edges(image, thin=True)) < 0.75


def test_the_objects_come_back_on_a_background_of_0(taught):
    image, labels = discs(3)
    found = taught.segment(image)
    assert np.array_equal(np.unique(found), np.arange(labels.max() + 1))
    assert np.mean((found > 0) != (labels > 0)) < 0.02


def test_a_contour_lies_on_its_circle(taught):
    image, _ = discs(2)
    radii = np.hypot(*(np.indices((32, 32)) - np.array([15.3, 16.4])[:, None, None]))
    image[32:64, 32:64] = np.clip(9.1 - radii, 0, 1) + np.random.default_rng(0).normal(
        0, 0.15, (32, 32)
    )
    curves = taught.find_contours(image)
    (curve,) = [c for c in curves if np.abs(c - 48).max() < 16]
    assert np.array_equal(curve[0], curve[-1])
    errors = np.hypot(*(curve - [47.3, 48.4]).T) - 8.6
    assert abs(errors.mean()) < 0.4
    assert errors.std() < 0.2  # Whole pixels would give 0.27.


def test_thin_needs_no_new_fit(taught):
    image, _ = discs(2)
    thin, band = taught.predict(image), copy.copy(taught).set_params(thin=False).predict(image)
    assert band[thin].mean() > 0.99
    assert band.sum() > 1.5 * thin.sum()


@pytest.mark.parametrize(("gain", "offset"), [(1e-9, 0), (3e4, 1e7)])
def test_the_units_do_not_matter(taught, gain, offset):
    image, _ = discs(2)
    expected = taught.predict_proba(image)
    assert expected.min() >= 0
    assert 0.7 < expected.max() <= 1
    np.testing.assert_allclose(taught.predict_proba(gain * image + offset), expected, atol=2e-3)


def test_missing_pixels_are_never_edges_or_objects(taught):
    image, labels = discs(2)
    hole = np.zeros(image.shape, bool)
    hole[10:22, 30:60] = True
    holed = np.where(hole, np.nan, image)
    for method in taught.predict, taught.predict_proba, taught.segment:
        assert not method(holed)[hole].any()
        assert np.array_equal(method(holed), method(np.ma.masked_array(image, hole)))
    assert f1(labels[32:], taught.predict(holed)[32:]) > 0.95


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (37, 2), (5, 7), (40, 40)])
def test_small_and_blank_images_are_read(taught, shape):
    image = np.full(shape, 3.0)
    assert taught.predict(image).shape == taught.segment(image).shape == shape
    assert not taught.predict(image).any()
    assert taught.find_contours(image) == []


def test_results_have_the_form_of_x(taught):
    images = [discs(seed, (32, 64))[0] for seed in (2, 3)]
    assert np.array_equal(taught.transform(np.stack(images)), taught.predict(images))
    assert taught.segment(np.stack(images)).shape == (2, 32, 64)
    assert [len(curves) for curves in taught.find_contours(images)] == [1, 1]


def test_tiles_chunks_and_threads_agree_with_the_whole(taught, monkeypatch):
    image, _ = discs(4, (64, 352))
    whole, edges = taught.predict_proba(image), taught.predict(image)
    assert np.array_equal(copy.copy(taught).set_params(n_jobs=2).predict_proba(image), whole)

    def refuse(*_, **__):
        raise AssertionError("computed too soon")

    lazy = da.from_array(image, (64, (170, 12, 170)))
    with dask.config.set(scheduler=refuse):
        probability, lazy_edges = taught.predict_proba(lazy), taught.predict(lazy)
        assert taught.predict(da.stack([lazy, lazy])).shape == (2, *image.shape)
    assert probability.chunks == lazy.chunks
    np.testing.assert_allclose(probability.compute(), whole, atol=0.01)
    assert np.sum(lazy_edges.compute() != edges) <= 2

    monkeypatch.setattr(tiles, "TILE_SIDE", 150)
    np.testing.assert_allclose(taught.predict_proba(image), whole, atol=0.01)
    assert len(taught.find_contours(image)) == taught.segment(lazy).max() == 11


def test_a_bright_speck_hides_no_object(taught):
    image, labels = discs(3)
    image[30:35, 30:35] = 25
    found = taught.segment(image)
    assert len(np.unique(found[labels > 0])) > labels.max() - 1
    assert np.mean((found > 0) != (labels > 0)) < 0.03


def test_the_objects_of_a_stack_have_one_label_through_its_slices(taught):
    (first, labels), (second, others) = discs(2, (32, 64)), discs(3, (32, 64))
    empty = np.random.default_rng(0).normal(0, 0.15, first.shape)
    stack = np.stack([first, first[::-1], first, empty, second, second])
    (found,) = taught.segment([stack])
    assert found.max() == 2
    assert not found[3].any()
    assert np.mean(found[0] == found[2]) == 1
    assert np.mean((found[[0, 5]] > 0) == (np.stack([labels, others]) > 0)) > 0.98


def test_threads_reach_the_tasks_of_a_dask_array(taught, monkeypatch):
    counts, start = [], Threads.__enter__
    monkeypatch.setattr(Threads, "__enter__", lambda self: counts.append(self.count) or start(self))
    lazy = da.from_array(discs(2, (32, 64))[0])
    copy.copy(taught).set_params(n_jobs=2).predict_proba(lazy).compute()
    assert 2 in counts
