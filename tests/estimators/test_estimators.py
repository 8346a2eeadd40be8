"""The estimators, checked against the functions and against scikit-learn's own tools."""

import copy
import pickle
import threading

import dask.array as da
import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal
from skimage.metrics import peak_signal_noise_ratio
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import f1_score
from sklearn.model_selection import GridSearchCV, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import check_estimator

from skpolyedge import (
    PolySparseDenoiser,
    PolySparseEdgeDetector,
    decompose,
    denoise_polysparse,
    detect_edges,
    edge_strength,
)
from skpolyedge._estimators import cache
from skpolyedge._run.pipeline import Job
from skpolyedge.datasets import make_piecewise_polynomial
from skpolyedge.metrics import edge_f1_score, make_edge_f1_scorer

both = pytest.mark.parametrize("Estimator", [PolySparseDenoiser, PolySparseEdgeDetector])
TWINS = {PolySparseDenoiser: denoise_polysparse, PolySparseEdgeDetector: detect_edges}


def scenes(shapes):
    """Noisy images, clean images and edges. The inputs are read-only, as in a worker."""
    noisy, clean, edges = [], [], []
    for seed, shape in enumerate(shapes):
        image, _, truth = make_piecewise_polynomial(shape, n_regions=3, random_state=seed)
        noisy.append(image + np.random.default_rng(seed).normal(0, 10, shape))
        noisy[-1].flags.writeable = False
        clean.append(image)
        edges.append(truth)
    return noisy, clean, edges


NOISY, CLEAN, EDGES = scenes([(32, 40), (36, 28), (30, 30), (24, 44)])
STACK, CLEAN_STACK, EDGE_STACK = map(np.stack, scenes([(28, 32)] * 4))
COLOUR = np.stack([STACK, STACK[:, ::-1], 255 - STACK], axis=-1)
TARGETS = {PolySparseDenoiser: CLEAN, PolySparseEdgeDetector: EDGES}


def assert_all_equal(found, expected):
    for one, other in zip(found, expected, strict=True):
        assert_array_equal(one, other, strict=True)


@pytest.fixture
def solves(monkeypatch):
    """The thread of each solve."""
    calls, solve = [], Job.fits

    def counted(*args, **kwargs):
        calls.append(threading.current_thread())
        return solve(*args, **kwargs)

    monkeypatch.setattr(Job, "fits", counted)
    return calls


# scikit-learn's common checks pass a table, which is one image here.
EXPECTED_FAILURES = {
    "check_methods_sample_order_invariance": "Shuffling the rows makes another image.",
    "check_methods_subset_invariance": "A row is solved with its neighbours, not alone.",
    "check_n_features_in": "Columns are not features: images may be of any width.",
    "check_n_features_in_after_fitting": "Columns are not features: images may be of any width.",
    "check_fit_score_takes_y": "It scores one label for each row; y must be an image.",
    "check_pipeline_consistency": "It scores one label for each row; y must be an image.",
    "check_estimators_empty_data_messages": "The error speaks of an empty image, not of features.",
}


@both
def test_common_checks(Estimator):
    results = check_estimator(Estimator(), expected_failed_checks=EXPECTED_FAILURES, on_skip=None)
    ran = [result for result in results if result["status"] != "skipped"]
    assert len(ran) >= 40
    assert {r["check_name"] for r in ran if r["status"] != "passed"} == set(EXPECTED_FAILURES)


@both
def test_tags(Estimator):
    tags = get_tags(Estimator())
    assert tags.input_tags.allow_nan
    assert tags.input_tags.three_d_array
    assert not tags.requires_fit


@both
def test_results_come_back_in_the_form_of_x(Estimator):
    transform, twin = Estimator().fit_transform, TWINS[Estimator]
    expected = [twin(image) for image in NOISY]

    for one in (NOISY[0], NOISY[0].tolist(), pd.DataFrame(NOISY[0])):
        assert_array_equal(transform(one), expected[0], strict=True)
    for stack in (STACK, da.from_array(STACK, chunks=(1, 14, 32))):
        assert type(transform(stack)) is np.ndarray
        assert_all_equal(transform(stack), map(twin, STACK))
    for images in (NOISY, tuple(NOISY), [image.tolist() for image in NOISY]):
        assert isinstance(transform(images), list)
        assert_all_equal(transform(images), expected)

    objects = np.fromiter(NOISY, object)
    assert transform(objects).shape == (4,)
    assert_all_equal(transform(objects), expected)
    found = transform(pd.Series(objects, index=[7, 3, 0, 9], name="scan"))
    assert (found.index.tolist(), found.name) == ([7, 3, 0, 9], "scan")
    assert_all_equal(found, expected)
    assert transform(pd.Series(list(STACK))).shape == (4,)


