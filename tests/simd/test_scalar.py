"""A kernel does what Python does with the same function, or says why not."""

import linecache
import math
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skpolyedge._simd.scalar import kernel

LIMITS = 2, 5


def of_numbers(a, b, out):
    out[0], out[1], out[2], out[3], out[4] = a + b, a - b, a * b, -a, abs(a)
    out[5], out[6], out[7] = min(a, b), max(a, b, 1), a**3
    out[8], out[9], out[10] = a and b, a or b, not a
    out[11], out[12], out[13] = -1 < a <= b, a != b, a if a > b else 0.5
    out[14] = a / b if b else 0
    if not math.isnan(a):
        out[15], out[16], out[17] = int(a), math.sqrt(abs(a)), math.exp(a) * math.erfc(a)
        out[18], out[19] = math.sin(a) + math.cos(a), math.log(1 + abs(a)) ** 1.5


def of_integers(a, b, out):
    out[0], out[1], out[2], out[3], out[4], out[5] = a // b, a % b, a & b, a | b, a ^ b, a >> 1
    out[6] = a << 3


@pytest.mark.parametrize(
    ("function", "numbers"),
    [
        (of_numbers, [-3, 0, 2, -2.5, 0.0, 1.75, math.nan, True]),
        (of_integers, [-7, -2, -1, 1, 2, 6]),
    ],
)
def test_arithmetic_is_pythons(function, numbers):
    for a, b in product(numbers, repeat=2):
        found, expected = np.zeros((2, 20))
        kernel(function)(a, b, found)
        function(a, b, expected)
        assert_allclose(found, expected, rtol=1e-14, err_msg=f"{a}, {b}")


def collatz(number):
    steps = 0
    while True:
        if number == 1:
            return steps, steps % 2 == 0
        number = 3 * number + 1 if number % 2 else number // 2
        steps += 1


def wander(start, stop, step):
    total = 0
    for i in range(start, stop, step):
        if LIMITS[0] <= i < LIMITS[-1]:
            continue
        for j in range(abs(i)):
            steps, is_even = collatz(j + 1)
            if steps > 15:
                break
            total += steps * i + is_even
        i = 100
    return total


@pytest.mark.parametrize("limits", [(0, 12, 1), (11, -4, -3), (3, 3, 1), (5, 0, 2)])
def test_loops_and_calls_are_pythons(limits):
    assert kernel(wander)(*limits) == wander(*limits)


def shuffle(pair):
    source, target = pair
    target[:] = 1
    sums, count = np.zeros((2, len(source))), 0
    for row in source:
        first, second = row[1:3]
        sums[0, count], sums[1, count] = first, second
        count += 1
    for i in range(count):
        column = target[:, -1]
        column[i], target[i, 0] = sums[0, i] > sums[1, i], source[i, -2]


@pytest.mark.parametrize("dtype", ["?", "u1", "i1", "u2", "i4", "u4", "i8", "f4", "f8"])
def test_arrays_of_any_type_and_layout_are_read_as_numpy_reads_them(dtype):
    whole = np.random.default_rng(0).integers(-3, 3, (8, 10)).astype(dtype)
    unaligned = np.frombuffer(b"_" + whole.tobytes(), dtype, offset=1).reshape(8, 10)
    for source in whole, whole.T[::-2, 1::2], unaligned, whole[:0]:
        found, expected = np.zeros((2, *source.shape), dtype)
        kernel(shuffle)((source, found))
        shuffle((source, expected))
        assert_array_equal(found, expected)


def same(number):
    return number


@pytest.mark.parametrize("number", [True, -(2**62), 0.1, np.float32(0.5), np.uint8(200)])
def test_a_result_keeps_its_type(number):
    found = kernel(same)(number)
    assert (found, type(found)) == (number, type(np.array(number).item()))


def poke(array, index, start, stop):
    array[start:stop][index] = 6 // len(np.zeros(stop))


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ((4, 0, 4), IndexError),
        ((-1, 0, 4), IndexError),
        ((1, 2, 3), IndexError),
        ((0, 0, 5), IndexError),
        ((0, 3, 2), IndexError),
        ((0, 0, 0), ZeroDivisionError),
        ((0, 0, -1), MemoryError),
        ((0.0, 0, 4), TypeError),
        (("0", 0, 4), TypeError),
    ],
)
def test_nothing_is_touched_beyond_an_array(arguments, error):
    whole = np.zeros(12)
    with pytest.raises(error):
        kernel(poke)(whole[4:8], *arguments)
    assert not whole.any()


def hoard(size, index):
    scratch = np.zeros(size)
    scratch[index] = 1
    return scratch[0]


def test_memory_that_the_system_refuses_is_an_error():
    assert [kernel(hoard)(5, index) for index in (0, 1)] == [1, 0]
    with pytest.raises(MemoryError):
        kernel(hoard)(2**61, 0)


def test_an_array_that_cannot_be_written_or_understood_is_refused():
    with pytest.raises(ValueError, match="read-only"):
        kernel(poke)(np.broadcast_to(0.0, 4), 0, 0, 4)
    for dtype in np.dtype(float).newbyteorder(), np.float16, np.uint64, complex, object:
        with pytest.raises(TypeError, match="cannot take"):
            kernel(poke)(np.zeros(4, dtype), 0, 0, 4)


def narrows(array):
    total = 0
    total += array[0]


def allocates_in_a_loop(array):
    for _ in array:
        np.zeros(3)


def makes_a_list(array):
    return [array[0]]


def adds_arrays(array):
    array[:] = array + array


@pytest.mark.parametrize("function", [narrows, allocates_in_a_loop, makes_a_list, adds_arrays])
def test_what_cannot_be_compiled_is_an_error_that_names_its_place(function):
    with pytest.raises(TypeError, match=f"In {function.__name__}, at line"):
        kernel(function)(np.ones(3))


@pytest.mark.parametrize("text_on_disk", [None, "def triple(x):\n    return 4 * x\n", "def ("])
def test_without_its_own_source_a_kernel_runs_as_python(text_on_disk, tmp_path):
    names = {"__name__": "gone"}
    exec(compile("def triple(x):\n    return 3 * x\n", tmp_path / "gone.py", "exec"), names)
    if text_on_disk:
        (tmp_path / "gone.py").write_text(text_on_disk)
    linecache.clearcache()
    with pytest.warns(RuntimeWarning, match="runs slowly"):
        assert kernel(names["triple"])(2) == 6
