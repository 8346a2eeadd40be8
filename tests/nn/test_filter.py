"""What the network must find, and what it must not invent."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import assert_traces, disc, disc_on_ramp, noisy, outline, rms, share_near
from scipy import ndimage

from skpolyedge import decompose, denoise_polysparse, detect_edges, edge_probability, edge_strength
from skpolyedge._nn import UNet
from skpolyedge._run import shipped
from skpolyedge.datasets import make_piecewise_polynomial
from skpolyedge.metrics import edge_f1_score

SHAPE = (200, 216)
ROWS, COLUMNS = np.indices(SHAPE)
RADIUS = np.hypot(ROWS - 97, COLUMNS - 110)
IMAGE = noisy(disc_on_ramp(), 15)


def grain(blur, seed=1):
    field = ndimage.gaussian_filter(noisy(np.zeros(SHAPE), 1, seed), blur, mode="wrap")
    return field / field.std()


NOISES = {
    "white": noisy(np.zeros(SHAPE), 20),
    "photons": np.random.default_rng(0).poisson(5, SHAPE),
    "few photons": np.random.default_rng(0).poisson(0.5, SHAPE),
    "correlated": grain(0.8),
    "coarse": grain(1.3),
}


@pytest.mark.parametrize("name", NOISES)
def test_noise_alone_gives_no_edges_and_a_flat_image(name):
    result = decompose(NOISES[name])
    assert detect_edges(result).mean() < 0.0005
    assert result.denoised.std() < 0.15 * NOISES[name].std()


@pytest.mark.parametrize("period", [60, 90])
def test_a_low_wave_has_no_terraces(period):
    wave = 1.5 * np.sin(2 * np.pi * (0.6 * ROWS + 0.8 * COLUMNS) / period)
    result = decompose(noisy(wave, 1))
    assert detect_edges(result, thin=True).mean() < 0.005
    assert rms(result.denoised - wave) < 0.17
    # The solver's terraces make this 0.35 or more. The one largest step is left to chance.
    assert np.quantile(np.abs(np.diff(result.denoised - wave)), 0.999) < 0.2


def test_a_dim_soft_object_gets_its_outline():
    image = noisy(1.5 * ndimage.gaussian_filter((RADIUS < 45) * 1.0, 3), 1)
    edges = detect_edges(image, thin=True)
    assert share_near(outline(RADIUS < 45), edges, 3) > 0.8
    assert share_near(edges, outline(RADIUS < 45), 3) > 0.9


def test_smooth_grain_and_the_texture_in_an_object_are_no_edges():
    cell = ndimage.gaussian_filter((RADIUS < 40) * (100 + 6 * grain(2, seed=2)), 2)
    edges = detect_edges(noisy(cell + 1.5 * grain(3), 0.5).round(), thin=True)
    assert edges[abs(RADIUS - 40) > 5].mean() < 0.003
    assert share_near(outline(RADIUS < 40), edges, 2) > 0.95


def test_a_far_stronger_edge_hides_no_clear_one():
    lesion = np.hypot(ROWS - 90, COLUMNS - 125) < 25
    head = np.where(RADIUS > 88, -900, np.where(RADIUS > 80, 1600, 25.0 * lesion))
    edges = detect_edges(noisy(ndimage.gaussian_filter(head, 0.7), 3), thin=True)
    assert share_near(outline(lesion), edges, 2) > 0.9


def test_denoising_first_does_the_edges_no_harm():
    image, _, truth = make_piecewise_polynomial(SHAPE, noise=20, random_state=5)
    alone, chained = (
        edge_f1_score(truth, detect_edges(x, thin=True), tolerance=1.5)
        for x in (image, denoise_polysparse(image))
    )
    assert chained > alone - 0.03


def test_the_filter_improves_on_the_solver():
    image, clean = (make_piecewise_polynomial(SHAPE, noise=n, random_state=3)[0] for n in (25, 0))
    with_it, without = (rms(denoise_polysparse(image, refine=r) - clean) for r in (True, False))
    assert with_it < 0.95 * without


def test_fine_texture_is_not_taken_for_more_noise():
    clean = 12 * grain(0.5) * (COLUMNS > 100)
    denoised = denoise_polysparse(noisy(clean, 10), sigma=10)
    assert rms((denoised - clean)[:, 110:]) < 8.5  # Wiener's rule for white noise gives 7.7.
    assert denoised[:, :85].std() < 1


def test_more_smoothing_is_smoother():
    smoothings = 0.3, 0.6, 1, 1.5, 2, 3, 5, 10
    image = noisy(disc_on_ramp(SHAPE) + 8 * grain(2), 10)
    misfits = [rms(denoise_polysparse(image, smoothing=s) - image) for s in smoothings]
    assert (np.diff(misfits) > 0).all()


@pytest.mark.parametrize("sigma", [20, 40, 80])
def test_too_high_a_sigma_still_removes_the_noise(sigma):
    clean = disc_on_ramp(SHAPE)
    assert rms(denoise_polysparse(noisy(clean, 10), sigma=sigma) - clean) < 4


@pytest.mark.parametrize("thin", [False, True])
@pytest.mark.parametrize("options", [{}, {"refine": False}, {"basis": "standard"}], ids=str)
def test_the_probability_has_no_unit_and_holds_the_edges(options, thin):
    found = edge_probability(IMAGE, thin=thin, **options)
    assert 0 <= found.min() < 0.05
    assert 0.9 < found.max() <= 1
    assert rms(edge_probability(37 * IMAGE - 900, thin=thin, **options) - found) < 0.01
    edges = detect_edges(IMAGE, thin=thin, **options)
    assert found[edges].min() > 0.1
    assert edges[found > 0.9].mean() > (0.99 if thin else 0.6)


@pytest.mark.parametrize(
    ("function", "spared"), [(detect_edges, "denoise"), (denoise_polysparse, "probabilities")]
)
def test_a_call_runs_only_the_network_that_it_reads(monkeypatch, function, spared):
    expected = function(IMAGE)
    monkeypatch.delattr(shipped, spared)
    assert_array_equal(function(IMAGE), expected)
    with pytest.raises(NameError):
        decompose(IMAGE)


def test_a_decomposition_gives_the_probability_of_its_image():
    stored = pickle.loads(pickle.dumps(decompose(IMAGE)))
    assert_array_equal(edge_probability(stored), edge_probability(IMAGE))
    with pytest.raises(ValueError, match="refine has no effect"):
        detect_edges(stored, refine=False)


def test_a_decomposition_of_format_1_is_read_with_or_without_the_filter():
    old = pickle.loads((Path(__file__).parents[1] / "stored/decomposition_1.pickle").read_bytes())
    denoised = old.denoised.copy()
    fitted, plain = (edge_probability(old, refine=refine) for refine in (None, False))
    assert not np.allclose(fitted, plain, atol=0.05)
    for found in fitted, plain:
        assert set(found.argmax(1)) <= {19, 20}
    assert_array_equal(old.denoised, denoised)


@pytest.mark.parametrize("channels", [2, 3, 4, 7])
def test_an_edge_in_any_one_channel_is_found(channels):
    clean = np.repeat(100.0 * (COLUMNS[:96, :96, None] > 80), channels, -1)
    clean[..., -1] += 50 * disc((96, 96)) * (COLUMNS[:96, :96] < 76)
    result = decompose(noisy(clean, 8), channel_axis=-1)
    assert_traces(detect_edges(result, thin=True), clean[..., -1], 0.95)
    assert rms(result.denoised - clean) < 2


@pytest.mark.parametrize(
    "options",
    [{"refine": False}, {"num_reweights": 0}, {"delta": 900}, {"basis": "standard"}],
    ids=str,
)
def test_nothing_fitted_has_a_say_unless_it_refines(monkeypatch, options):
    def refuse(*_):
        raise RuntimeError("The network ran.")

    monkeypatch.setattr(UNet, "__call__", refuse)
    assert detect_edges(IMAGE, **options).any()
    with pytest.raises(RuntimeError, match="network ran"):
        detect_edges(IMAGE)


@pytest.mark.parametrize("options", [{"num_reweights": 0}, {"basis": "standard"}], ids=str)
def test_refine_is_refused_where_it_cannot_apply(options):
    with pytest.raises(ValueError, match="refine=True needs"):
        denoise_polysparse(IMAGE, refine=True, **options)


def test_strength_follows_the_height_of_a_step():
    strength = edge_strength(noisy(40.0 * (COLUMNS >= 60) + 120 * (COLUMNS >= 150), 3), thin=True)
    assert_allclose(strength[:, 140:].max(1).mean() / strength[:, :70].max(1).mean(), 3, rtol=0.1)


def test_the_filter_improves_a_volume():
    regions = make_piecewise_polynomial((36, 40, 44), n_regions=12, random_state=0)[0]
    clean = ndimage.gaussian_filter(regions, 1.2)
    with_it, without = (
        rms(denoise_polysparse(noisy(clean, 15, 1), refine=r) - clean) for r in (True, False)
    )
    assert with_it < 0.9 * without
