"""The compiled loops against SciPy and plain NumPy, and the machinery around them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from skpolyedge._simd import filters, scratch
from skpolyedge._simd.loops import PAD
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.scratch import Scratch
from skpolyedge._simd.threads import Threads

# Either side of a register and of the padding.
SIZES = (1, 2, 7, 8, 9, 15, 16, 17, 33)


def planes_of(values, dtype=np.float32):
    """From ``(field, row, column, channel)``, with zeros in the padding."""
    fields, height, width, channels = values.shape
    planes = Planes.blank((height, channels, fields, width), dtype, Threads())
    planes.values[...] = values
    return planes


def gaussian(values, sigma):
    radius = filters.blur_reach(sigma)
    return ndimage.gaussian_filter(values, (0, sigma, sigma, 0), radius=radius)


def along_both_axes(values, reach, reduce):
    # NumPy pads: ndimage's rank filters go wrong where the footprint dwarfs the image.
    for axis in (1, 2):
        padded = np.pad(values, [(reach * (a == axis),) * 2 for a in range(4)], "symmetric")
        values = reduce(np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis))
    return values


FILTERS = {
    "blur": (lambda p: filters.blur(p, 1.0), lambda v: gaussian(v, 1.0), 2),
    "wide blur": (lambda p: filters.blur(p, 6.0), lambda v: gaussian(v, 6.0), 14),
    "median": (
        lambda p: filters.median(p, 6),
        lambda v: along_both_axes(v, 12, lambda w: np.median(w[..., ::6], -1)),
        12,
    ),
    "dilate": (
        lambda p: filters.dilate(p, 13),
        lambda v: ndimage.maximum_filter(v, (1, 27, 27, 1), mode="nearest"),
        0,
    ),
}


@pytest.mark.parametrize("name", FILTERS)
def test_filters_match_scipy_on_awkward_sizes(name):
    ours, theirs, reach = FILTERS[name]
    for height in SIZES:
        for width in SIZES:
            shape = (1 if name == "dilate" else 2, height, width, 3)
            values = np.random.default_rng(0).normal(size=shape).astype(np.float32)
            if 1 < height < reach:  # Rows are reflected only once, so make further ones moot.
                values[:] = values[:, :1]
            result = ours(planes_of(values).mirrored())
            assert_allclose(result.values, theirs(values), atol=1e-6, err_msg=str(shape))


@pytest.mark.parametrize("width", SIZES)
def test_a_pass_leaves_its_padding_mirrored_for_the_next(width):
    values = np.random.default_rng(0).normal(size=(1, 5, width, 1))
    rows = filters.blur(planes_of(values).mirrored(), 1.0).array[:, 0, 0]
    expected = np.pad(rows[:, PAD : PAD + width], ((0, 0), (PAD, PAD)), "symmetric")
    assert_array_equal(rows[:, : width + 2 * PAD], expected)


def test_scratch_never_hands_out_memory_that_is_in_use():
    rng, memory, live = np.random.default_rng(0), Scratch(), []
    for _ in range(300):
        count = int(2 ** rng.uniform(16, 20))
        is_zeros = rng.random() < 0.3
        array = (memory.zeros if is_zeros else memory.empty)((count, 1), np.float32)
        assert array.ctypes.data % 64 == 0
        assert not (is_zeros and array.any())
        assert not any(np.may_share_memory(array, other) for other in live)
        array[::97] = 1
        live.append(array[1:].T)  # A view alone must keep the space taken.
        while len(live) > rng.integers(3, 14):
            live.pop(rng.integers(len(live)))
    assert sum(map(len, memory._slabs)) < 100e6, "dropped space was not used again"


def from_a_slab(size):
    memory = Scratch()
    return [memory.empty((size,), np.uint8) for _ in range(7)][-1]


def test_a_slab_serves_a_later_call_only_once_it_is_dropped():
    scratch._kept.clear()
    view = from_a_slab(2**20)[::2]
    address, other = view.ctypes.data, from_a_slab(2**20)
    assert not np.may_share_memory(view, other)
    assert not scratch._kept
    del view
    assert len(scratch._kept) == 1
    assert from_a_slab(2**20).ctypes.data == address


def test_little_memory_is_kept_between_calls():
    arrays = [from_a_slab(2**21 + 64 * k) for k in range(20)]
    arrays.clear()
    assert 2**25 < sum(map(len, scratch._kept)) <= 2**26


def test_an_error_in_another_thread_reaches_the_caller():
    with Threads(3) as threads, pytest.raises(ZeroDivisionError):
        threads.each(lambda divisor: 1 / divisor, [1, 2, 0])
