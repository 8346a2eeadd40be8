"""The sums that merging keeps, against the same taken anew from the pixels."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import noisy
from skimage import measure

from skpolyedge import decompose, segment
from skpolyedge._segments import columns, scores
from skpolyedge._segments.borders import Borders
from skpolyedge._segments.features import features
from skpolyedge._segments.graph import ImageGraph
from skpolyedge._segments.merging import parents
from skpolyedge._segments.pixels import Pixels
from skpolyedge.datasets import make_piecewise_polynomial


def half_merged(fit):
    pixels = Pixels.of(fit.probability, fit)
    basins, graph = ImageGraph.of_basins(pixels)
    ranks = np.random.default_rng(0).random(len(graph.borders.sums))
    graph = graph.merged(parents(graph.borders.pairs, ranks, 0.15, graph.sizes))[0]
    assert 3 < len(graph.sizes) <= basins.max()
    return pixels, graph.numbers[basins], graph


@pytest.fixture(scope="module", params=[(70, 90), (14, 20, 22)], ids=["image", "volume"])
def fit(request):
    clean = make_piecewise_polynomial(request.param, n_regions=5, random_state=2)[0]
    image = noisy(np.stack([clean, -0.5 * clean], -1), 12)
    image[4:9, 5:8] = np.nan
    return decompose(image, channel_axis=-1)._to_fit()


def test_misfits_and_shapes_are_those_of_the_pixels(fit):
    pixels, labels, graph = half_merged(fit)
    assert measure.label(labels + 1, connectivity=1).max() == len(graph.sizes)
    weights = np.maximum((1 - pixels.probability) ** 2, 0.01) * pixels.precision * ~pixels.holes
    centres, spreads = graph.moments.shapes()
    for region in np.flatnonzero(graph.sizes > 40):
        inside = labels == region
        points, roots = np.argwhere(inside), np.sqrt(weights[inside, None], dtype=float)
        assert_allclose(centres[:, region], points.mean(0))
        spread = np.cov(points.T, bias=True) + np.eye(labels.ndim) / 12
        assert_allclose(spreads[..., region], spread, atol=1e-9)
        for degree in range(3):
            powers = [p for p in product(range(3), repeat=labels.ndim) if sum(p) <= degree]
            design = roots * np.prod((points - points.mean(0))[:, None] ** powers, -1)
            data = roots * pixels.values[:, inside].T
            left = data - design @ np.linalg.lstsq(design, data, rcond=None)[0]
            assert graph.moments.misfits[degree, region] == pytest.approx(np.sum(left**2) / 2, 1e-3)


def test_pooled_borders_are_those_of_the_merged_regions(fit):
    pixels, labels, graph = half_merged(fit)

    def table(borders):
        order = np.lexsort(np.sort(borders.pairs, 0))
        signs = np.sign(np.diff(borders.pairs, axis=0)).T
        return np.hstack([np.sort(borders.pairs.T), borders.sums, signs * borders.signed])[order]

    assert_allclose(table(graph.borders), table(Borders.between(labels, pixels)), atol=1e-6)
    num_faces = sum(np.count_nonzero(np.diff(labels, axis=axis)) for axis in range(labels.ndim))
    assert graph.borders.sums[:, columns.LENGTH].sum() == num_faces


def test_features_do_not_depend_on_polarity(fit):
    twice = 2 * fit.noise.offset
    negative = replace(fit, observed=twice - fit.observed, denoised=twice - fit.denoised)
    graphs = [half_merged(each)[2] for each in (fit, negative)]
    which = np.arange(len(graphs[0].borders.sums))
    assert_allclose(*(features(graph, which) for graph in graphs), atol=1e-3)


def test_a_scrap_is_no_bridge_between_two_regions():
    pairs, ranks = np.array([[0, 1, 0], [1, 2, 2]]), np.array([-2.0, -3.0, 5.0])
    assert_array_equal(parents(pairs, ranks, 0, np.array([90, 4, 70])), [0, 2, 2])


def test_equal_regions_do_not_join_in_a_ring():
    pairs = np.array([[0, 1, 2], [1, 2, 0]])
    assert_array_equal(parents(pairs, -np.ones(3), 0, np.ones(3)), [0, 0, 1])


@pytest.mark.parametrize("options", [{"refine": False}, {"basis": "standard"}])
def test_nothing_fitted_is_read_without_the_filter(monkeypatch, options):
    monkeypatch.delattr(scores, "_shipped_layers")
    image = make_piecewise_polynomial((48, 48), n_regions=2, noise=5, random_state=0)[0]
    assert segment(image, **options).max() == 2
    with pytest.raises(NameError):
        segment(image)
