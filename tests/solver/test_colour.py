"""Images with channels, which share their edges."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import BASES, MODES, assert_traces, disc, disc_on_ramp, noisy, rms
from skimage import data

from skpolyedge import (
    decompose,
    denoise_polysparse,
    detect_edges,
    edge_strength,
    estimate_noise,
    segment,
)

# Both colours have the same sum, so the edge is in hue alone.
CLEAN = np.where(disc()[..., None], [160.0, 80, 120], [80.0, 160, 120])
IMAGE = noisy(CLEAN, 12)


@pytest.mark.parametrize("basis", BASES)
def test_an_edge_in_hue_alone_is_found(basis):
    result = decompose(IMAGE, basis=basis, channel_axis=-1)
    for mode in MODES:
        assert_traces(detect_edges(result, mode=mode), disc(), 0.95)
    labels = segment(result)
    assert np.mean((labels == 2) == disc()) > 0.995
    assert rms(result.denoised - CLEAN) < 0.4 * 12


@pytest.mark.parametrize("axis", [0, 1, 2, -2, -3])
@pytest.mark.parametrize("basis", ["local", "standard"])
def test_the_channels_may_lie_on_any_axis(basis, axis):
    last = decompose(IMAGE, basis=basis, channel_axis=-1)
    moved = decompose(np.moveaxis(IMAGE, -1, axis), basis=basis, channel_axis=axis)
    assert_array_equal(np.moveaxis(moved.denoised, axis, -1), last.denoised)
    assert moved.parameter_maps.shape[1:] == IMAGE.shape
    assert_allclose((moved.basis_images * moved.parameter_maps).sum(0), last.denoised, rtol=1e-5)
    assert_array_equal(edge_strength(moved), edge_strength(last))


@pytest.mark.parametrize("basis", BASES)
def test_one_channel_is_a_grey_image(basis):
    grey = IMAGE[..., 0]
    for function in denoise_polysparse, edge_strength, detect_edges, segment:
        found = function(grey[None], basis=basis, channel_axis=0)
        assert_array_equal(found.squeeze(), function(grey, basis=basis))


def test_the_order_of_the_channels_does_not_matter():
    image = noisy(data.astronaut()[40:136, 160:256], 15)
    forward, backward = (denoise_polysparse(a, channel_axis=-1) for a in (image, image[..., ::-1]))
    assert_allclose(backward[..., ::-1], forward, atol=0.02 * 15)


def test_channels_together_beat_channels_apart():
    clean = data.astronaut()[20:180, 140:300]
    image = noisy(clean, 25)
    apart = np.stack([denoise_polysparse(image[..., c]) for c in range(3)], axis=-1)
    assert rms(denoise_polysparse(image, channel_axis=-1) - clean) < 0.9 * rms(apart - clean)


@pytest.mark.parametrize("is_told", [False, True])
@pytest.mark.parametrize("basis", ["local", "standard"])
def test_channels_may_differ_in_noise(basis, is_told):
    sigma = np.array([2.0, 10.0, 40.0])
    image = noisy(CLEAN, sigma)
    result = decompose(image, basis=basis, channel_axis=-1, sigma=sigma if is_told else None)
    assert result.sigma == pytest.approx(rms(sigma), rel=0.08)
    assert (np.std(result.denoised - CLEAN, axis=(0, 1)) < 0.5 * sigma).all()
    assert_traces(detect_edges(result), disc(), 0.95)


def test_channels_may_differ_in_units():
    units = np.array([1e-6, 1, 1e6])
    scaled, plain = (decompose(image, channel_axis=-1) for image in (IMAGE * units, IMAGE))
    assert_allclose(scaled.denoised / units, plain.denoised, atol=0.02 * 12)
    assert_array_equal(detect_edges(scaled), detect_edges(plain))


@pytest.mark.parametrize("basis", ["local", "standard"])
def test_a_constant_channel_stays_constant_and_does_no_harm(basis):
    image = IMAGE.copy()
    image[..., 2] = 255
    result = decompose(image, basis=basis, channel_axis=-1)
    assert_allclose(result.denoised[..., 2], 255, atol=0.01)
    assert rms((result.denoised - CLEAN)[..., :2]) < 0.4 * 12
    assert_traces(detect_edges(result), disc(), 0.95)


def test_grey_stored_as_colour_is_denoised_as_well_as_grey():
    # The noise is then the same in every channel, and averaging them gains nothing.
    clean = disc_on_ramp()
    grey = noisy(clean, 15)
    result = decompose(np.stack([grey] * 3, axis=-1), channel_axis=-1)
    assert estimate_noise(np.stack([grey] * 3), channel_axis=0) == pytest.approx(15, rel=0.08)
    assert np.ptp(result.denoised, axis=-1).max() < 0.01
    assert rms(result.denoised[..., 0] - clean) < 1.3 * rms(denoise_polysparse(grey) - clean)
    assert_traces(detect_edges(result), disc())


def test_pure_colour_noise_has_next_to_no_edges():
    assert detect_edges(noisy(np.zeros((160, 160, 3)), 20), channel_axis=-1).mean() < 0.001
