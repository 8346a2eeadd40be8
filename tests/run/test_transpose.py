"""A narrow tile is solved with two axes swapped, which must not show in its results."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scenes import noisy, rms

from skpolyedge import decompose, edge_probability, edge_strength
from skpolyedge._run import transpose

CASES = {
    "paper": ((130, 3), {"basis": "standard", "degree": 1, "delta": 150, "horizontal_weight": 3}),
    "local": ((130, 5), {"sigma": 10, "spacing": (1, 2), "horizontal_weight": 3}),
    "map": ((130, 5), {"sigma": np.linspace(5, 20, 650).reshape(130, 5)}),
    "volume": ((4, 130, 5), {"sigma": 10, "spacing": (3, 1, 2), "horizontal_weight": 3}),
}


@pytest.mark.parametrize("case", CASES)
def test_a_transposed_tile_has_the_same_optimum(case, monkeypatch):
    shape, options = CASES[case]
    *_, rows, columns = np.indices(shape)
    image = noisy(rows + 8.0 * columns + 80 * (rows > 50) + 60 * (columns > 1), 10)
    image[..., 20:23, 1] = np.nan
    assert transpose.Transpose.for_shape(shape)
    # The paper's maps settle slowly in three columns.
    options = options | {"num_reweights": 0, "tol": 0, "max_num_iter": 6000}
    options["max_num_iter"] *= 8 if case == "paper" else 1
    transposed = decompose(image, **options)
    strength = edge_strength(transposed)
    monkeypatch.setattr(transpose, "_NARROW", 0)
    plain = decompose(image, **options)
    assert rms(transposed.denoised - plain.denoised) < 0.1
    assert (
        rms(transposed.parameter_maps - plain.parameter_maps) < 0.1 * plain.parameter_maps[1:].std()
    )
    assert_allclose(
        (transposed.basis_images * transposed.parameter_maps).sum(0), transposed.denoised
    )
    assert rms(strength - edge_strength(transposed)) < 0.01 * rms(strength)


@pytest.mark.parametrize("shape", [(200, 12), (130, 20, 9)], ids=str)
def test_the_edges_of_a_narrow_image_need_no_decomposition(shape):
    image = noisy(80.0 * (np.indices(shape)[0] >= 60), 5)
    found = edge_probability(image)
    assert set(found.argmax(0).ravel()) <= {59, 60}
    assert_allclose(found, edge_probability(decompose(image)), atol=1e-6)
