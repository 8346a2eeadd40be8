"""Dask arrays give lazy results that are those of the whole image."""

import sys

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose
from scenes import noisy
from skimage import data

from skpolyedge import (
    decompose,
    denoise_polysparse,
    detect_edges,
    edge_strength,
    estimate_noise,
    segment,
)
from skpolyedge.metrics import edge_f1_score

SIGMA = 15
IMAGE = noisy(data.camera()[40:270, 150:400], SIGMA)
LAZY = da.from_array(IMAGE, chunks=(100, 90))
VOLUME = noisy(100.0 * (np.linalg.norm(np.indices((70, 72, 24)) - 22, axis=0) < 19), SIGMA)
FUNCTIONS = [denoise_polysparse, edge_strength, detect_edges]


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def assert_seamless(lazy, expected):
    assert isinstance(lazy, da.Array)
    found = lazy.compute()
    assert type(found) is np.ndarray
    assert (
        (lazy.shape, lazy.dtype) == (found.shape, found.dtype) == (expected.shape, expected.dtype)
    )
    if expected.dtype == bool:
        assert np.sum(found != expected) <= 0.002 * expected.sum()
    else:
        assert_allclose(found, expected, rtol=0, atol=0.1 * SIGMA)


def test_nothing_is_computed_by_the_call():
    def refuse(*args, **kwargs):
        raise AssertionError("computed")

    with dask.config.set(scheduler=refuse):
        results = [function(LAZY, mask=LAZY > 0) for function in FUNCTIONS]
        results += [detect_edges(LAZY, threshold=threshold) for threshold in (0.2, (0.1, 0.3))]
    assert all(isinstance(result, da.Array) for result in results)


@pytest.mark.parametrize("chunks", [(100, 90), -1, (7, 250), ((229, 1), (3, 150, 97))], ids=str)
@pytest.mark.parametrize("function", FUNCTIONS)
def test_chunks_leave_no_seams(function, chunks):
    assert_seamless(function(LAZY.rechunk(chunks)), function(IMAGE))


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_result_is_chunked_like_the_image(function):
    # Zarr stores only regular chunks, and the last one here is smaller than the overlap.
    assert function(LAZY).chunks == LAZY.chunks


@pytest.mark.parametrize(
    "options",
    [
        {"threshold": 0.2},
        {"threshold": (0.05, 0.6), "thin": True},
        {"mode": "synthesis", "sigma": 9},
    ],
    ids=str,
)
def test_thresholds_are_those_of_the_whole_image(options):
    assert_seamless(detect_edges(LAZY, **options), detect_edges(IMAGE, **options))


@pytest.mark.parametrize("dtype", [np.uint8, np.float32, ">f4"])
def test_types_are_those_of_numpy_input(dtype):
    image = IMAGE.clip(0, 255).astype(dtype)
    assert_seamless(denoise_polysparse(da.from_array(image, 120)), denoise_polysparse(image))


@pytest.mark.parametrize("shape", [(1, 1), (5, 250), (50, 3), (45, 70)], ids=str)
@pytest.mark.parametrize("function", FUNCTIONS)
def test_an_image_smaller_than_the_overlap_works(function, shape):
    image = IMAGE[: shape[0], : shape[1]]
    assert_seamless(function(da.from_array(image, 20)), function(image))


@pytest.mark.parametrize("function", FUNCTIONS)
def test_missing_data_in_any_form(function):
    mask = np.ones(IMAGE.shape, bool)
    mask[90:112, 80:105] = False
    lazy_mask, expected = da.from_array(mask, 64), function(IMAGE, mask=mask)
    assert_seamless(function(LAZY, mask=mask), expected)
    assert_seamless(function(LAZY, mask=lazy_mask), expected)
    assert_seamless(function(IMAGE, mask=lazy_mask), expected)
    assert_seamless(function(da.where(mask, LAZY, np.nan)), expected)
    assert_seamless(function(da.ma.masked_array(LAZY, ~mask)), expected)


@pytest.mark.parametrize("axis", [0, -1])
@pytest.mark.parametrize("function", FUNCTIONS)
def test_channels_may_lie_in_separate_chunks(function, axis):
    image = np.moveaxis(noisy(data.astronaut()[:150, 150:320], SIGMA), -1, axis)
    lazy = da.from_array(image, (1, 80, 80) if axis == 0 else (80, 80, 1))
    assert_seamless(function(lazy, channel_axis=axis), function(image, channel_axis=axis))


def test_the_noise_is_that_of_the_whole_image():
    assert estimate_noise(LAZY) == estimate_noise(IMAGE)


