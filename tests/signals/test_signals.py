"""One-dimensional signals through the same functions."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import BASES, MODES, noisy, rms

from skpolyedge import (
    decompose,
    denoise_polysparse,
    detect_edges,
    edge_probability,
    edge_strength,
    estimate_noise,
    segment,
)

T = np.arange(300)
PIECES = np.digitize(T, [100, 210])
CLEAN = np.choose(PIECES, [0.5 * T, 120 - 0.01 * (T - 150) ** 2, 20 + 0.2 * (T - 210)])
SIGNAL = noisy(CLEAN, 4)


@pytest.mark.parametrize("thin", [False, True])
@pytest.mark.parametrize("sigma", [0, 0.5, 4])
def test_three_pieces_give_two_change_points(sigma, thin):
    assert np.flatnonzero(detect_edges(noisy(CLEAN, sigma), thin=thin)).tolist() == [100, 210]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("basis", BASES)
def test_every_basis_and_mode_finds_the_change_points(basis, mode):
    edges = detect_edges(SIGNAL, basis=basis, mode=mode, thin=True)
    assert_allclose(np.flatnonzero(edges), [100, 210], atol=1)


@pytest.mark.parametrize("basis", BASES)
def test_segments_are_the_pieces(basis):
    assert_array_equal(segment(SIGNAL, basis=basis), PIECES + 1)


@pytest.mark.parametrize("basis", BASES)
def test_a_signal_is_denoised_and_decomposed(basis):
    result = decompose(SIGNAL, basis=basis)
    assert result.parameter_maps.shape == result.basis_images.shape == (3, 300)
    assert_allclose(
        (result.basis_images * result.parameter_maps).sum(0), result.denoised, atol=1e-4
    )
    assert rms(result.denoised - CLEAN) < 0.65 * 4
    assert edge_strength(result).shape == (300,)


@pytest.mark.parametrize(("degree", "degrees"), [(None, (1, 2, 1)), (2, (2, 2, 2))])
def test_the_default_is_least_squares_on_each_piece(degree, degrees):
    fit = np.polynomial.Polynomial.fit
    fits = [fit(T[k == PIECES], SIGNAL[k == PIECES], d) for k, d in enumerate(degrees)]
    maps = decompose(SIGNAL, degree=degree).parameter_maps
    for order, unit in enumerate([1, 7, 12**2 / 2]):
        expected = np.choose(PIECES, [fit.deriv(order)(T) for fit in fits]) * unit
        assert_allclose(maps[order], expected, atol=1e-3)


def test_a_crease_is_a_change_point():
    assert_allclose(np.flatnonzero(detect_edges(noisy(np.abs(T - 140), 2))), [140], atol=4)


@pytest.mark.parametrize("clean", [0 * T, 3 * T, 0.01 * (T - 100) ** 2], ids=["0", "1", "2"])
def test_one_polynomial_has_no_change_points(clean):
    assert not detect_edges(clean).any()
    assert not detect_edges(noisy(clean, 3)).any()


def test_a_long_signal_keeps_every_change_point():
    t = np.arange(20_000)
    signal = noisy(40.0 * (t // 1000 % 2) + t % 1000 / 100, 3)
    assert np.flatnonzero(detect_edges(signal)).tolist() == list(range(1000, 20_000, 1000))


def test_the_noise_of_a_signal_is_measured():
    assert estimate_noise(SIGNAL) == pytest.approx(4, rel=0.2)


def test_a_gap_is_bridged_and_is_no_change_point():
    signal = SIGNAL.copy()
    signal[:5] = signal[30:60] = signal[-8:] = np.nan
    assert np.flatnonzero(detect_edges(signal)).tolist() == [100, 210]
    assert np.abs(denoise_polysparse(signal) - CLEAN)[30:60].max() < 4


def test_channels_of_a_signal_share_their_change_points():
    signal = noisy(np.stack([40.0 * (T >= 100), 40.0 * (T >= 210)]), 4)
    assert np.flatnonzero(detect_edges(signal, channel_axis=0)).tolist() == [100, 210]
    assert denoise_polysparse(signal, channel_axis=0).shape == (2, 300)
    assert decompose(signal, channel_axis=0).parameter_maps.shape == (3, 300, 2)


def test_a_channel_without_data_changes_nothing():
    signal = np.stack([SIGNAL, np.full(300, np.nan)])
    assert np.flatnonzero(detect_edges(signal, channel_axis=0)).tolist() == [100, 210]


def test_many_channels_add_up_their_evidence():
    signal = noisy(np.tile(0.5 * (T[:120] >= 50), (16, 1)), 1)
    assert_allclose(np.flatnonzero(detect_edges(signal, channel_axis=0)), [50], atol=2)


@pytest.mark.parametrize("length", [1, 2, 3, 4, 7, 10, 11])
def test_a_very_short_signal(length):
    signal = noisy(np.zeros(length), 1)
    assert np.isfinite(denoise_polysparse(signal)).all()
    assert segment(signal).tolist() == [1] * length


@pytest.mark.parametrize(("gain", "offset"), [(1e-200, 0), (1e200, 0), (-3, 1e6)])
def test_units_do_not_matter(gain, offset):
    assert_array_equal(detect_edges(gain * SIGNAL + offset), detect_edges(SIGNAL))


def test_the_strength_of_a_step_is_its_height():
    assert edge_strength(noisy(30.0 * (T >= 100), 1))[100] == pytest.approx(30, abs=0.5)


@pytest.mark.parametrize("options", [{}, {"degree": 0}, {"num_reweights": 0}])
def test_the_automatic_threshold_cuts_the_probability(options):
    signal = noisy(5 * np.sin(T / 20) + 8 * (T >= 140), 1)
    probability = edge_probability(signal, **options)
    assert 0 <= probability.min() < probability[140] <= 1
    assert_array_equal(probability > 0.5, detect_edges(signal, **options))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_stored_decomposition_reads_like_its_signal(dtype):
    signal = noisy(1000 + 10 * np.sin(T / 20) + 12 * (T >= 140) + 30 * (T == 60), 1).astype(dtype)
    result = pickle.loads(pickle.dumps(decompose(signal)))
    assert np.flatnonzero(detect_edges(result)).tolist() == [140]
    for read in detect_edges, edge_strength, edge_probability, segment:
        assert_array_equal(read(result), read(signal))


def test_format_1_held_no_change_points_so_they_are_read_from_the_maps():
    result = decompose(SIGNAL, degree=2, sigma=4)
    _, _, state = result.__reduce__()
    attributes = state["attributes"]
    del attributes["_probability"], attributes["_outliers"]
    del attributes["_noise"]["fluctuation"], attributes["_noise"]["autocorrelation"]
    old = object.__new__(type(result))
    old.__setstate__({"format": 1, "attributes": attributes})
    assert np.flatnonzero(detect_edges(old)).tolist() == [100, 210]
    assert_allclose(edge_strength(old), edge_strength(result))