@both
@pytest.mark.parametrize("axis", [0, 1, -1])
def test_channel_axis_is_that_of_one_image(Estimator, axis):
    images = [np.moveaxis(image, -1, axis) for image in COLOUR[:2]]
    expected = [TWINS[Estimator](image, channel_axis=axis) for image in images]
    estimator = Estimator(channel_axis=axis)
    assert_all_equal(estimator.transform(images), expected)
    assert_all_equal(estimator.transform(np.stack(images)), expected)
    assert_array_equal(estimator.transform(images[0]), expected[0])
    targets = list(EDGE_STACK[:2]) if Estimator is PolySparseEdgeDetector else images
    assert estimator.score(images, targets) > 0


@pytest.mark.parametrize("is_cached", [False, True])
@pytest.mark.parametrize(
    "model",
    [
        {},
        {"sigma": 8, "smoothing": 1.5, "degree": 0, "num_reweights": 1, "horizontal_weight": 2},
        {"basis": "standard", "delta": 350, "solver": "condat", "tol": 0, "max_num_iter": 9},
    ],
)
def test_every_method_is_its_function(model, is_cached, tmp_path):
    image, settings = (
        NOISY[0].astype(np.float32),
        model | {"memory": tmp_path if is_cached else None},
    )
    solved = decompose(image, **model)
    assert_array_equal(
        PolySparseDenoiser(**settings).transform(image), solved.denoised, strict=True
    )
    denoiser = PolySparseDenoiser(output="parameters", **settings)
    assert_array_equal(denoiser.transform(image[None]), solved.parameter_maps[None], strict=True)
    (found,) = denoiser.decompose(image[None])
    assert_all_equal(
        [found.denoised, found.parameter_maps], [solved.denoised, solved.parameter_maps]
    )

    reading = {"mode": "synthesis", "thin": True}
    detector = PolySparseEdgeDetector(threshold=(0.2, 0.6), **reading, **settings)
    edges = detect_edges(image, threshold=(0.2, 0.6), **reading, **model)
    assert_all_equal([detector.predict(image), detector.transform(image)], [edges, edges])
    assert_array_equal(detector.decision_function(image), edge_strength(image, **reading, **model))


@both
@pytest.mark.parametrize("is_cached", [False, True])
def test_missing_pixels(Estimator, is_cached, tmp_path):
    hole = np.zeros(STACK.shape, bool)
    hole[:, 5:12, 8:20] = True
    estimator = Estimator(memory=tmp_path if is_cached else None)
    estimator.transform(STACK)  # The same values without the mask must not be mistaken for them.
    expected = [TWINS[Estimator](image, mask=~hole[0]) for image in STACK]
    masked = np.ma.array(STACK, mask=hole)
    for X in (masked, list(masked), masked.filled(np.nan)):
        assert_all_equal(estimator.fit_transform(X), expected)


@both
def test_nothing_is_stored(Estimator):
    estimator = Estimator(smoothing=2)
    before = dict(vars(estimator))
    estimator.fit(NOISY, TARGETS[Estimator]).score(NOISY, TARGETS[Estimator])
    for twin in (clone, copy.copy, copy.deepcopy, lambda e: pickle.loads(pickle.dumps(e))):
        assert type(twin(estimator)) is Estimator
        assert vars(twin(estimator)) == before


def test_psnr_is_scikit_images_with_the_clean_range():
    each = [
        peak_signal_noise_ratio(clean, denoise_polysparse(noisy), data_range=np.ptp(clean))
        for noisy, clean in zip(NOISY, CLEAN, strict=True)
    ]
    denoiser = PolySparseDenoiser(output="parameters")
    assert denoiser.score(NOISY, CLEAN) == pytest.approx(np.mean(each))
    assert denoiser.score(NOISY[1], CLEAN[1]) == pytest.approx(each[1])
    assert denoiser.score(NOISY, CLEAN, [1, 0, 3, 0]) == pytest.approx((each[0] + 3 * each[2]) / 4)
    for scale in (1e-12, 1e12):
        rescaled = denoiser.score(scale * (NOISY[0] + 500), scale * (CLEAN[0] + 500))
        assert rescaled == pytest.approx(each[0], abs=0.01)


