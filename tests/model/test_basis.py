"""The basis images, the meaning of the maps, and the record that holds them."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import BASES, disc_on_ramp, noisy

from skpolyedge import decompose, denoise_polysparse, detect_edges, edge_strength, segment
from skpolyedge._model.basis import Basis

IMAGE = noisy(disc_on_ramp((20, 24)), 10)
ROWS, COLUMNS = np.indices(IMAGE.shape)


def monomials(degree, shape):
    down, right = (np.linspace(0, 1, size) for size in shape)
    powers = range(degree + 1)
    return np.array([np.outer(down**i, right**j) for i in powers for j in powers])


@pytest.mark.parametrize("degree", range(6))
def test_the_standard_basis_is_powers_of_t_in_the_papers_order(degree):
    images = Basis("standard", degree).images(20, 24, dtype=float)
    assert_allclose(images, monomials(degree, (20, 24)), atol=1e-14)


@pytest.mark.parametrize("degree", range(6))
def test_the_orthonormal_basis_is_orthonormal_and_spans_the_standard_one(degree):
    basis = Basis("orthonormal", degree).images(20, 24, dtype=float).reshape(-1, 480)
    standard = monomials(degree, (20, 24)).reshape(-1, 480)
    assert_allclose(basis @ basis.T, np.eye((degree + 1) ** 2), atol=1e-12)
    assert_allclose(standard @ basis.T @ basis, standard, atol=1e-12)


@pytest.mark.parametrize("degree", range(6))
def test_one_local_polynomial_has_no_jumps(degree):
    basis = Basis("local", degree)
    coefficients = np.random.default_rng(0).normal(size=len(basis.powers))
    points = np.random.default_rng(1).uniform(-8, 8, (2, 200))

    def maps_at(row, column):
        values = sum(
            c * (points[0] + row) ** i * (points[1] + column) ** j / 8.0 ** (i + j)
            for c, (i, j) in zip(coefficients, basis.powers, strict=True)
        )
        terms = [
            points[0] ** i * points[1] ** j / (7.0 if i + j == 1 else 12.0) ** (i + j)
            for i, j in basis.powers
        ]
        return np.linalg.lstsq(np.transpose(terms), values, rcond=None)[0]

    for difference in basis.differences:
        here, there = maps_at(0, 0), maps_at(*difference.offset)
        assert_allclose(np.dot(difference.there, there), np.dot(difference.here, here), atol=1e-9)


@pytest.mark.parametrize("degree", range(6))
@pytest.mark.parametrize("name", ["local", "standard"])
def test_the_bound_on_the_operator_norm_holds_and_is_tight(name, degree):
    # Too low a bound makes the steps too long, and the iteration diverges.
    basis, size = Basis(name, degree, ndim=1), 30
    (difference,) = basis.differences
    operator = np.kron(np.eye(size - 1, size, 1), difference.there)
    operator -= np.kron(np.eye(size - 1, size), difference.here)
    assert 0.98 < np.linalg.norm(operator, 2) ** 2 / basis.squared_norm <= 1


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("basis", BASES)
def test_the_maps_times_the_basis_are_the_denoised_image(basis, dtype):
    result = decompose(IMAGE.astype(dtype), basis=basis)
    assert result.parameter_maps.shape == (3 if basis == "local" else 9, 20, 24)
    assert result.basis_images.shape == result.parameter_maps.shape
    assert result.parameter_maps.dtype == result.basis_images.dtype == dtype
    assert_allclose((result.basis_images * result.parameter_maps).sum(0), result.denoised, 1e-5)
    assert_array_equal(result.denoised, denoise_polysparse(IMAGE.astype(dtype), basis=basis))
    assert result.delta == pytest.approx(np.linalg.norm(IMAGE - result.denoised), rel=1e-4)


def test_local_maps_are_the_value_and_the_rise_over_seven_pixels():
    result = decompose(5 + 2.0 * ROWS - 3.0 * COLUMNS, sigma=0.5)
    assert result.powers == ((0, 0), (0, 1), (1, 0))
    assert_allclose(result.parameter_maps[1], -21, atol=0.2)
    assert_allclose(result.parameter_maps[2], 14, atol=0.2)


@pytest.mark.parametrize("degree", range(6))
def test_the_maps_of_one_polynomial_are_its_coefficients(degree):
    coefficients = np.random.default_rng(0).uniform(-50, 50, (degree + 1) ** 2)
    image = np.tensordot(coefficients, monomials(degree, (20, 24)), 1)
    result = decompose(image, basis="standard", degree=degree, delta=1.0)
    assert_allclose(result.denoised, image, atol=1e-3)
    assert np.ptp(result.parameter_maps, axis=(1, 2)).max() < 1e-3
    if degree <= 2:  # Higher powers of t are too nearly alike to be told apart.
        assert_allclose(result.parameter_maps[:, 0, 0], coefficients, atol=0.01)


@pytest.mark.parametrize("basis", BASES)
def test_one_solve_serves_every_function(basis):
    result = decompose(IMAGE, basis=basis)
    for function in edge_strength, detect_edges, segment:
        assert_array_equal(function(result), function(IMAGE, basis=basis))


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda result: pickle.loads(pickle.dumps(result))]
)
def test_a_copy_of_a_decomposition_gives_the_same_edges(duplicate):
    result = decompose(IMAGE)
    assert_array_equal(edge_strength(duplicate(result)), edge_strength(result))
    assert repr(duplicate(result)) == repr(result)


def test_a_decomposition_is_frozen_and_independent_of_its_input():
    image = IMAGE.copy()
    result = decompose(image)
    labels = segment(result)
    image[:] = np.nan
    assert_array_equal(segment(result), labels)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.sigma = 1.0
