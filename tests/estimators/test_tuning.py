"""A search over δ, and options that must not be accepted and ignored."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import disc_on_ramp, noisy, rms
from scipy import ndimage
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skpolyedge import (
    PolySparseDenoiser,
    PolySparseEdgeDetector,
    decompose,
    denoise_polysparse,
    detect_edges,
)
from skpolyedge._estimators import cache
from skpolyedge.metrics import make_edge_f1_scorer

IMAGE = noisy(disc_on_ramp(), 15)
NORM = 15 * IMAGE.size**0.5
SIGNAL = noisy(np.repeat([0.0, 60], 100), 5)


@pytest.mark.parametrize("shape", [(64, 72), (40, 44, 3), (12, 20, 24)], ids=str)
def test_delta_with_the_networks_is_the_norm_of_the_noise_over_the_known_values(shape):
    options = {"channel_axis": -1} if shape[-1] == 3 else {}
    image = noisy(80.0 * (np.indices(shape)[1] > 10), 15)
    image[:5] = np.nan
    delta = 15 * np.isfinite(image).sum() ** 0.5
    result = decompose(image, delta=delta, refine=True, **options)
    assert (result.delta, result.sigma) == pytest.approx((delta, 15))
    assert_allclose(result.denoised, denoise_polysparse(image, sigma=15, **options), atol=1e-3)


def test_delta_leaves_photon_noise_its_dependence_on_brightness():
    counts = np.random.default_rng(0).poisson(np.where(np.indices((128, 128))[1] < 64, 4, 100))
    result = decompose(counts, delta=counts.sum() ** 0.5, refine=True)
    assert result.noise_map[64, [20, 108]] == pytest.approx([2, 10], rel=0.2)


@pytest.mark.parametrize("share", [0, 0.3, 0.7, 1])
def test_the_misfit_stays_near_that_delta_or_below(share):
    denoised = denoise_polysparse(IMAGE, delta=share * NORM, refine=True)
    assert 0.4 * share * 15 <= rms(denoised - IMAGE) <= 1.15 * share * 15 + 0.05


def test_a_search_over_delta_reaches_the_defaults():
    rows, columns = np.indices((128, 128))
    labels = ndimage.label(np.hypot(rows % 32 - 15, columns % 32 - 15) < 11)[0]
    image = noisy(ndimage.gaussian_filter(4.0 * (labels > 0), 1.5), 2.5)
    detector, scorer = PolySparseEdgeDetector(thin=True), make_edge_f1_scorer(1.5)
    grid = {"refine": [True], "delta": [share * 2.5 * 128 for share in (0.3, 1, 3)]}
    search = GridSearchCV(detector, grid, scoring=scorer, cv=[([0], [0])]).fit([image], [labels])
    assert search.best_score_ > scorer(detector, [image], [labels]) - 0.01
    assert np.ptp(search.cv_results_["mean_test_score"]) > 0.05


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (IMAGE, {"sigma": 15}, "only one of delta and sigma"),
        (IMAGE, {"basis": "standard"}, "refine=True needs"),
        (SIGNAL, {}, "refine=True needs"),
        (da.from_array(IMAGE), {}, "Give sigma"),
    ],
    ids=["sigma", "basis", "signal", "dask"],
)
def test_where_delta_with_the_networks_cannot_apply(image, options, message):
    with pytest.raises(ValueError, match=message):
        detect_edges(image, delta=NORM, refine=True, **options)


@pytest.mark.parametrize("options", [{}, {"refine": True}, {"basis": "standard"}], ids=str)
def test_a_delta_that_leaves_one_polynomial_gets_a_warning(options):
    with pytest.warns(UserWarning, match="one polynomial"):
        denoise_polysparse(IMAGE, delta=20 * NORM, **options)


@pytest.mark.parametrize("option", [{"max_num_iter": 5}, {"num_reweights": 3}, {"tol": 1}], ids=str)
def test_a_signal_warns_of_options_that_it_has_no_use_for(option):
    with pytest.warns(UserWarning, match=f"no use for {next(iter(option))}"):
        detect_edges(SIGNAL, **option)


def test_sigma_beside_delta_gets_a_warning():
    with pytest.warns(UserWarning, match="sigma has no say"):
        denoise_polysparse(IMAGE, basis="standard", delta=0.95 * NORM, sigma=3)


def test_a_signals_one_spacing_changes_nothing():
    assert_array_equal(detect_edges(SIGNAL, spacing=(0.5,)), detect_edges(SIGNAL))


@pytest.mark.parametrize("X", [IMAGE, [IMAGE], IMAGE[None]], ids=["one", "list", "stack"])
def test_parameter_maps_are_never_taken_for_images_or_volumes(X):
    first = PolySparseDenoiser(output="parameters")
    with pytest.raises(ValueError, match="parameter maps"):
        make_pipeline(first, PolySparseEdgeDetector()).fit(X)
    first_map = np.reshape(first.transform(X), (3, *IMAGE.shape))[0]
    assert PolySparseEdgeDetector().predict(first_map).any()


def test_other_weights_do_not_share_a_cached_solution(tmp_path, monkeypatch):
    detector = PolySparseEdgeDetector(memory=tmp_path)
    for checksum, count in ("a", 1), ("a", 1), ("b", 2):
        monkeypatch.setattr(cache, "shipped_checksum", lambda checksum=checksum: checksum)
        detector.predict(IMAGE)
        assert len(list(tmp_path.rglob("output.pkl"))) == count