def test_psnr_of_integers_holes_and_a_perfect_result():
    denoiser = PolySparseDenoiser()
    clean = np.round(CLEAN[0] - 128)
    assert denoiser.score(NOISY[0] - 128, clean.astype(np.int8)) == denoiser.score(
        NOISY[0] - 128, clean
    )
    denoised = denoise_polysparse(NOISY[0])
    spoilt = denoised.copy()
    spoilt[:5] = 0
    assert denoiser.score(NOISY[0], np.ma.masked_equal(spoilt, 0)) == np.inf


@pytest.mark.parametrize("weights", [None, [2, 0, 1, 0.5]])
def test_f1_is_scikit_learns_on_all_the_pixels(weights):
    found = [detect_edges(image) for image in NOISY]
    expected = f1_score(
        np.concatenate(EDGES, axis=None),
        np.concatenate(found, axis=None),
        sample_weight=weights and np.repeat(weights, [image.size for image in NOISY]),
    )
    assert PolySparseEdgeDetector().score(NOISY, EDGES, weights) == pytest.approx(expected)


def test_no_edges_on_either_side_score_one():
    assert PolySparseEdgeDetector().score(np.ones((8, 8)), np.zeros((8, 8), bool)) == 1


@pytest.mark.parametrize("routing", [False, True])
def test_pipeline_of_both(routing):
    pipeline = make_pipeline(PolySparseDenoiser(), PolySparseEdgeDetector(sigma=2))
    expected = [detect_edges(denoise_polysparse(image), sigma=2) for image in NOISY]
    with sklearn.config_context(enable_metadata_routing=routing, transform_output="pandas"):
        assert_all_equal(pipeline.fit(NOISY, EDGES).predict(NOISY), expected)
        assert pipeline.score(NOISY, EDGES) == pytest.approx(edge_f1_score(EDGES, expected))


@both
@pytest.mark.parametrize("form", [list, lambda items: pd.Series(items, index=[9, 8, 7, 6])])
def test_cross_validation_scores_whole_images(Estimator, form):
    y = TARGETS[Estimator]
    expected = [Estimator().score(NOISY[half], y[half]) for half in (slice(2), slice(2, 4))]
    assert cross_val_score(Estimator(), form(NOISY), form(y), cv=2).tolist() == expected


def test_a_pipeline_can_be_asked_for_its_default_output():
    pipeline = make_pipeline(PolySparseDenoiser(), PolySparseEdgeDetector())
    assert pipeline.set_output(transform="default").transform(STACK).shape == STACK.shape
    with pytest.raises(ValueError, match="no named columns"):
        pipeline.set_output(transform="pandas")


def test_cross_val_predict_gives_the_strength_without_y():
    found = cross_val_predict(PolySparseEdgeDetector(), STACK, cv=2, method="decision_function")
    assert_all_equal(found, map(edge_strength, STACK))


def test_a_search_routes_weights_to_the_scorer():
    weights, split = np.array([1, 1, 3, 0.5]), [([0, 1], [2, 3])]
    found = PolySparseEdgeDetector(threshold=0.5).predict(NOISY[2:])
    expected = edge_f1_score(EDGES[2:], found, tolerance=1, sample_weight=weights[2:])
    assert expected != edge_f1_score(EDGES[2:], found, tolerance=1)
    with sklearn.config_context(enable_metadata_routing=True):
        scorer = make_edge_f1_scorer(1).set_score_request(sample_weight=True)
        search = GridSearchCV(
            PolySparseEdgeDetector(), {"threshold": [0.5]}, scoring=scorer, cv=split
        )
        assert search.fit(NOISY, EDGES, sample_weight=weights).best_score_ == expected


def test_search_on_a_stack_with_a_tolerant_scorer():
    detector, grid = PolySparseEdgeDetector(thin=True), {"threshold": [0.95, 0.15]}
    search = GridSearchCV(detector, grid, scoring=make_edge_f1_scorer(1.5), cv=2)
    assert search.fit(STACK, EDGE_STACK).best_params_ == {"threshold": 0.15}
    assert search.predict(STACK).shape == STACK.shape


@both
def test_search_on_one_image(Estimator):
    image, target, grid = NOISY[0], TARGETS[Estimator][0], {"smoothing": [1, 2]}
    with pytest.raises(ValueError, match=r"\[image\], \[edges\].*cv=\[\(\[0\], \[0\]\)\]"):
        GridSearchCV(Estimator(), grid).fit(image, target)
    search = GridSearchCV(Estimator(), grid, cv=[([0], [0])]).fit([image], [target])
    assert search.best_score_ == Estimator(**search.best_params_).score(image, target)


