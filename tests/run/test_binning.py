"""The second look at a very noisy image, against block means and a known outline."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scenes import noisy, outline, share_near
from scipy import ndimage
from skimage.measure import block_reduce

from skpolyedge import decompose, detect_edges
from skpolyedge._run import binning


@pytest.mark.parametrize("shape", [(200, 200), (201, 163)])
def test_binned_pixels_are_block_means_with_the_noise_that_is_said(shape):
    sigma = np.broadcast_to(np.linspace(4, 12, shape[1]), shape)
    image = noisy(np.full(shape, 50.0), sigma)
    image[::2, :100:2] = np.nan
    fit = decompose(image, sigma=sigma)._to_fit()
    values, noise = binning._binned(fit, fit.noise)
    assert_allclose(values[..., 0], block_reduce(image, 2, np.nanmean, np.nan))
    scores = (values - 50) / (noise.sigma * noise.relative(values))
    assert_allclose([scores[:, :50].std(), scores[:, 50:].std()], 1, atol=0.1)


def test_a_large_dim_object_gets_more_of_its_outline(monkeypatch):
    cell = np.hypot(*(np.indices((192, 192)) - 95.5)) < 60
    image = noisy(ndimage.gaussian_filter(0.8 * cell, 4), 1)
    with_it = share_near(outline(cell), detect_edges(image, thin=True), 4)
    monkeypatch.setattr(binning, "_COARSE_SHARE", 0)
    assert with_it > max(0.7, share_near(outline(cell), detect_edges(image, thin=True), 4))
