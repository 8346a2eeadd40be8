"""Denoising keeps the light of counts and speckle, in each part of the image."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skpolyedge import decompose

RIGHT = np.indices((192, 256))[1] >= 128


@pytest.mark.parametrize("ratio", [1, 3, 30])
@pytest.mark.parametrize("rate", [0.1, 1, "speckle"])
def test_the_light_is_kept(rate, ratio):
    random, scene = np.random.default_rng(0), np.where(RIGHT, ratio, 1)
    image = random.exponential(scene) if rate == "speckle" else random.poisson(rate * scene)
    result = decompose(image)
    assert result.denoised.mean() == pytest.approx(image.mean(), rel=0.005)
    for side in np.s_[:, :100], np.s_[:, 156:]:
        assert result.denoised[side].mean() == pytest.approx(image[side].mean(), rel=0.02)
    assert_array_equal(result.parameter_maps[0], result.denoised)