def test_a_grid_solves_once_for_each_image_and_delta(solves, tmp_path):
    grid = {
        "delta": [280, 300, 320, 340],
        "threshold": [0.1, 0.15, 0.2, 0.25, 0.3],
        "mode": ["parameters", "synthesis"],
    }
    detector = PolySparseEdgeDetector(basis="standard", memory=str(tmp_path))
    search = GridSearchCV(detector, grid, cv=2).fit(STACK[:2], EDGE_STACK[:2])
    assert len(solves) == 2 * 4

    # The other estimator, the same options spelled otherwise, and another memory layout.
    same = {"basis": "standard", "degree": 2, "delta": np.float32(300)}
    memory = joblib.Memory(str(tmp_path), mmap_mode="r", verbose=0)
    PolySparseDenoiser(memory=memory, **same).transform(np.asfortranarray(STACK[:2]))
    assert len(solves) == 2 * 4

    plain = PolySparseEdgeDetector(basis="standard", **search.best_params_)
    assert search.best_score_ == cross_val_score(plain, STACK[:2], EDGE_STACK[:2], cv=2).mean()


def test_whatever_changes_the_result_misses_the_cache(solves, tmp_path, monkeypatch):
    cube = np.random.default_rng(0).normal(size=(8, 8, 8)).astype(np.float32).astype(float)
    nudged = cube.copy()
    nudged[3, 4, 5] += 1e-9
    denoiser = PolySparseDenoiser(channel_axis=-1, memory=tmp_path)
    denoiser.transform([cube, cube, nudged, cube.astype(np.float32), cube.reshape(4, 16, 8)])
    assert len(solves) == 4
    denoiser.set_params(channel_axis=0).transform(cube)
    denoiser.set_params(smoothing=2).transform(cube)
    monkeypatch.setattr(cache, "__version__", "99")
    denoiser.transform(cube)
    assert len(solves) == 7


def test_each_newer_option_reaches_the_function_and_the_cache(solves, tmp_path):
    image, levels = STACK[0].copy(), np.broadcast_to(np.linspace(5, 20, 32), (28, 32))
    image[9, 9] = 2000
    settings = [{}, {"refine": False}, {"outliers": False}, {"spacing": (1, 2)}]
    settings += [{"sigma": levels}, {"sigma": levels[:, ::-1]}]
    expected = [denoise_polysparse(image, **options) for options in settings]
    solves.clear()
    for memory in None, tmp_path, tmp_path:
        found = [PolySparseDenoiser(memory=memory, **each).transform(image) for each in settings]
        assert_all_equal(found, expected)
    for same in levels.tolist(), da.from_array(levels, 9):
        found = PolySparseDenoiser(memory=tmp_path, sigma=same).transform(image)
        assert_array_equal(found, expected[4], strict=True)
    assert len(solves) == 2 * len(settings)
    with pytest.raises(ValueError, match=r"X\[1\]: sigma must have the image's shape"):
        PolySparseDenoiser(sigma=levels).fit([image, image.T])


def test_a_cached_solution_still_warns_that_it_did_not_converge(solves, tmp_path):
    for _ in range(2):
        with pytest.warns(ConvergenceWarning, match="max_num_iter=2") as caught:
            PolySparseDenoiser(max_num_iter=2, tol=1e-6, memory=tmp_path).transform(NOISY[0])
        assert len(caught) == 1
    assert len(solves) == 1


@both
@pytest.mark.parametrize("n_jobs", [1, 3, -1])
def test_any_n_jobs_gives_the_same(Estimator, n_jobs, tmp_path):
    expected = [TWINS[Estimator](image) for image in NOISY]
    for memory in (None, tmp_path):
        assert_all_equal(Estimator(n_jobs=n_jobs, memory=memory).transform(NOISY), expected)


def test_jobs_are_threads_unless_configured(solves):
    here = threading.current_thread()
    PolySparseDenoiser().transform(NOISY)
    assert solves == [here] * 4
    with joblib.parallel_config(backend="sequential"):
        PolySparseDenoiser(n_jobs=2).transform(NOISY)
    assert solves == [here] * 8
    solves.clear()
    PolySparseDenoiser(n_jobs=2).transform(NOISY)
    with joblib.parallel_config(n_jobs=2):
        PolySparseDenoiser().transform(NOISY)
    assert len(solves) == 8
    assert here not in solves


def test_processes_with_a_cache_and_a_bar(solves, tmp_path, capsys):
    with joblib.parallel_config(backend="loky", max_nbytes=0):
        found = PolySparseEdgeDetector(n_jobs=2, memory=tmp_path, verbose=True).predict(NOISY)
    assert "4/4" in capsys.readouterr().err
    assert_all_equal(PolySparseEdgeDetector(memory=tmp_path).predict(NOISY), found)
    assert not solves
    assert_all_equal(found, map(detect_edges, NOISY))


