"""Images and volumes of every shape, from one pixel to a few tiles' worth on each axis."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scenes import noisy, rms

from skpolyedge import denoise_polysparse, detect_edges

SIDES = st.one_of(st.integers(1, 8), st.integers(9, 40), st.integers(41, 200))
SHAPES = st.lists(SIDES, min_size=2, max_size=3).filter(lambda shape: np.prod(shape) < 150_000)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(SHAPES)
@example([200, 24])
@example([1, 200])
@example([130, 16, 16])
@example([16, 130, 20])
@example([3, 200, 200])
@example([150, 150, 1])
def test_a_step_across_the_longest_axis_is_found_and_little_else(shape):
    axis, spacing = int(np.argmax(shape)), [1] * len(shape)
    places = np.indices(shape)[axis] - max(shape) // 2
    clean = 60.0 * (places >= 0)
    image = noisy(clean, 5)
    edges, denoised = (f(image, spacing=spacing) for f in (detect_edges, denoise_polysparse))
    assert edges.shape == denoised.shape == image.shape
    assert np.isfinite(denoised).all()
    if max(shape) >= 40:
        assert (edges & (abs(places) <= 2)).any(axis).mean() > 0.9
        assert edges[abs(places) > 3].mean() < 0.01
        assert rms(denoised - clean) < 0.7 * rms(image - clean)


@pytest.mark.parametrize("axis", [0, 1, 2])
@pytest.mark.parametrize("slices", [1, 2, 3, 5])
def test_a_thin_stack_of_noise_has_no_edges(slices, axis):
    volume = np.moveaxis(noisy(np.zeros((slices, 90, 100)), 5), 0, axis)
    assert detect_edges(volume, spacing=(1, 1, 1)).mean() < 0.002


def test_a_step_in_one_row_is_always_found():
    rows = (noisy(60.0 * (np.arange(300) > 150), 5, seed)[None] for seed in range(20))
    assert all(detect_edges(row)[0, 148:154].any() for row in rows)
