"""Any real array is an image: every type, layout, scale and size."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import BASES, MODES, disc_on_ramp, noisy, rms

from skpolyedge import (
    decompose,
    denoise_polysparse,
    detect_edges,
    edge_strength,
    estimate_noise,
    segment,
)

# Whole numbers that every type holds exactly.
IMAGE = noisy(disc_on_ramp() / 2, 5).round().clip(0, 127)
FUNCTIONS = [denoise_polysparse, edge_strength, detect_edges, segment, estimate_noise]
TINY_SHAPES = [
    (1,),
    (2,),
    (3,),
    (5,),
    (1, 1),
    (1, 2),
    (2, 1),
    (2, 2),
    (3, 3),
    (1, 20),
    (20, 1),
    (5, 4),
]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    "kind", ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f8", "g", "O"]
)
def test_every_type_but_single_precision_is_taken_as_double(kind, order):
    image = IMAGE.astype(np.dtype(kind).newbyteorder(order))
    for function in denoise_polysparse, edge_strength:
        assert function(image).dtype == np.float64
        assert_array_equal(function(image), function(IMAGE))


@pytest.mark.parametrize("dtype", ["<f4", ">f4"])
@pytest.mark.parametrize("basis", BASES)
def test_single_precision_stays_single(basis, dtype):
    single, double = (decompose(image, basis=basis) for image in (IMAGE.astype(dtype), IMAGE))
    assert single.denoised.dtype == edge_strength(single).dtype == np.float32
    assert_allclose(single.denoised, double.denoised, atol=1e-3)
    assert_array_equal(detect_edges(single), detect_edges(double))


def test_a_boolean_image_is_zeros_and_ones():
    assert_array_equal(denoise_polysparse(IMAGE > 60), denoise_polysparse(1.0 * (IMAGE > 60)))


def unaligned(image):
    return np.frombuffer(b"\0" + image.tobytes(), offset=1).reshape(image.shape)


LAYOUTS = {
    "fortran": np.asfortranarray,
    "strided": lambda image: image.repeat(2, 0).repeat(3, 1)[::2, ::3],
    "backward": lambda image: image[::-1, ::-1].copy()[::-1, ::-1],
    "unaligned": unaligned,
    "matrix": lambda image: image.view(np.matrix),
    "lists": np.ndarray.tolist,
    "rows": tuple,
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_layout_in_memory_changes_nothing(function, layout):
    found, expected = function(LAYOUTS[layout](IMAGE)), function(IMAGE)
    assert type(found) is type(expected)
    assert_array_equal(found, expected)


def test_a_memory_mapped_file_is_an_image(tmp_path):
    np.save(tmp_path / "image.npy", IMAGE)
    result = denoise_polysparse(np.load(tmp_path / "image.npy", mmap_mode="r"))
    assert type(result) is np.ndarray
    assert_array_equal(result, denoise_polysparse(IMAGE))


@pytest.mark.parametrize(
    ("gain", "offset", "dtype"),
    [
        (32, 0, np.uint16),  # Twelve bits in sixteen.
        (1, 30_000, np.uint16),
        (1, 30_000, np.float32),
        (1, -(10**15), np.int64),
        (1 / 255, 0, np.float64),
        *((gain, 0, dtype) for gain in (1e-30, 1e-12, 1e12, 1e30) for dtype in ("f4", "f8")),
        (1e-200, 0, np.float64),
        (1e200, 0, np.float64),
    ],
)
@pytest.mark.parametrize("basis", ["local", "standard"])
def test_units_change_no_edges(basis, gain, offset, dtype):
    image = (gain * IMAGE + offset).astype(dtype)
    plain, result = decompose(IMAGE, basis=basis), decompose(image, basis=basis)
    errors = (result.denoised.astype(float) - offset) / gain - plain.denoised
    # So far out the mean is rounded, and the paper's solver may stop one check sooner or later.
    assert (rms(errors) if basis == "standard" and offset < 0 else abs(errors).max()) < 0.1
    assert result.sigma / gain == pytest.approx(plain.sigma, rel=1e-3)
    assert result.delta / gain == pytest.approx(plain.delta, rel=1e-3)
    for mode in MODES:
        assert np.sum(detect_edges(result, mode=mode) != detect_edges(plain, mode=mode)) <= 2
    assert np.sum(segment(result) != segment(plain)) <= 2


@pytest.mark.parametrize("sigma", [0, 2])
def test_a_step_of_twenty_counts_on_a_high_base_is_found(sigma):
    step = noisy(20.0 * (np.indices((48, 48))[1] >= 30), sigma).round()
    edges = detect_edges((step + 30_000).astype(np.uint16))
    assert_array_equal(edges, detect_edges(step))
    assert edges[:, 29:31].any(1).all()


@pytest.mark.parametrize("gain", [1e-200, 1e-12, 1e12, 1e200])
def test_delta_and_sigma_are_in_the_images_units(gain):
    for name, value in ("delta", 330), ("sigma", 5):
        found = denoise_polysparse(gain * IMAGE, **{name: gain * value}) / gain
        assert_allclose(found, denoise_polysparse(IMAGE, **{name: value}), atol=0.05)


@pytest.mark.parametrize("shape", TINY_SHAPES, ids=str)
@pytest.mark.parametrize("basis", BASES)
def test_tiny_images_work(basis, shape):
    image = noisy(np.full(shape, 100.0), 10)
    for options in {}, {"delta": 0}, {"delta": 3}, {"sigma": 1}:
        result = decompose(image, basis=basis, **options)
        assert result.denoised.shape == shape
        assert np.abs(result.denoised - image).max() <= options.get("delta", 40) + 1e-3
        product = (result.basis_images * result.parameter_maps).sum(0)
        assert_allclose(product, result.denoised, rtol=1e-5)
        for mode in MODES:
            assert (edge_strength(result, mode=mode, thin=True) >= 0).all()
            assert detect_edges(result, mode=mode).shape == shape
        assert segment(result).shape == shape
        assert segment(result).min() == 1
    assert 0 <= estimate_noise(image) < 40


@pytest.mark.parametrize("shape", [(1, 1, 3), (2, 3, 3), (1, 3), (4, 3)], ids=str)
def test_tiny_colour_images_work(shape):
    result = decompose(noisy(np.zeros(shape), 10), channel_axis=-1)
    assert np.isfinite(result.denoised).all()
    assert detect_edges(result).shape == segment(result).shape == shape[:-1]


@pytest.mark.parametrize("value", [0, 0.1, -7e20])
@pytest.mark.parametrize("shape", [(1, 1), (40,), (3, 4), (50, 60)], ids=str)
@pytest.mark.parametrize("basis", BASES)
def test_a_constant_image_has_no_edges_and_no_noise(basis, shape, value):
    image = np.full(shape, value)
    assert estimate_noise(image) == 0
    for options in {}, {"delta": 0}, {"delta": 5}, {"sigma": 5}:
        result = decompose(image, basis=basis, **options)
        assert result.converged
        assert_allclose(result.denoised, image, rtol=1e-12)
        assert (segment(result) == 1).all()
        for mode in MODES:
            for threshold in None, 0.2:
                assert not detect_edges(result, mode=mode, threshold=threshold).any()


@pytest.mark.parametrize("basis", BASES)
def test_one_exact_plane_has_no_edges_at_any_threshold(basis):
    # A fraction of the strongest edge must not blow rounding errors up into edges.
    plane = np.tensordot([0.7, 1.3], np.indices((40, 50)), 1)
    assert not detect_edges(plane, basis=basis, delta=10, threshold=0.2).any()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("options", [{}, {"delta": 0}, {"basis": "standard"}], ids=str)
def test_inputs_are_never_written_to_or_returned(options, dtype):
    image, mask = IMAGE.astype(dtype), IMAGE != 40
    image[3, 4] = np.nan
    kept = image.copy(), mask.copy()
    for is_writeable in True, False:
        image.flags.writeable = mask.flags.writeable = is_writeable
        for function in FUNCTIONS[:-1]:
            assert not np.shares_memory(function(image, mask=mask, **options), image)
        estimate_noise(np.ma.array(image, mask=~mask))
        assert_array_equal(image, kept[0])
        assert_array_equal(mask, kept[1])


def test_reading_a_decomposition_leaves_it_unchanged():
    result = decompose(np.where(IMAGE == 40, np.nan, IMAGE))
    kept = result.parameter_maps.copy(), result.denoised.copy()
    for function in edge_strength, detect_edges, segment:
        assert_array_equal(function(result), function(result))
    assert_array_equal(result.parameter_maps, kept[0])
    assert_array_equal(result.denoised, kept[1])


def test_numpy_scalars_serve_as_options():
    found = detect_edges(
        IMAGE, sigma=np.float32(5), degree=np.int8(1), thin=np.True_, threshold=np.array([0.1, 0.5])
    )
    assert_array_equal(found, detect_edges(IMAGE, sigma=5, thin=True, threshold=(0.1, 0.5)))
