"""One-dimensional signals through the same functions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import BASES, MODES, noisy, rms

from skpolyedge import (
    decompose,
    denoise_polysparse,
    detect_edges,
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


def test_the_default_is_least_squares_on_each_piece():
    fits = [np.polynomial.Polynomial.fit(T[k == PIECES], SIGNAL[k == PIECES], 2) for k in range(3)]
    maps = decompose(SIGNAL).parameter_maps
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
