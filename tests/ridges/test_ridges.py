"""The public functions and the estimator, on lines whose middles and widths are known."""

import pickle

import dask.array as da
import numpy as np
import pytest
from scipy import ndimage
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skpolyedge import (
    PolySparseDenoiser,
    PolySparseRidgeDetector,
    decompose,
    detect_ridges,
    find_ridge_lines,
    ridge_probability,
)
from skpolyedge._run import tiles
from skpolyedge.metrics import edge_f1_score, make_edge_f1_scorer

ROWS, COLUMNS = np.indices((128, 128))
RADII = np.hypot(ROWS - 63.3, COLUMNS - 64.4)
MIDDLE = np.abs(RADII - 40) < 0.46


def ring(width):
    """Dark, with a contrast of 1."""
    return -np.clip(width / 2 + 0.5 - np.abs(RADII - 40), 0, 1)


def noisy(clean, contrast=6, seed=0):
    return contrast * clean + np.random.default_rng(seed).normal(size=clean.shape)


def f1(found):
    return edge_f1_score(MIDDLE, found, tolerance=1.5)


def length(curve):
    return np.hypot(*np.diff(curve, axis=0).T).sum()


def assert_is_the_ring(image, width, error=0.25, **options):
    (curve,), (widths,) = find_ridge_lines(image, return_width=True, **options)
    assert np.array_equal(curve[0], curve[-1])
    assert np.sqrt(np.mean((np.hypot(*(curve - (63.3, 64.4)).T) - 40) ** 2)) < error
    assert length(curve) == pytest.approx(80 * np.pi, rel=0.02)
    assert widths.mean() == pytest.approx(width, rel=0.1)


@pytest.mark.parametrize("width", [2, 3, 5, 9, 12])
@pytest.mark.parametrize("contrast", [6, 1e6])
def test_a_ring_is_one_curve_in_its_place_with_its_width(width, contrast):
    assert_is_the_ring(noisy(ring(width), contrast, seed=width), width)


def test_scale_finds_a_wider_line():
    assert_is_the_ring(noisy(ring(24), 2), 24, scale=3)


NO_LINES = {
    "noise": 0 * RADII,
    "step": 1.0 * (COLUMNS + 0.3 * ROWS > 80),
    "soft step": ndimage.gaussian_filter(1.0 * (COLUMNS > 60), 3),
    "square": 1.0 * (np.maximum(abs(ROWS - 60), abs(COLUMNS - 70)) < 25),
    "discs": 1.0 * (np.hypot(ROWS % 43 - 21, COLUMNS % 43 - 21) < 7),
    "spots": np.exp(-((ROWS % 32 - 16) ** 2 + (COLUMNS % 32 - 16) ** 2) / 18),
    "dome": 3 * np.exp(-(RADII**2) / 1800),
    "waves": np.sin(COLUMNS / 12),
    "roof": np.abs(COLUMNS - 60) / 40,
}


@pytest.mark.parametrize("name", NO_LINES)
@pytest.mark.parametrize("black_ridges", [True, False])
def test_what_is_no_line_is_not_marked(name, black_ridges):
    for contrast in 4, 30:
        assert not detect_ridges(noisy(NO_LINES[name], contrast), black_ridges=black_ridges).any()


def test_polarity_is_kept_and_units_are_not():
    image = noisy(ring(4))
    found = detect_ridges(image, thin=True)
    assert f1(found) > 0.95
    assert not detect_ridges(image, black_ridges=False).any()
    assert np.sum(found != detect_ridges(7e3 - 1e-3 * image, thin=True, black_ridges=False)) < 5


@pytest.mark.parametrize("seed", range(3))
def test_a_trail_whose_brightness_wavers_stays_whole(seed):
    waver = np.exp(ndimage.gaussian_filter1d(np.random.default_rng(seed).normal(size=128), 2))
    trail = waver * np.exp(-((ROWS - 70 + 0.2 * COLUMNS) ** 2) / 4.5)
    (curve,) = find_ridge_lines(noisy(trail, seed=seed), black_ridges=False)
    assert length(curve) > 124


def test_rough_ground_counts_as_noise_however_the_image_is_given():
    ground = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=RADII.shape), 0.8)
    image = 4 * ring(3) + ground / ground.std()
    assert_is_the_ring(image, 3, sigma=0.01)
    probability = ridge_probability(image, sigma=0.01)
    for other in (
        ridge_probability(decompose(image, sigma=0.01)),
        ridge_probability(da.from_array(image), sigma=0.01).compute(),
    ):
        np.testing.assert_allclose(other, probability, atol=1e-3)