def test_the_dask_backend(solves):
    search = GridSearchCV(PolySparseEdgeDetector(), {"threshold": [0.1, 0.5]}, cv=2)
    expected = clone(search).fit(NOISY, EDGES).cv_results_["mean_test_score"]
    denoised = [denoise_polysparse(image) for image in NOISY]
    solves.clear()
    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            # Even without a dashboard the scheduler takes port 8787, and warns if it is in use.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        scores = search.fit(NOISY, EDGES).cv_results_["mean_test_score"]
        found = PolySparseDenoiser(n_jobs=2).transform(NOISY)
    assert not solves  # They all ran in the cluster's process.
    assert_array_equal(scores, expected)
    assert_all_equal(found, denoised)


def test_only_verbose_prints(capsys, tmp_path):
    PolySparseDenoiser(memory=tmp_path).transform(NOISY)
    assert capsys.readouterr() == ("", "")
    PolySparseDenoiser(verbose=True).transform(NOISY)
    assert "4/4" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("Estimator", "name", "value"),
    [
        (PolySparseDenoiser, "output", "maps"),
        (PolySparseDenoiser, "delta", np.nan),
        (PolySparseDenoiser, "sigma", [1, 2]),
        (PolySparseDenoiser, "n_jobs", 0),
        (PolySparseDenoiser, "n_jobs", 1.5),
        (PolySparseDenoiser, "memory", 3),
        (PolySparseDenoiser, "verbose", "yes"),
        (PolySparseEdgeDetector, "threshold", 50),
        (PolySparseEdgeDetector, "mode", "sobel"),
        (PolySparseEdgeDetector, "thin", None),
        (PolySparseEdgeDetector, "basis", "fourier"),
    ],
)
def test_bad_options_are_refused_by_every_method(Estimator, name, value):
    estimator = Estimator(**{name: value})
    for method in ("fit", "transform", "predict", "decision_function", "decompose", "score"):
        if hasattr(estimator, method):
            targets = [TARGETS[Estimator]] if method == "score" else []
            with pytest.raises(ValueError, match=name):
                getattr(estimator, method)(NOISY, *targets)


@both
@pytest.mark.parametrize(
    ("X", "axis", "message"),
    [
        (COLOUR[0], None, "one colour image, write channel_axis=-1"),
        (np.ones((9, 9, 4)), None, "one colour image, write channel_axis=-1"),
        (COLOUR, None, "in colour: write channel_axis=-1"),
        (COLOUR[None], None, "colour images, write channel_axis=-1"),
        ([STACK[0], STACK], None, "only images or only volumes"),
        (list(COLOUR), None, r"X\[0\]: .*channel_axis=-1"),
        (list(STACK), -1, "grey images, write channel_axis=None"),
        (COLOUR, 3, "channel_axis must be an integer from -3 to 2"),
        (np.ones(9), None, "signal use denoise_polysparse"),
        ([np.ones(9), np.ones(9)], None, "signal use denoise_polysparse"),
        ([], None, "X is empty"),
        ([NOISY[0], np.full((5, 5), np.inf)], None, r"X\[1\]: .*infinity.*takes NaN"),
        ([NOISY[0], np.full((5, 5), np.nan)], None, r"X\[1\]: .*no data"),
    ],
)
def test_bad_images_are_refused_before_any_solve(Estimator, X, axis, message, solves):
    for method in (Estimator.fit, Estimator.transform):
        with pytest.raises(ValueError, match=message):
            method(Estimator(channel_axis=axis), X)
    assert not solves


@both
def test_bad_targets(Estimator):
    y = TARGETS[Estimator]
    for arguments, message in [
        ((None,), "y is None"),
        ((y[:3],), r"X holds 4 image\(s\) and y 3"),
        ((y[::-1],), r"y\[0\] must have shape \(32, 40\)"),
        ((y, [1, 1]), "sample_weight"),
        ((y, [0, 0, 0, 0]), "sample_weight"),
        ((y, [1, 1, 1, -1]), "sample_weight"),
    ]:
        with pytest.raises(ValueError, match=message):
            Estimator().score(NOISY, *arguments)


def test_targets_of_the_wrong_kind():
    with pytest.raises(ValueError, match=r"y\[0\] must be binary"):
        PolySparseEdgeDetector().score(NOISY, CLEAN)
    with pytest.raises(ValueError, match="y is constant"):
        PolySparseDenoiser().score(NOISY[0], np.ones_like(NOISY[0]))
