"""Zarr and HDF5 arrays are read tile by tile, and give what the same values in memory give."""

import dask.array as da
import h5py
import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal
from scenes import disc_on_ramp, noisy

from skpolyedge import decompose, denoise_polysparse, detect_edges, estimate_noise
from skpolyedge._input.image import Image
from skpolyedge._run import tiles

IMAGE = noisy(disc_on_ramp((70, 90)), 15).astype(np.float32)


@pytest.fixture(params=["zarr", "hdf5"])
def store(request, tmp_path):
    with h5py.File(tmp_path / "arrays.h5", "w") as file:

        def save(values):
            chunks = tuple(min(size, 32) for size in values.shape)
            if request.param == "zarr":
                return zarr.array(values, chunks=chunks)
            return file.create_dataset(str(len(file)), data=values, chunks=chunks)

        yield save


@pytest.mark.parametrize(
    ("shape", "axis"),
    [((9, 8), None), ((9, 3, 8), 1), ((3, 9, 8), 0), ((9, 8, 7), None), ((2, 9, 8, 7), 0)],
    ids=str,
)
def test_parts_and_samples_are_those_of_numpy(store, shape, axis):
    values = np.random.default_rng(0).normal(size=shape)
    found, expected = (Image.check(a, values > -1, axis) for a in (store(values), values))
    lines = [np.array([5, 1, 1, 6])] * found.layout.ndim
    assert_array_equal(found.sample(*lines).floats(), expected.sample(*lines).floats())
    place = slice(2, 7), slice(1, 4)
    assert_array_equal(found.part(*place).floats(), expected.part(*place).floats())
    assert_array_equal(found.floats(), expected.floats())


def test_every_function_gives_the_same_bits(store):
    mask = np.random.default_rng(0).random(IMAGE.shape) > 0.05
    for function in denoise_polysparse, detect_edges, estimate_noise:
        found = function(store(IMAGE), mask=store(mask))
        assert_array_equal(found, function(IMAGE, mask=mask), strict=True)
    assert_array_equal(decompose(store(IMAGE)).denoised, decompose(IMAGE).denoised)
    for options in {"basis": "standard", "degree": 0}, {"channel_axis": 0}:
        found = denoise_polysparse(store(IMAGE[:3]), **options)
        assert_array_equal(found, denoise_polysparse(IMAGE[:3], **options))
    lazy = denoise_polysparse(da.from_array(IMAGE), mask=store(mask))
    assert_array_equal(lazy.compute(), denoise_polysparse(IMAGE, mask=mask))


def test_a_large_array_is_never_read_whole(store, monkeypatch):
    monkeypatch.setattr(tiles, "TILE_SIDE", 300)
    stored, sizes = store(np.tile(IMAGE, (20, 2))), []
    read = type(stored).__getitem__

    def counted(*arguments):
        sizes.append((values := read(*arguments)).size)
        return values

    monkeypatch.setattr(type(stored), "__getitem__", counted)
    denoise_polysparse(stored)
    assert max(sizes) < stored.size / 2 + 100 * stored.shape[1]


@pytest.mark.parametrize(("value", "message"), [(np.inf, "infinity"), (np.nan, "no data")])
def test_bad_values_are_refused(store, value, message):
    with pytest.raises(ValueError, match=message):
        denoise_polysparse(store(np.full((40, 40), value)))
