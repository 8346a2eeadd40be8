"""Other kinds of example, each taught briefly and then tried on a new image."""

from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
from drawn_scenes import discs, f1, outlines
from scipy import ndimage

from skpolyedge import PolySparseEdgeClassifier, detect_edges
from skpolyedge._teaching import patches
from skpolyedge._teaching.examples import Examples
from skpolyedge._teaching.preprocessor import Preprocessor
from skpolyedge._teaching.validation import left_out_places
from skpolyedge.datasets import make_piecewise_polynomial
from skpolyedge.metrics import edge_f1_score


def teach(images, drawings, **options):
    options = {"thin": True, "max_iter": 30, "scale": 1, "random_state": 0} | options
    return PolySparseEdgeClassifier(**options).fit(images, drawings)


def test_one_partly_drawn_image_with_holes_teaches():
    image, labels = discs(0, (96, 256))
    image[np.random.default_rng(0).random(image.shape) < 0.05] = np.nan
    image[40:56, 20:50] = np.nan
    # Under the mask lie the wrong discs, and there are more of them.
    is_blank = np.indices(image.shape)[1] >= 96
    lines = np.where(
        is_blank,
        outlines(ndimage.gaussian_filter(np.nan_to_num(image), 1) < -0.5),
        outlines(labels),
    )
    model = teach(image, np.ma.masked_array(lines, is_blank))
    image, labels = discs(1)
    assert model.target_ == "edges"
    assert f1(labels, model.predict(image)) > 0.9
    regions = model.segment(image)
    assert (regions.min(), regions.max()) == (1, labels.max() + 1)


def test_a_hue_can_be_what_is_meant():
    def coloured(seed):
        clean, labels = discs(seed, noise=0)
        planes = np.stack([np.abs(clean) + clean / 2, np.abs(clean) - clean / 2, np.abs(clean)])
        planes += np.random.default_rng(seed).normal(0, 0.1, planes.shape)
        return (9000 * planes + 20000).astype(np.uint16), labels

    image, labels = coloured(0)
    model = teach([da.from_array(image)], [da.from_array(labels)], channel_axis=0)
    image, labels = coloured(1)
    probability = model.predict_proba(image)
    assert f1(labels, model.predict(image)) > 0.9
    np.testing.assert_allclose(model.predict_proba(image * 1e-12), probability, atol=2e-3)
    lazy = model.predict_proba(da.from_array(image, (1, 96, 96)))
    np.testing.assert_allclose(lazy.compute(), probability, atol=1e-5)
    grey = np.stack([image[0]] * 3)
    np.testing.assert_allclose(
        model.predict_proba(grey * 1e-6), model.predict_proba(grey), atol=0.02
    )


def test_large_soft_objects_are_read_at_a_coarser_scale():
    def large(seed):
        clean, labels = discs(seed, (64, 96), zoom=6, noise=0)
        noise = np.random.default_rng(seed).normal(0, 1, clean.shape)
        return ndimage.gaussian_filter(clean, 5) + noise, labels

    model = teach(*large(0), scale=None, max_iter=40)
    image, labels = large(1)
    assert (model.scale_ > 1, model.n_iter_) == (True, 40)
    assert f1(labels, model.predict(image), tolerance=3) > 0.8
    assert model.segment(image).max() == len(model.find_contours(image)) == labels.max()
    lazy = model.predict_proba(da.from_array(image, 301))
    np.testing.assert_allclose(lazy.compute(), model.predict_proba(image), atol=0.01)


def test_where_the_default_is_good_teaching_does_no_harm():
    scenes = [make_piecewise_polynomial(noise=20, random_state=seed) for seed in range(4)]
    images, _, edges = map(list, zip(*scenes, strict=True))
    found = teach(images[0], edges[0], max_iter=15).predict(images[1:])
    default = [detect_edges(image, thin=True) for image in images[1:]]
    taught, untaught = (edge_f1_score(edges[1:], f, tolerance=1.5) for f in (found, default))
    assert taught > untaught - 0.03


LINES = outlines(discs(0, zoom=2)[1])
WAVE = np.abs(np.arange(192)[:, None] - 90 - 20 * np.sin(np.arange(192) / 20)) < 0.7


@pytest.mark.parametrize("drawing", [LINES, WAVE, WAVE.T])
def test_about_a_quarter_of_each_drawing_is_left_out(drawing):
    places = left_out_places(Examples.check([], [drawing] * 2, "auto"))
    assert places[0] != places[1]
    for place in places.values():
        assert 0.2 < drawing[place].sum() / drawing.sum() < 0.3


@pytest.mark.parametrize("scale", [1, 8])
def test_what_is_kept_of_many_large_drawings_is_bounded(scale):
    one = Examples.check([], [np.tile(LINES, (11, 11))[:2048, :2048]], "auto")
    many = replace(one, drawings=list(one.drawings) * 40)
    preprocessor = Preprocessor(np.ones((1, 1)), scale)
    places = patches._chosen_places(many, preprocessor, np.random.default_rng(0))
    sizes = [many.drawings[index][place].size / scale**2 for index, place in places]
    assert 2e5 < sum(sizes) <= 3e6
    assert len({index for index, _ in places}) >= 4
