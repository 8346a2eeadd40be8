import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from skimage import filters
from sklearn.base import BaseEstimator
from sklearn.metrics import precision_recall_fscore_support
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skpolyedge.metrics import (
    edge_f1_score,
    edge_precision_recall,
    make_edge_f1_scorer,
    reference_edges,
)


def random_maps(shape, seed=0):
    rng = np.random.default_rng(seed)
    return rng.random(shape) < 0.2, rng.random(shape) < 0.3


def slow_pairs(true, pred, tolerance):
    near = cdist(np.argwhere(true), np.argwhere(pred)) <= tolerance
    return near[linear_sum_assignment(near, maximize=True)].sum()


def test_no_tolerance_is_the_pixelwise_score():
    true, pred = random_maps((3, 20, 30))
    *expected, _ = precision_recall_fscore_support(true.ravel(), pred.ravel(), average="binary")
    found = [*edge_precision_recall(true, pred), edge_f1_score(true, pred)]
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("tolerance", [0.9, 1, np.sqrt(2), 2, np.sqrt(13), 1000])
@pytest.mark.parametrize("shape", [(17, 23), (90,)])
@pytest.mark.parametrize("seed", range(3))
def test_pairing_equals_an_assignment_solver(tolerance, shape, seed):
    true, pred = random_maps(shape, seed)
    pairs = slow_pairs(true, pred, tolerance)
    assert edge_precision_recall(true, pred, tolerance=tolerance) == pytest.approx(
        (pairs / pred.sum(), pairs / true.sum())
    )


def test_a_coinciding_pixel_gives_way_to_a_larger_pairing():
    assert edge_f1_score([1, 1, 0], [0, 1, 1], tolerance=1) == 1


def test_a_rounded_root_reaches_its_neighbour():
    true, pred = np.zeros((2, 9, 9), bool)
    true[0, 0] = pred[2, 3] = True
    assert edge_f1_score(true, pred, tolerance=np.sqrt(13)) == 1


@pytest.mark.parametrize("shapes", [[(9, 12), (15, 7)], [(30,), (30,)], [(30,), (41,)]])
@pytest.mark.parametrize("collect", [list, tuple, iter, lambda m: pd.Series(m, index=[7, 3])])
def test_counts_are_pooled_over_a_collection(shapes, collect):
    true, pred = zip(*(random_maps(s, seed) for seed, s in enumerate(shapes)), strict=True)
    pairs = sum(slow_pairs(t, p, 1) for t, p in zip(true, pred, strict=True))
    expected = 2 * pairs / sum(m.sum() for m in true + pred)
    score = edge_f1_score(collect(list(true)), collect(list(pred)), tolerance=1)
    assert score == pytest.approx(expected)


@pytest.mark.parametrize("tolerance", [0, 1, 1.5, 1.75])
def test_volumes_pair_in_three_dimensions(tolerance):
    true, pred = random_maps((2, 6, 7, 8))
    pairs = sum(slow_pairs(t, p, tolerance) for t, p in zip(true, pred, strict=True))
    expected = 2 * pairs / (true.sum() + pred.sum())
    assert edge_f1_score(true, list(pred), tolerance=tolerance) == pytest.approx(expected)


@pytest.mark.parametrize("scale", [1, 1e-6])
def test_a_weight_counts_a_map_that_many_times(scale):
    true, pred = random_maps((3, 9, 12))
    for score in edge_f1_score, edge_precision_recall:
        found = score(true, pred, tolerance=1, sample_weight=scale * np.array([2, 0, 1]))
        assert found == pytest.approx(score(true[[0, 0, 2]], pred[[0, 0, 2]], tolerance=1))
    with pytest.raises(ValueError, match="sample_weight"):
        edge_f1_score(true, pred, sample_weight=[1, 1])


def test_maps_of_a_stack_do_not_pair_with_each_other():
    stack = np.array([np.eye(4), np.zeros((4, 4))])
    assert edge_f1_score(stack, list(stack[::-1]), tolerance=2) == 0


@pytest.mark.parametrize(
    "convert", [np.float32, np.ndarray.tolist, pd.DataFrame, lambda m: np.uint8(255) * m]
)
def test_spellings_of_one_map(convert):
    true, pred = random_maps((10, 12))
    true.flags.writeable = pred.flags.writeable = False
    assert edge_f1_score(convert(true), pred, tolerance=1) == edge_f1_score(true, pred, tolerance=1)


