"""The parts of the tracer, each against a plain reckoning."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage, special

from skpolyedge._contours.chains import Chains
from skpolyedge._contours.profiles import PIXEL_VARIANCE, SLOPE, STEP, edge_profiles
from skpolyedge._model.least_squares import add_row, back_substitute, factorise, variance_of


@pytest.mark.parametrize("share", [0.15, 0.4, 0.8])
def test_chains_cover_every_pixel_that_has_a_neighbour(share):
    lines = np.random.default_rng(0).random((30, 30)) < share
    pixels = np.argwhere(lines)
    chains = Chains.trace(pixels)
    has_neighbour = ndimage.convolve(1 * lines, np.ones((3, 3)), mode="constant")[lines] > 1
    visits = np.bincount(chains.nodes, minlength=len(pixels))
    assert ((visits > 0) == has_neighbour).all()
    assert (visits[chains.nodes] == np.where(chains.degrees == 2, 1, chains.degrees)).all()
    assert np.abs(pixels[chains.nodes[chains.along(1)]] - pixels[chains.nodes]).max() == 1


@pytest.mark.parametrize("angle", [0, 0.4, np.pi / 4])
@pytest.mark.parametrize("lens", [0.1, 1.5])
def test_a_profile_is_the_mean_over_a_pixel(angle, lens):
    distances, ones = np.linspace(-8, 8, 321), np.ones(321)
    samples = (np.indices((40, 40)).reshape(2, -1).T - 19.5) / 40 @ (np.cos(angle), np.sin(angle))
    expected = special.ndtr((distances[:, None] + samples) / lens).mean(1)
    profiles = edge_profiles(distances, np.cos(angle) * ones, (lens**2 + PIXEL_VARIANCE) * ones)
    assert_allclose(profiles[:, STEP], expected, atol=0.01)
    assert_allclose(profiles[:, SLOPE], np.gradient(profiles[:, STEP], distances), atol=0.02)


def test_least_squares_agree_with_numpy():
    rows = np.random.default_rng(0).normal(size=(20, 5))
    normal, found = np.zeros((4, 5)), np.empty(4)
    for row in rows:
        add_row(normal, row, 2.0)
    factorise(normal)
    back_substitute(normal, found)
    terms = rows[:, :4]
    assert_allclose(found, np.linalg.lstsq(terms, rows[:, 4], rcond=None)[0])
    expected = terms[0] @ np.linalg.solve(2 * terms.T @ terms, terms[0])
    assert variance_of(normal, terms[0].copy()) == pytest.approx(expected)
