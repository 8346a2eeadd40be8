"""Tiles and threads within one image, against the whole image on one thread."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import BASES, MODES, disc_on_ramp, noisy
from skimage import data

from skpolyedge import decompose, denoise_polysparse, detect_edges, edge_strength, segment
from skpolyedge._run import tiles as _tiles

SIGMA = 15
PHOTO = noisy(data.camera()[40:301, 150:440], SIGMA)
HOLED = PHOTO.copy()
HOLED[70:100, 80:115] = HOLED[170:178] = np.nan  # Across the seams.
CASES = {
    "photo": (PHOTO, {}),
    "shapes": (noisy(disc_on_ramp(PHOTO.shape), SIGMA), {}),
    "roof": (noisy(3 * np.abs(np.indices(PHOTO.shape).sum(0) - 270), SIGMA), {}),
    "holes": (HOLED, {}),
    "photons": (np.random.default_rng(0).poisson(2 * disc_on_ramp(PHOTO.shape)), {}),
    "colour": (noisy(data.astronaut()[:261, 100:390], SIGMA), {"channel_axis": -1}),
    "smooth": (PHOTO, {"smoothing": 3}),
    "convex": (PHOTO, {"num_reweights": 0}),
}


@pytest.fixture
def use_tiles(monkeypatch):
    return lambda side=100: monkeypatch.setattr(_tiles, "TILE_SIDE", side)


@pytest.mark.parametrize("case", CASES)
def test_tiles_leave_no_seams(use_tiles, case):
    image, options = CASES[case]
    whole = decompose(image, **options)
    strength, edges = edge_strength(whole), detect_edges(whole)
    use_tiles()
    tiled = decompose(image, **options)
    assert tiled.sigma == whole.sigma
    assert_allclose(tiled.denoised, whole.denoised, rtol=0, atol=0.1 * whole.sigma)
    assert_array_equal(denoise_polysparse(image, **options), tiled.denoised)
    assert_allclose(edge_strength(image, **options), strength, rtol=0, atol=0.1 * whole.sigma)
    assert np.sum(detect_edges(image, **options) != edges) <= 0.002 * edges.sum()


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("basis", BASES)
def test_edges_read_in_tiles_are_those_of_the_whole(use_tiles, basis, mode):
    result = decompose(CASES["roof"][0] + PHOTO / 3, basis=basis)
    expected = edge_strength(result, mode=mode)
    use_tiles()
    assert_allclose(edge_strength(result, mode=mode), expected, atol=1e-3)


@pytest.mark.parametrize("options", [{"basis": "standard"}, {"delta": 4000}], ids=str)
def test_a_global_constraint_is_never_tiled(use_tiles, options):
    expected = denoise_polysparse(PHOTO, **options)
    use_tiles()
    assert_array_equal(denoise_polysparse(PHOTO, **options), expected)


def test_a_tile_without_data_is_filled_and_has_no_edges(use_tiles):
    image = noisy(np.full((100, 600), 500.0), 5)
    image[:, 190:] = np.nan  # No halo of the last three tiles reaches the data.
    use_tiles()
    assert np.abs(denoise_polysparse(image) - 500).max() < 25
    edges = detect_edges(image)
    assert not edges[:, 190:].any()
    assert edges.mean() < 0.001


def test_a_long_signal_is_the_same_in_tiles(use_tiles):
    signal = noisy(50.0 * (np.arange(6000) // 700 % 2), 3)
    expected = segment(signal)
    use_tiles(40)
    assert_array_equal(segment(signal), expected)


def test_progress_is_shown_only_on_request(use_tiles, capsys):
    use_tiles()
    denoise_polysparse(PHOTO)
    assert capsys.readouterr() == ("", "")
    denoise_polysparse(PHOTO, verbose=True)
    assert "/9" in capsys.readouterr().err


def peak_memory(function, image, **options):
    function(image[:40, :40], **options)  # The compiler's memory is not the solver's.
    tracemalloc.start()
    try:
        function(image, **options)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("function", [denoise_polysparse, detect_edges, segment])
def test_tiles_bound_the_memory(use_tiles, function):
    use_tiles(138)  # With its halo, about 300 pixels a side.
    image = noisy(disc_on_ramp((1500, 1500)), SIGMA).astype(np.float32)
    assert peak_memory(function, image) < 24 * image.size


@pytest.mark.filterwarnings("ignore:delta is so large")  # For the corner that warms it up.
def test_the_papers_model_takes_under_250_bytes_a_pixel():
    image = noisy(data.coins(), 20)
    assert peak_memory(denoise_polysparse, image, basis="standard", delta=6500) < 250 * image.size


@pytest.mark.parametrize(
    ("image", "options"),
    [
        *(CASES[case] for case in ("photo", "roof", "holes", "photons", "colour")),
        (PHOTO, {"delta": 4000}),
        (PHOTO, {"basis": "standard"}),
        (HOLED, {"basis": "orthonormal", "num_reweights": 1}),
        (PHOTO.reshape(3, -1), {}),
        (PHOTO.reshape(-1, 30), {}),
    ],
)
def test_any_number_of_workers_gives_the_same_bits(image, options):
    alone = decompose(image, **options)
    for workers in 2, 3, 64:
        shared = decompose(image, workers=workers, **options)
        assert shared.num_iter == alone.num_iter
        assert_array_equal(shared.parameter_maps, alone.parameter_maps)
        for mode in MODES:
            found = edge_strength(alone, mode=mode, thin=True, workers=workers)
            assert_array_equal(found, edge_strength(alone, mode=mode, thin=True))
