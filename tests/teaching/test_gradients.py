"""Back-propagation against finite differences of a plain twin in float64."""

import numpy as np
import pytest
from drawn_scenes import discs
from numpy.lib.stride_tricks import sliding_window_view

from skpolyedge._nn.unet import UNet
from skpolyedge._nn.weights import shapes
from skpolyedge._noise import noise_of
from skpolyedge._simd.threads import Threads
from skpolyedge._teaching import training
from skpolyedge._teaching.components import as_image
from skpolyedge._teaching.features import (
    NUM_FLIPS,
    flipped,
    flipped_inputs,
    mean_logits,
    network_inputs,
)
from skpolyedge._teaching.gradients import LayerGradients, TapedUNet, filters_of
from skpolyedge._teaching.optimiser import orthogonalised
from skpolyedge._teaching.starts import resized, start_weights

WIDTHS, INPUTS, SIDE = (32, 48, 64), 3, 56  # Sides of 28, 14 and 7: two batches, and ragged ones.


def plain_logits(weights, inputs):
    def convolve(name, x, size):
        x = np.pad(x, [(1, 1), (1, 1), (0, 0)]) if size == 3 else x
        stride = 2 if size == 2 else 1
        windows = sliding_window_view(x, (size, size), (0, 1))[::stride, ::stride]
        windows = np.moveaxis(windows, 2, -1).reshape(*windows.shape[:2], -1)
        return windows @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]

    def enlarged(x):
        return x.reshape(*x.shape[:2], 2, 2, -1).swapaxes(1, 2).reshape(2 * len(x), 2 * len(x), -1)

    def block(name, x):
        hidden = convolve(f"{name}.first", x, 3)
        return x + convolve(f"{name}.second", hidden * (hidden + 3).clip(0, 6) / 6, 3)

    def level(x, k):
        x = block(f"before.{k}", x)
        if k + 1 < len(WIDTHS):
            x = x + enlarged(convolve(f"up.{k}", level(convolve(f"down.{k}", x, 2), k + 1), 1))
        return block(f"after.{k}", x)

    return enlarged(convolve("head.image", level(convolve("stem.image", inputs, 2), 0), 1))


def plain_loss(weights, crops):
    total = 0
    for inputs, (band, inside, is_drawn) in crops:
        edge, within = np.moveaxis(plain_logits(weights, inputs.astype(float)), -1, 0)
        losses = training._EDGE_WEIGHT * band * np.logaddexp(0, -edge)
        losses += (1 - band) * np.logaddexp(0, edge)
        losses += 0.5 * (np.logaddexp(0, within) - inside * within)
        total += np.mean(losses * is_drawn)
    return total


@pytest.fixture(scope="module")
def problem():
    rng = np.random.default_rng(0)
    weights = {
        name: rng.normal(0, 0.8 * shape[-1] ** -0.5, shape).astype(np.float32)
        for name, shape in shapes(WIDTHS, INPUTS, 2).items()
    }
    inputs = rng.normal(0, 2, (2, SIDE, SIDE, INPUTS)).astype(np.float32)
    return weights, list(zip(inputs, rng.random((2, 3, SIDE, SIDE), np.float32), strict=True))


def test_every_gradient_matches_finite_differences(problem):
    weights, crops = problem
    filters, traces = filters_of(weights), []
    for inputs, truths in crops:
        network = TapedUNet(weights, filters)
        network("image", [-inputs])
        network.backward(np.ones((SIDE, SIDE, 2), np.float32))  # It must leave nothing behind.
        logits = network("image", [inputs])
        traces.append(network.backward(training.loss_gradient(logits, truths, (1, 0.5))))
    assert 2 * len(traces[0]) == len(weights)
    rng, gradients_of = np.random.default_rng(1), LayerGradients(weights)
    exact = {name: value.astype(float) for name, value in weights.items()}
    here = plain_loss(exact, crops)
    for layer in traces[0]:
        gradients = gradients_of([crop[layer] for crop in traces])
        for name, gradient in zip((f"{layer}.weight", f"{layer}.bias"), gradients, strict=True):
            step = 1e-9 * rng.normal(size=gradient.shape)
            rise = plain_loss(exact | {name: exact[name] + step}, crops) - here
            assert abs(rise - np.sum(gradient * step)) < 1e-11 * np.linalg.norm(gradient), name


def test_training_and_reading_run_the_same_network(problem):
    weights, ((inputs, _), _) = problem
    expected = plain_logits(weights, inputs.astype(float))
    np.testing.assert_allclose(
        TapedUNet(weights, filters_of(weights))("image", [inputs]), expected, atol=2e-3
    )
    read = mean_logits(UNet(weights), np.moveaxis(inputs, -1, 0)[None], 1, Threads())
    np.testing.assert_allclose(np.moveaxis(read, 0, -1), expected, atol=2e-3)


def inputs_of(image, noise=None):
    return network_inputs(
        image[..., None], [noise or noise_of(as_image(image[..., None]))], Threads()
    )


def test_teaching_starts_from_the_shipped_network():
    inputs, default = inputs_of(discs(0, (32, 64))[0]), start_weights("edges", 2)
    edge, inside = mean_logits(
        UNet(resized(default, 2, 2)), np.concatenate([inputs, -inputs]), 1, Threads()
    )
    np.testing.assert_allclose(
        edge, mean_logits(UNet(default), inputs[:, :9], 1, Threads())[0], atol=1e-3
    )
    assert not inside.any()


@pytest.mark.parametrize("flip", range(NUM_FLIPS))
def test_turned_inputs_are_nearly_those_of_the_turned_image(flip):
    image = discs(0, (32, 64))[0]
    noise = noise_of(as_image(image[..., None]))
    (found,), (expected,) = (
        flipped_inputs(inputs_of(image, noise), flip),
        inputs_of(flipped(image, flip), noise),
    )
    for one, other in zip(found, expected, strict=True):
        # The solver's differences run one way, so its image is not quite the same.
        assert np.std(one - other) <= 0.7 * np.std(other) + 1e-5


@pytest.mark.parametrize("shape", [(32, 288), (128, 48)])
def test_muon_evens_out_the_singular_values(shape):
    left, _, right = np.linalg.svd(np.random.default_rng(0).normal(size=shape), full_matrices=False)
    matrix = left * np.geomspace(1e-6, 1e-4, min(shape)) @ right
    values = left.T @ orthogonalised(matrix.astype(np.float32), 2.0) @ right.T
    np.testing.assert_allclose(values, 2 * np.eye(min(shape)), atol=0.7)