def test_a_threshold_is_a_fraction_of_the_strongest_line():
    image = noisy(-1.0 * (abs(COLUMNS - 30) < 3) - 0.3 * (abs(COLUMNS - 90) < 3), 20)
    for threshold, columns in (0.15, [30, 90]), (0.5, [30]), ((0.1, 0.6), [30]):
        found = detect_ridges(image, thin=True, threshold=threshold)
        assert np.flatnonzero(found.mean(0) > 0.8).tolist() == columns
        assert len(find_ridge_lines(image, threshold=threshold)) == len(columns)


@pytest.mark.parametrize("colour", [(1, 1, 1), (0, 0, 1), (0.2, 1, 0.5)])
def test_a_line_is_found_in_colour_beside_a_stronger_change_of_hue(colour):
    hues = np.multiply.outer(ROWS % 64 < 32, (3, -3, 0))
    image = np.moveaxis(noisy(np.multiply.outer(ring(5), colour) + hues, 10), -1, 0)
    assert_is_the_ring(image, 5, channel_axis=0)
    assert not detect_ridges(image, channel_axis=0, black_ridges=False).any()


def test_dead_pixels_break_no_line_and_are_never_marked():
    image, mask = noisy(ring(5)), np.random.default_rng(1).random(RADII.shape) > 0.15
    assert_is_the_ring(np.where(mask, image, 1e6), 5, mask=mask)
    assert not ridge_probability(image, mask=mask)[~mask].any()
    found = detect_ridges(np.where(mask, image, np.nan), thin=True)
    assert not found[~mask].any()
    assert f1(found) > 0.85


def test_tiles_chunks_threads_and_a_decomposition_agree(monkeypatch):
    image = noisy(np.tile(ring(4), (1, 3)))
    whole, curves = detect_ridges(image, thin=True, sigma=1), find_ridge_lines(image, sigma=1)
    lazy = detect_ridges(da.from_array(image, 192), thin=True, sigma=1)
    assert isinstance(lazy, da.Array)
    others = [lazy.compute(), detect_ridges(decompose(image, sigma=1), thin=True)]
    monkeypatch.setattr(tiles, "TILE_SIDE", 160)
    others.append(detect_ridges(image, thin=True, sigma=1, workers=2))
    assert max(np.sum(other != whole) for other in others) < 0.01 * whole.sum()
    lengths = [sorted(map(length, each)) for each in (curves, find_ridge_lines(image, sigma=1))]
    np.testing.assert_allclose(*lengths, rtol=1e-3)


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (40, 2), (5, 5), (150, 9)])
def test_a_small_or_constant_image_has_no_lines(shape):
    for image in np.ones(shape), noisy(np.ones(shape)):
        assert detect_ridges(image, thin=True).shape == shape
        assert find_ridge_lines(image, return_width=True) == ([], [])


@pytest.mark.parametrize("function", [detect_ridges, ridge_probability, find_ridge_lines])
@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((20, 20, 20), {}, "one slice at a time"),
        ((50,), {}, "find_peaks"),
        ((20, 20), {"refine": False}, "needs the network"),
        ((20, 20), {"delta": 20}, "refine=True"),
        ((20, 20), {"black_ridges": "dark"}, "black_ridges"),
    ],
)
def test_what_cannot_be_done_is_refused(function, shape, options, message):
    with pytest.raises(ValueError, match=message):
        function(noisy(np.zeros(shape)), **options)


def test_more_that_is_refused():
    with pytest.raises(ValueError, match="needs the network"):
        detect_ridges(decompose(noisy(ring(3)), refine=False))
    with pytest.raises(ValueError, match="min_length"):
        find_ridge_lines(RADII, min_length=np.nan)
    with pytest.raises(TypeError, match="compute"):
        find_ridge_lines(da.from_array(RADII))


@pytest.mark.parametrize("is_cached", [False, True])
def test_the_estimator_is_the_twin_of_the_functions(is_cached, tmp_path):
    image, options = noisy(-ring(4)), {"black_ridges": False, "thin": True, "scale": 1.5}
    detector = PolySparseRidgeDetector(**options, memory=tmp_path if is_cached else None)
    detector = pickle.loads(pickle.dumps(clone(detector)))
    assert np.array_equal(detector.predict([image])[0], detect_ridges(image, **options))
    np.testing.assert_allclose(
        detector.decision_function(image), ridge_probability(image, **options), atol=1e-4
    )


def test_a_search_over_a_pipeline_finds_the_polarity():
    steps = make_pipeline(PolySparseDenoiser(), PolySparseRidgeDetector(thin=True))
    grid = {"polysparseridgedetector__black_ridges": [True, False]}
    search = GridSearchCV(steps, grid, scoring=make_edge_f1_scorer(tolerance=1.5), cv=[([0], [0])])
    search.fit([noisy(-ring(4))], [MIDDLE])
    assert list(search.best_params_.values()) == [False]
    assert search.best_score_ > 0.95
