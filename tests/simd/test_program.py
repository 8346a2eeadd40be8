"""Compiled code is given bare pointers, so nothing that does not fit may reach it."""

import numpy as np
import pytest

from skpolyedge._nn.products import compile_terms
from skpolyedge._nn.winograd import compile_convolution, work_shape
from skpolyedge._simd.program import Program


def copy_second_field(loop, result, source):
    with loop.columns(result):
        result.row().store(0, source.row().load(1))


def ones(*shape, dtype=np.float32):
    return np.ones(shape, dtype)


def read_only(array):
    array.flags.writeable = False
    return array


def test_arrays_that_fit_are_taken():
    result = 0 * ones(1, 1, 1, 48)
    Program(copy_second_field)(result, read_only(ones(1, 1, 2, 48)))
    assert list(result.ravel()) == [0] * 16 + [1] * 16 + [0] * 16


UNFIT = {
    "one field too few": ones(1, 1, 1, 48),
    "a short row": ones(1, 1, 2, 32),
    "empty": ones(0, 1, 2, 48),
    "three axes": ones(1, 2, 48),
    "strided": ones(1, 1, 2, 96)[..., ::2],
    "another float": ones(1, 1, 2, 48, dtype=float),
    "integers": ones(1, 1, 2, 48, dtype=np.int32),
    "swapped bytes": ones(1, 1, 2, 48, dtype=np.dtype(np.float32).newbyteorder()),
}


@pytest.mark.parametrize("case", UNFIT)
def test_a_source_that_does_not_fit_is_refused(case):
    result = 0 * ones(1, 1, 1, 48)
    with pytest.raises((TypeError, ValueError), match="copy_second_field"):
        Program(copy_second_field)(result, UNFIT[case])
    assert not result.any()


def test_a_read_only_result_is_refused():
    with pytest.raises(ValueError, match="read-only"):
        Program(copy_second_field)(read_only(ones(1, 1, 1, 48)), ones(1, 1, 2, 48))


@pytest.mark.parametrize(("start", "last", "pixels"), [(1, 2, 6), (0, 3, 6), (0, 2, 7), (-1, 1, 6)])
def test_a_product_stays_within_its_arrays(start, last, pixels):
    arrays, steps = (ones(1, 2, 6, 32), ones(1, 2, 6, 4), ones(1, 1, 5, 32)), (192, 32, 24, 4, 1)
    compile_terms(32)(arrays, np.array([(0, 0, 0)]), steps, 0, 2, 6)
    assert (arrays[0] == 5).all()
    for terms in (start, 0, 0), (0, start, 0):
        with pytest.raises(ValueError, match="do not fit"):
            compile_terms(32)(arrays, np.array([terms]), steps, 0, last, pixels)


@pytest.mark.parametrize("squares", [(0, 3, 2), (0, 2, 1), (0, 3, 3), (-1, 2, 2)])
def test_a_convolution_stays_within_its_arrays(squares):
    images = ones(1, 6, 10, 32), ones(1, 6, 10, 32)
    arrays = *images, ones(6, 6, 32, 32), ones(1, 1, 1, 32), ones(*work_shape(32))
    compile_convolution(32)(arrays, 0, 2, 2, 0)
    with pytest.raises(ValueError, match="do not fit"):
        compile_convolution(32)(arrays, *squares, 0)