def test_masked_pixels_count_for_neither_side():
    assert edge_f1_score(np.ma.array([1, 0, 9], mask=[0, 1, 1]), [1, 1, 0]) == 1


@pytest.mark.parametrize("tolerance", [0, 2])
def test_empty_maps(tolerance):
    none, some = np.zeros((4, 4)), np.eye(4)
    for true, pred, score in [(none, none, 1), (none, some, 0), (some, none, 0)]:
        assert edge_f1_score(true, pred, tolerance=tolerance) == score
        assert edge_precision_recall(true, pred, tolerance=tolerance) == (score, score)


@pytest.mark.parametrize(
    ("pred", "message"),
    [
        (np.eye(4) / 2, "y_pred must be binary"),
        (np.diag([1, 255, 1, 1]), "y_pred must be binary"),
        (np.full((4, 4), np.nan), "y_pred must be binary"),
        (np.eye(5), r"y_pred has shape \(5, 5\)"),
        ([np.eye(4)] * 2, "one predicted map for each"),
        (np.zeros((1, 4, 4, 3)), "no colour axis"),
        ([], "y_pred is empty"),
        (None, "y_pred must be an edge map"),
    ],
)
def test_bad_maps(pred, message):
    with pytest.raises(ValueError, match=message):
        edge_f1_score(np.eye(4), pred)


@pytest.mark.parametrize("tolerance", [-1, np.nan, np.inf, "2", None, True])
def test_bad_tolerance(tolerance):
    with pytest.raises(ValueError, match="tolerance"):
        edge_precision_recall(np.eye(4), np.eye(4), tolerance=tolerance)
    with pytest.raises(ValueError, match="tolerance"):
        make_edge_f1_scorer(tolerance)


class Shift(BaseEstimator):
    def __init__(self, by=0):
        self.by = by

    def fit(self, X, y):
        self.fitted_ = True
        return self

    def predict(self, X):
        return [np.roll(image, self.by, axis=1) for image in X]


def test_pickled_scorer_in_a_grid_search():
    maps = [np.tile(np.arange(width) == 3, (6, 1)) for width in (9, 10, 11, 12)]
    search = GridSearchCV(
        make_pipeline(FunctionTransformer(), Shift()),
        {"shift__by": [0, 1, 2]},
        scoring=pickle.loads(pickle.dumps(make_edge_f1_scorer(tolerance=1))),
        cv=2,
    ).fit(maps, maps)
    assert list(search.cv_results_["mean_test_score"]) == [1, 1, 0]


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_reference_edges_equal_those_of_scikit_image(scale):
    image = np.random.default_rng(0).integers(0, 256, (20, 30), dtype=np.uint8)
    magnitude = filters.sobel(image, mode="reflect")
    expected = magnitude / magnitude.max() > 0.4
    np.testing.assert_array_equal(reference_edges(image * scale, 0.4), expected)


def test_reference_edges_of_special_images():
    assert not reference_edges(np.full((5, 6), 0.1), 0).any()
    assert reference_edges([0, 0, 5, 5, 5, np.nan, 5], 0.5).nonzero()[0].tolist() == [1, 2]
    hue = np.zeros((3, 4, 6))
    hue[0, :, :3] = hue[1, :, 3:] = 1
    assert (reference_edges(hue, 0.5, channel_axis=0) == [0, 0, 1, 1, 0, 0]).all()


@pytest.mark.parametrize(
    ("clean", "options", "message"),
    [
        (np.eye(4), {"threshold": 50}, "fraction"),
        (np.eye(4), {"threshold": np.nan}, "fraction"),
        (np.eye(4), {"channel_axis": 2}, "channel_axis must"),
        (np.zeros((4, 4, 3)), {}, "channel_axis=-1"),
        ([0, np.inf], {}, "infinity"),
        ([1j, 0], {}, "real numbers"),
    ],
)
def test_bad_input_to_reference_edges(clean, options, message):
    with pytest.raises(ValueError, match=message):
        reference_edges(clean, **{"threshold": 0.1} | options)
