"""A narrow tile is solved with two axes swapped, which must not show in its results."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scenes import noisy, rms

from skpolyedge import decompose, edge_strength
from skpolyedge._run import turning

CASES = {
    "paper": ((130, 3), {"basis": "standard", "degree": 1, "delta": 150, "horizontal_weight": 3}),
    "local": ((130, 5), {"sigma": 10, "spacing": (1, 2), "horizontal_weight": 3}),
    "map": ((130, 5), {"sigma": np.linspace(5, 20, 650).reshape(130, 5)}),
    "volume": ((4, 130, 5), {"sigma": 10, "spacing": (3, 1, 2), "horizontal_weight": 3}),
}


@pytest.mark.parametrize("case", CASES)
def test_a_turned_tile_has_the_same_optimum(case, monkeypatch):
    shape, options = CASES[case]
    *_, rows, columns = np.indices(shape)
    image = noisy(rows + 8.0 * columns + 80 * (rows > 50) + 60 * (columns > 1), 10)
    image[..., 20:23, 1] = np.nan
    assert turning.Turn.for_shape(shape)
    # The paper's maps settle slowly in three columns.
    options = options | {"num_reweights": 0, "tol": 0, "max_num_iter": 6000}
    options["max_num_iter"] *= 8 if case == "paper" else 1
    turned = decompose(image, **options)
    strength = edge_strength(turned)
    monkeypatch.setattr(turning, "_NARROW", 0)
    plain = decompose(image, **options)
    assert rms(turned.denoised - plain.denoised) < 0.1
    assert rms(turned.parameter_maps - plain.parameter_maps) < 0.1 * plain.parameter_maps[1:].std()
    assert_allclose((turned.basis_images * turned.parameter_maps).sum(0), turned.denoised)
    assert rms(strength - edge_strength(turned)) < 0.01 * rms(strength)
