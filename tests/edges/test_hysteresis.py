"""Hysteresis against the connected components that SciPy finds."""

import numpy as np
import pytest

from skpolyedge._edges import hysteresis, label_lines


@pytest.mark.parametrize("shape", [(200,), (1, 90), (40, 50), (9, 10, 11)])
@pytest.mark.parametrize("weak", [0, 0.1, 0.4, 0.98])
def test_weak_edges_stay_where_they_join_a_strong_one(shape, weak):
    rng = np.random.default_rng(0)
    grades = rng.choice(3, shape, p=[0.98 - weak, weak, 0.02]).astype(np.uint8).T
    labels, is_strong = label_lines(grades)
    assert np.array_equal(hysteresis(grades), is_strong[labels])
