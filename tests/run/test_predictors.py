"""Other weights run through the same pipeline, with only a predictor of their own."""

from dataclasses import dataclass

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose

from skpolyedge import decompose
from skpolyedge._functions.request import Request
from skpolyedge._nn import UNet, probabilities
from skpolyedge._nn.weights import shapes
from skpolyedge._run import pipeline, tiles
from skpolyedge._run.shipped import Shipped

RNG = np.random.default_rng(0)
WEIGHTS = {n: RNG.normal(0, 0.5 * s[-1] ** -0.5, s) for n, s in shapes((16, 32), 9, 3).items()}


@dataclass(frozen=True)
class ThreeMaps(Shipped):
    polarity: int = 1

    def maps(self, solved):
        return probabilities(UNet(WEIGHTS), solved, polarity=self.polarity)

    def read_out(self, fit, threads):
        return fit.probability[..., 2]


def last_map(image, polarity=1, **options):
    source = Request(image=image, **options).source(ThreeMaps(polarity))
    return pipeline.read_out(source, np.float32)


def scene(shape):
    return 40.0 * (np.indices(shape)[1] % 20 < 7) + np.random.default_rng(1).normal(0, 5, shape)


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((40, 50), {}),
        ((40, 50), {"scale": 2}),
        ((40, 50, 3), {"channel_axis": -1}),
        ((9, 30, 20), {}),
    ],
    ids=str,
)
def test_a_negative_polarity_is_the_negated_image(shape, options):
    image = scene(shape)
    found, expected = (last_map(sign * image, -sign, sigma=5, **options) for sign in (1, -1))
    assert np.abs(found - expected).mean() < 0.1 * np.abs(found - last_map(image, **options)).mean()


def test_tiles_chunks_and_a_decomposition_agree_with_the_whole(monkeypatch):
    image = scene((64, 400))
    image[20:24, 100:130] = np.nan
    whole = last_map(image)
    assert_allclose(last_map(decompose(image)), whole, atol=1e-5)
    assert_allclose(last_map(da.from_array(image, 200)).compute(), whole, atol=0.01)
    monkeypatch.setattr(tiles, "TILE_SIDE", 100)
    maps = Request(image=image).job(ThreeMaps()).fit().probability
    assert maps.shape == (64, 400, 3)
    assert_allclose(maps[..., 2], whole, atol=0.01)
