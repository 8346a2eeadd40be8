"""The compiled network against its plain twin, and the weights that ship."""

from importlib.resources import files

import numpy as np
import plain_network
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skpolyedge._nn.features import features
from skpolyedge._nn.unet import STEMS, shipped_network
from skpolyedge._nn.weights import shipped_weights
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads

SHAPES = [(1, 1), (1, 40), (37, 2), (8, 8), (31, 33), (64, 96), (53, 101)]
TASKS = "edges", "denoising"


def run(task, stem, inputs, threads):
    height, width, _ = inputs.shape
    sources = []
    for part in np.split(inputs, np.cumsum(STEMS[stem])[:-1], -1):
        planes = Planes.blank((height, 1, part.shape[-1], width), np.float32, threads)
        planes.values[..., 0] = np.moveaxis(part, -1, 0)
        sources.append(planes.mirrored())
    return shipped_network(f"_nn/{task}.npz", denoises=task == "denoising")(stem, sources)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("stem", STEMS)
@pytest.mark.parametrize("task", TASKS)
def test_the_kernels_compute_the_plain_network(task, stem, shape):
    inputs = np.random.default_rng(0).normal(size=(*shape, sum(STEMS[stem])))
    expected = plain_network.network(task, shipped_weights(f"_nn/{task}.npz"), stem, inputs)
    found = run(task, stem, inputs, Threads())
    assert_allclose(found, expected, atol=2e-4 * np.abs(expected).max())


@pytest.mark.parametrize("task", TASKS)
def test_threads_change_no_bit_of_the_network(task):
    inputs = np.random.default_rng(0).normal(size=(301, 330, STEMS["image"][0]))
    with Threads(3) as threads:
        shared = run(task, "image", inputs, threads)
    assert_array_equal(shared, run(task, "image", inputs, Threads()))


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_the_features_are_the_plain_ones(shape):
    rng = np.random.default_rng(0)
    solved, data = rng.normal(size=(2, *shape)) * 10 ** rng.uniform(-1, 2, shape)
    weight, level = rng.uniform(0.3, 3, (2, *shape))
    weight[rng.random(shape) < 0.2] = 0
    planes = [Planes.of(a[..., None], np.float32, Threads()) for a in (solved, data, weight, level)]
    found = features(*planes, planes[0].constant(70), planes[0].constant(0.4))
    expected = plain_network.features(solved, data, weight, level, 70, 0.4)
    assert_allclose(np.moveaxis(found.values[..., 0], 0, -1), expected, atol=2e-4)


@pytest.mark.parametrize("task", TASKS)
def test_the_weights_are_small_and_need_no_pickle(task):
    path = files("skpolyedge._nn") / f"{task}.npz"
    assert len(path.read_bytes()) < 10**6
    with path.open("rb") as file, np.load(file, allow_pickle=False) as weights:
        assert all(np.isfinite(array).all() for array in weights.values())
