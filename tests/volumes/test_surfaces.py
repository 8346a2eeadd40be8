"""The edges of volumes: where they lie, that they are closed, and that they are thin."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import noisy
from scipy import ndimage

from skpolyedge import decompose, detect_edges, edge_probability, edge_strength
from skpolyedge._simd.threads import Threads
from skpolyedge._volumes.surfaces import maxima
from skpolyedge.datasets import make_piecewise_polynomial
from skpolyedge.metrics import edge_f1_score

WITH_AND_WITHOUT_FILTER = pytest.mark.parametrize("refine", [None, False])


def radii(shape, spacing=(1, 1, 1)):
    """Each voxel's distance from a point near the middle."""
    offsets = np.moveaxis(np.indices(shape), 0, -1) - np.divide(shape, 2) + [0.3, 0.1, 0.6]
    return np.linalg.norm(offsets * spacing, axis=-1)


def encloses_the_middle(edges):
    parts = ndimage.label(~edges)[0]
    return 0 < parts[tuple(size // 2 for size in edges.shape)] != parts[0, 0, 0]


@pytest.mark.parametrize("radius", [4.2, 7, 11.5])
def test_the_ridge_of_a_shell_is_closed_and_one_voxel_thick(radius):
    distance = radii((32, 32, 32)) - radius
    size = np.exp(-(distance**2) / 2).astype(np.float32)
    surface = maxima(size, Threads()) & (size > 0.1)
    assert encloses_the_middle(surface)
    assert abs(distance[surface]).max() < 0.6
    # The thinnest closed surface has a voxel for each unit of its largest projected area.
    assert surface.sum() < 1.1 * 0.831 * 4 * np.pi * radius**2


@WITH_AND_WITHOUT_FILTER
@pytest.mark.parametrize("depth", [1, 2.5, 10])
@pytest.mark.parametrize("seed", range(2))
def test_a_noisy_ball_is_closed_caps_included(depth, seed, refine):
    shape, spacing = (max(round(40 / depth), 7), 40, 40), (depth, 1, 1)
    inside = radii(shape, spacing) < 14
    volume = 100 * inside + np.random.default_rng(seed).normal(0, 20, shape)
    edges = detect_edges(volume, spacing=spacing, thin=True, refine=refine)
    assert encloses_the_middle(edges)
    near = ndimage.binary_dilation(inside, iterations=2) & ~ndimage.binary_erosion(
        inside, iterations=2
    )
    assert np.mean(near[edges]) > 0.98


@pytest.mark.parametrize("mode", ["parameters", "synthesis"])
@pytest.mark.parametrize("axis", range(3))
def test_a_flat_step_is_one_layer_of_known_strength(axis, mode):
    volume = noisy(100.0 * (np.indices((16, 16, 16))[axis] >= 9), 0.3)
    strength = np.moveaxis(edge_strength(volume, mode=mode, thin=True, refine=False), axis, 0)
    assert_allclose(strength[9], 37.5 if mode == "parameters" else 50, rtol=0.05)
    assert np.delete(strength, 9, 0).max() < 1


def test_a_surface_between_two_slices_is_found():
    volume = noisy(100.0 * np.indices((2, 24, 24))[0], 10)
    assert detect_edges(volume, thin=True, refine=False).any(0).mean() > 0.95


def test_a_ramp_is_an_edge_only_to_synthesis():
    result = decompose(noisy(6.0 * np.indices((20, 20, 20)).sum(0), 3), refine=False)
    assert not detect_edges(result).any()
    assert np.median(edge_strength(result, mode="synthesis")) == pytest.approx(6 * 3**0.5, 0.05)


@WITH_AND_WITHOUT_FILTER
def test_noise_alone_has_no_edges(refine):
    assert detect_edges(noisy(np.zeros((32, 32, 32)), 10), refine=refine).mean() < 1e-3


@WITH_AND_WITHOUT_FILTER
def test_surfaces_are_found_better_than_slice_by_slice(refine):
    volume, _, truth = make_piecewise_polynomial((40, 40, 40), noise=50, random_state=6)
    by_slice = np.array([detect_edges(image, thin=True, refine=refine) for image in volume])
    found = detect_edges(volume, thin=True, refine=refine)
    ours, theirs = (edge_f1_score(truth, edges, tolerance=1.5) for edges in (found, by_slice))
    assert ours > theirs + 0.05


@WITH_AND_WITHOUT_FILTER
def test_units_holes_and_pickles(refine):
    volume = noisy(100.0 * (radii((24, 24, 24)) < 8), 15)
    volume[3:6, 10:14] = np.nan
    plain, scaled = (decompose(a * volume + b, refine=refine) for a, b in [(1, 0), (2.0**-30, 0)])
    assert_allclose(edge_strength(scaled) * 2.0**30, edge_strength(plain), atol=1e-3)
    probability = edge_probability(plain)
    assert_allclose(edge_probability(scaled), probability, atol=1e-3)
    assert 0 <= probability.min() < 0.9 < probability.max() <= 1
    assert not probability[np.isnan(volume)].any()
    assert_array_equal(edge_probability(pickle.loads(pickle.dumps(plain))), probability)


def test_generated_surfaces_part_the_regions_and_are_thin():
    _, labels, edges = make_piecewise_polynomial((24, 28, 32), n_regions=5, random_state=0)
    parts, count = ndimage.label(~edges)
    assert all(len(np.unique(labels[parts == part])) == 1 for part in range(1, count + 1))
    assert not ndimage.binary_erosion(edges, np.ones((2, 2, 2))).sum() > 0.01 * edges.sum()