def test_results_with_different_options_are_kept_apart():
    options = [{}, {"smoothing": 3}, {"sigma": 5}, {"thin": True}, {"mode": "synthesis"}]
    together = dask.compute(*(edge_strength(LAZY, **each) for each in options))
    for found, each in zip(together, options, strict=True):
        assert_allclose(found, edge_strength(IMAGE, **each), atol=0.1 * SIGMA)


def test_chunks_of_length_zero_are_passed_over():
    lazy = da.from_array(IMAGE, ((0, 100, 0, 130), (90, 160, 0)))
    for function in FUNCTIONS:
        assert_seamless(function(lazy), function(IMAGE))
    assert_seamless(detect_edges(lazy, threshold=0.2), detect_edges(IMAGE, threshold=0.2))


def test_a_map_of_sigma_may_be_lazy_or_not():
    levels = np.broadcast_to(np.linspace(5, 30, IMAGE.shape[1]), IMAGE.shape)
    expected = denoise_polysparse(IMAGE, sigma=levels)
    lazy_levels = da.from_array(levels, 77)
    for image, sigma in (LAZY, levels), (LAZY, lazy_levels), (IMAGE, lazy_levels):
        assert_seamless(denoise_polysparse(image, sigma=sigma), expected)
    with pytest.raises(ValueError, match="sigma must be finite"):
        denoise_polysparse(LAZY, sigma=lazy_levels - 10).compute()


def test_each_chunk_gets_its_part_of_uneven_noise():
    image = np.random.default_rng(0).normal(0, np.linspace(5, 30, 250), IMAGE.shape)
    image += data.camera()[40:270, 150:400]
    assert_seamless(denoise_polysparse(da.from_array(image, 100)), denoise_polysparse(image))


def test_an_xarray_stays_as_lazy_as_it_is():
    assert_seamless(denoise_polysparse(xr.DataArray(LAZY)), denoise_polysparse(IMAGE))
    assert type(denoise_polysparse(xr.DataArray(IMAGE))) is np.ndarray


@pytest.mark.parametrize(
    ("function", "image", "options"),
    [
        (decompose, LAZY, {}),
        (segment, LAZY, {}),
        (denoise_polysparse, LAZY, {"basis": "standard"}),
        (detect_edges, LAZY, {"delta": 100}),
        (detect_edges, LAZY[0], {}),
        (denoise_polysparse, LAZY[LAZY[:, 0] > 100], {}),
    ],
)
def test_what_cannot_be_lazy_is_refused_with_the_way_out(function, image, options):
    with pytest.raises((TypeError, ValueError), match=r"\.compute"):
        function(image, **options)


def test_infinity_is_an_error_on_computing():
    lazy = denoise_polysparse(da.where(LAZY.max() == LAZY, np.inf, LAZY))
    with pytest.raises(ValueError, match="infinity"):
        lazy.compute()


@pytest.mark.parametrize("chunks", [(35, 36, 40), (1, -1, -1)], ids=str)
def test_a_volume_is_lazy_and_seamless_too(chunks):
    lazy, options = da.from_array(VOLUME, chunks), {"spacing": (2, 1, 1)}
    assert denoise_polysparse(lazy).chunks == lazy.chunks
    assert_seamless(denoise_polysparse(lazy, **options), denoise_polysparse(VOLUME, **options))


def test_from_zarr_to_zarr_on_a_cluster_of_processes(tmp_path):
    image = IMAGE.astype(np.float32)
    expected = {function: function(image) for function in FUNCTIONS}
    da.from_array(image, (100, 90)).to_zarr(str(tmp_path / "image.zarr"))
    da.from_array(VOLUME, 36).to_zarr(str(tmp_path / "volume.zarr"))
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            local_directory=str(tmp_path),
            dashboard_address=None,
            # Even without a dashboard the scheduler takes port 8787, and warns if it is in use.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        for function in FUNCTIONS:
            lazy = function(da.from_zarr(str(tmp_path / "image.zarr")))
            lazy.to_zarr(str(tmp_path / function.__name__))
        surfaces = detect_edges(da.from_zarr(str(tmp_path / "volume.zarr")), thin=True)
        # Where a surface lies midway between two voxels, a block may keep the other one.
        whole = detect_edges(VOLUME, thin=True)
        assert edge_f1_score([whole], [surfaces.compute()], tolerance=1.75) > 0.998
        # A second pass, over data that only the cluster holds.
        held = da.from_array(image, (100, 90)).persist()
        assert_seamless(
            detect_edges(held[9:], threshold=0.2), detect_edges(image[9:], threshold=0.2)
        )
        assert any(client.run(lambda: "skpolyedge" in sys.modules).values())
    for function in FUNCTIONS:
        assert_seamless(da.from_zarr(str(tmp_path / function.__name__)), expected[function])
