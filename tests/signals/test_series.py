"""Series as instruments and economies make them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import noisy, rms
from scipy import ndimage
from scipy.signal import lfilter

from skpolyedge import decompose, denoise_polysparse, detect_edges, estimate_noise

T = np.arange(400)
STEP = 1.0 * (T >= 170)


def changes(series, **options):
    return np.flatnonzero(detect_edges(series, **options)).tolist()


def autoregressive(rng, correlation, length=400):
    """Of deviation 1."""
    shocks = rng.normal(0, np.sqrt(1 - correlation**2), length + 100)
    return lfilter([1], [1, -correlation], shocks)[100:]


def spiky(rng):
    spikes = (rng.random(400) < 0.02) * rng.choice([-1, 1], 400) * rng.uniform(5, 40, 400)
    return rng.normal(size=400) + spikes


NOISES = {
    "white": lambda rng: rng.normal(size=400),
    "short": lambda rng: rng.normal(size=30),
    "correlated": lambda rng: autoregressive(rng, 0.7),
    "short and correlated": lambda rng: autoregressive(rng, 0.7, 100),
    "very correlated": lambda rng: autoregressive(rng, 0.9),
    "random walk": lambda rng: rng.normal(size=400).cumsum(),
    "rare counts": lambda rng: rng.poisson(0.05, 400),
    "counts": lambda rng: rng.poisson(3, 400),
    "rounded": lambda rng: np.round(rng.normal(20.2, 0.25, 400)),
    "spikes": spiky,
    "growing": lambda rng: rng.normal(0, 1 + T / 100),
}


@pytest.mark.parametrize("kind", NOISES)
def test_noise_alone_seldom_raises_an_alarm(kind):
    assert sum(bool(changes(NOISES[kind](np.random.default_rng(i)))) for i in range(40)) <= 2


@pytest.mark.parametrize(
    ("kind", "height"),
    [("correlated", 5), ("random walk", 12), ("counts", 6), ("rounded", 2), ("spikes", 4)],
)
@pytest.mark.parametrize("seed", range(3))
def test_a_step_is_found_in_each_noise(kind, height, seed):
    found = changes(NOISES[kind](np.random.default_rng(seed)) + height * STEP)
    assert found == [pytest.approx(170, abs=2)]


def test_a_slow_drift_under_white_noise_counts_by_its_long_run_variance():
    # By its correlation at lag one alone, it raises an alarm in more than half of all series.
    rngs = map(np.random.default_rng, range(40))
    assert sum(bool(changes(autoregressive(r, 0.9) + r.normal(size=400))) for r in rngs) <= 5


def test_a_parabola_does_not_swallow_a_shift_of_level():
    series = (noisy(2.0 * (T[:100] < 35), 1, seed) for seed in range(100, 140))
    assert sum(detect_edges(one)[30:41].any() for one in series) >= 36


def test_many_weak_steps_are_not_taken_for_a_curve():
    levels = 3 * np.resize([0, 1, 2, 3, 2, 3, 2, 1], 20)
    assert_allclose(changes(noisy(np.repeat(levels, 20), 1)), T[20::20], atol=3)


@pytest.mark.parametrize("lengths", [(150, 150, 100), (200, 12, 188)])
@pytest.mark.parametrize("seed", range(5, 8))
def test_counts_have_the_noise_of_their_level(lengths, seed):
    rates = np.repeat([2, 100, 2], lengths)
    result = decompose(np.random.default_rng(seed).poisson(rates))
    assert changes(result) == np.cumsum(lengths)[:2].tolist()
    assert_allclose(result.noise_map[[50, 206]], np.sqrt(rates[[50, 206]]), rtol=0.3)


def test_the_mean_of_rare_counts_is_kept():
    counts = np.random.default_rng(0).poisson(0.1, 400)
    assert denoise_polysparse(counts).mean() == pytest.approx(counts.mean())


def test_a_rounded_drift_is_one_line():
    result = decompose(np.round(noisy(T / 70, 0.2)))
    assert not changes(result)
    assert rms(result.denoised - T / 70) < 0.06


def test_a_clean_signal_of_few_levels_is_not_rounded_noise():
    assert changes(T // 5 % 2) == T[5::5].tolist()


@pytest.mark.parametrize("height", [15, -1e30])
@pytest.mark.parametrize("slope", [0, 20])
def test_spikes_are_left_out_and_reported(slope, height):
    clean, places = slope * T + 6 * STEP, [40, 41, 120, 300]
    series = noisy(clean, 1)
    series[places] += height
    result = decompose(series)
    assert np.flatnonzero(result.outliers).tolist() == places
    assert changes(result) == [170]
    assert np.abs(result.denoised - clean).max() < 0.6


def test_spikes_can_be_kept():
    result = decompose(noisy(20.0 * (T == 100), 1), outliers=False)
    assert not result.outliers.any()
    assert changes(result) == [100, 101]


def test_the_papers_method_leaves_out_spikes_only_if_asked():
    series = noisy(20.0 * (T == 100), 1)
    assert not decompose(series, basis="standard").outliers.any()
    assert decompose(series, basis="standard", outliers=True).outliers[100]


@pytest.mark.parametrize("width", [1, 2, 4])
def test_a_narrow_peak_is_no_spike(width):
    peak = 40 * np.exp(-0.5 * ((T - 200) / width) ** 2)
    assert denoise_polysparse(noisy(peak, 1))[200] > 35


TRENDS = {
    "sine": 10 * np.sin(T / 25),
    "growth": np.exp(T / 80),
    "logistic": 60 / (1 + np.exp((200 - T) / 30)),
    "root": 3 * np.sqrt(T + 10),
}


@pytest.mark.parametrize("kind", TRENDS)
@pytest.mark.parametrize("sigma", [0, 1])
def test_a_smooth_trend_is_followed_without_change_points(kind, sigma):
    result = decompose(noisy(TRENDS[kind], sigma))
    assert not changes(result)
    assert result.outliers.sum() <= 1
    assert rms(result.denoised - TRENDS[kind]) < 0.35 * sigma + 0.05


@pytest.mark.parametrize("kind", TRENDS)
def test_a_step_on_a_smooth_trend(kind):
    assert changes(noisy(TRENDS[kind] + 10 * STEP, 1)) == [170]


def test_the_maps_of_a_curve_are_its_derivatives():
    maps = decompose(noisy(TRENDS["sine"], 0.1)).parameter_maps
    assert rms(maps[1] / 7 - 0.4 * np.cos(T / 25)) < 0.02
    assert rms(maps[2] * 2 / 12**2 + 0.016 * np.sin(T / 25)) < 0.004


def test_a_season_is_neither_noise_nor_change():
    season = 5 * np.sin(T * np.pi / 6)
    result = decompose(noisy(season, 1))
    assert not changes(result)
    assert rms(result.denoised - season) < 0.8


def test_a_random_walk_is_followed():
    walk = NOISES["random walk"](np.random.default_rng(0))
    assert rms(denoise_polysparse(walk) - walk) < 1


def test_correlated_noise_is_measured_and_removed():
    series = autoregressive(np.random.default_rng(0), 0.7, 1000)
    assert estimate_noise(series) == pytest.approx(1, rel=0.1)
    assert rms(denoise_polysparse(series)) < 0.2


@pytest.mark.parametrize("blur", [0.5, 1, 2])
def test_a_blurred_step_is_one_change(blur):
    found = changes(noisy(ndimage.gaussian_filter1d(30 * STEP, blur), 1))
    assert found == [pytest.approx(170, abs=1)]


def test_sigma_can_be_a_level_for_each_sample():
    sigma = np.where(T % 2, 10, 0.2)
    series = noisy(STEP, sigma)
    result = decompose(series, sigma=sigma)
    assert changes(result) == [pytest.approx(170, abs=1)]
    assert np.abs(result.denoised - STEP)[::2].max() < 0.05
    assert_allclose(result.noise_map, sigma, rtol=1e-5)
    assert_array_equal(denoise_polysparse(series, sigma=list(sigma)), result.denoised)


def test_a_sigma_for_each_channel_keeps_its_meaning():
    series = noisy(np.zeros((400, 2)), [1, 5])
    assert_allclose(decompose(series, sigma=[1, 5], channel_axis=1).noise_map[0], [1, 5])
