"""The classifier as a scikit-learn estimator, and what it refuses."""

import pickle

import numpy as np
import pytest
from drawn_scenes import discs, outlines
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skpolyedge import PolySparseEdgeClassifier
from skpolyedge.metrics import edge_f1_score, make_edge_f1_scorer

IMAGE, LABELS = discs(0, (32, 64))


def quick(**options):
    return PolySparseEdgeClassifier(**{"max_iter": 2, "random_state": 0} | options)


def test_a_seed_gives_one_model_on_any_number_of_threads():
    image, labels = IMAGE.copy(), LABELS.copy()
    first, second, other = (
        quick(**options).fit(image, labels).predict_proba(image)
        for options in ({}, {"n_jobs": 3}, {"random_state": 1})
    )
    assert np.array_equal(first, second)
    assert not np.array_equal(first, other)
    assert np.array_equal(image, IMAGE)
    assert np.array_equal(labels, LABELS)


def test_it_records_what_it_chose(taught):
    assert (taught.target_, taught.scale_, taught.n_channels_) == ("objects", 1, 1)
    assert taught.n_iter_ in (28, 40)  # It ends after validation if the shipped network is kept.
    assert 0.9 < taught.validation_score_ <= 1


def test_pickles_keep_the_model_and_clones_do_not(taught):
    content = pickle.dumps(taught)
    assert b"_teaching" not in content
    assert np.array_equal(pickle.loads(content).predict_proba(IMAGE), taught.predict_proba(IMAGE))
    assert clone(taught).get_params() == taught.get_params()
    assert not hasattr(pickle.loads(pickle.dumps(clone(taught))), "target_")


@pytest.mark.parametrize(
    "name", ["predict", "transform", "predict_proba", "segment", "find_contours"]
)
def test_nothing_is_read_before_fit(name):
    with pytest.raises(NotFittedError):
        getattr(quick(), name)(IMAGE)


def test_nothing_is_scored_or_saved_before_fit(tmp_path):
    with pytest.raises(NotFittedError):
        quick().score(IMAGE, LABELS)
    with pytest.raises(NotFittedError):
        quick().save(tmp_path / "model.npz")


def test_objects_are_scored_by_their_outlines(taught):
    expected = edge_f1_score(outlines(LABELS), taught.predict(IMAGE))
    assert expected > 0.4
    for drawing in LABELS * 7, LABELS > 0, outlines(LABELS):
        assert taught.score([IMAGE], [drawing]) == expected
        for estimator in taught, make_pipeline(FunctionTransformer(), taught):
            assert make_edge_f1_scorer()(estimator, [IMAGE], [drawing]) == expected


def test_a_pickle_of_the_scorer_names_nothing_private():
    content = pickle.dumps(make_edge_f1_scorer(1.5))
    assert b"skpolyedge.metrics._" not in content
    assert repr(pickle.loads(content)) == repr(make_edge_f1_scorer(1.5))


def test_it_works_in_pipelines_and_searches():
    images, labels = zip(*(discs(seed, (32, 64)) for seed in range(2)), strict=True)
    images, labels = np.array(images), np.array(labels)
    pipeline = make_pipeline(FunctionTransformer(np.negative), quick())
    search = GridSearchCV(
        pipeline,
        {"polysparseedgeclassifier__thin": [False, True]},
        scoring=make_edge_f1_scorer(tolerance=2),
        cv=[([0], [1])],
        error_score="raise",
    )
    assert search.fit(images, labels).best_params_ == {"polysparseedgeclassifier__thin": True}
    assert search.predict(images).shape == images.shape
    assert make_edge_f1_scorer(tolerance=2)(search, images, labels) > 0.4
    lines = [outlines(drawing) for drawing in labels]
    assert cross_val_score(quick(), images, lines, cv=2, error_score="raise").min() > 0.1


def test_verbose_shows_a_bar(capsys):
    quick().fit(IMAGE, LABELS)
    assert not capsys.readouterr().err
    quick(verbose=True).fit(IMAGE, LABELS)
    assert "2/2" in capsys.readouterr().err


def test_closing_the_steps_leaves_the_estimator_as_it_was(taught):
    model = pickle.loads(pickle.dumps(taught))
    steps = model._fit_steps([IMAGE], [outlines(LABELS)])
    assert [next(steps) for _ in range(2)] == [(0, 40), (1, 40)]
    steps.close()
    assert pickle.dumps(model) == pickle.dumps(taught)


@pytest.mark.parametrize(
    ("images", "drawings", "message"),
    [
        ([IMAGE], None, "requires y"),
        ([IMAGE], [0 * LABELS], "y is empty"),
        ([IMAGE], [np.ma.masked_all(LABELS.shape, int)], "y is empty"),
        ([IMAGE], [np.ones_like(LABELS)], "no outline"),
        ([IMAGE], [np.ma.masked_equal(outlines(LABELS), 0)], "no outline"),
        ([IMAGE], [LABELS.T], r"y\[0\] must have shape \(32, 64\)"),
        ([IMAGE, IMAGE], [LABELS], "2 image"),
        ([IMAGE], [LABELS - 1], "negative labels"),
        ([IMAGE], [LABELS / 2], "whole numbers"),
        ([IMAGE * np.nan], [LABELS], "no data"),
        ([np.stack([IMAGE] * 5)], [np.stack([LABELS] * 5)], "slice by slice"),
        (
            [np.ma.masked_array(IMAGE, np.indices(IMAGE.shape)[0] > 0)],
            [np.ma.masked_array(LABELS, np.indices(IMAGE.shape)[0] == 0)],
            "missing wherever y is drawn",
        ),
    ],
)
def test_bad_examples_are_refused(images, drawings, message):
    with pytest.raises(ValueError, match=message):
        quick().fit(images, drawings)


@pytest.mark.parametrize(
    "option",
    [
        {"target": "lines"},
        {"thin": "yes"},
        {"scale": 0.5},
        {"scale": np.nan},
        {"max_iter": 0},
        {"warm_start": "yes"},
        {"channel_axis": 1.5},
        {"n_jobs": 0},
        {"random_state": "seed"},
        {"random_state": -1},
        {"verbose": "loud"},
    ],
    ids=str,
)
def test_a_bad_option_is_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        quick(**option).fit(IMAGE, LABELS)


def test_another_number_of_channels_is_refused(taught):
    colour = np.dstack([IMAGE] * 3)
    with pytest.raises(ValueError, match=r"X\[1\] has 2 channel\(s\), but X\[0\] has 3"):
        quick(channel_axis=-1).fit([colour, colour[..., :2]], [LABELS, LABELS])
    with pytest.raises(ValueError, match=r"3 channel\(s\), but the model was taught with 1"):
        pickle.loads(pickle.dumps(taught)).set_params(channel_axis=-1).predict(colour)
