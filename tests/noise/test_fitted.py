"""The fitted estimate: what it keeps, where it doubts, and what leaves it unchanged."""

import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from scenes import disc_on_ramp, noisy, rms
from scipy import ndimage
from scipy.spatial import KDTree
from skimage import data

from skpolyedge import decompose, denoise_polysparse, estimate_noise
from skpolyedge._input.image import Image
from skpolyedge._noise import network, noise_of

SHAPE = (176, 208)
ROWS, COLUMNS = np.indices(SHAPE)


def field(width, seed=0):
    smooth = ndimage.gaussian_filter(noisy(np.zeros(SHAPE), 1, seed), width, mode="wrap")
    return smooth / smooth.std()


def packed_cells(rng):
    width = rng.uniform(6, 12)
    centres = np.mgrid[0:220:width, 0:220:width].reshape(2, -1).T
    centres = centres + width * rng.uniform(-0.3, 0.3, centres.shape)
    gaps = np.diff(KDTree(centres).query(np.dstack([ROWS, COLUMNS]), 2)[0])[..., 0]
    return 40 + 150 / (1 + gaps**2)


def printed_code(rng):
    side = rng.integers(3, 6)
    return ndimage.gaussian_filter(
        180.0 * rng.integers(0, 2, SHAPE)[ROWS // side, COLUMNS // side], 0.6
    )


def layers(rng):
    trace = np.diff(ndimage.gaussian_filter1d(rng.normal(size=1300), rng.uniform(4, 7)))
    depth = 4 * (ROWS + 40 + 12 * np.sin(COLUMNS / rng.uniform(9, 25)))
    return np.interp(depth, np.arange(len(trace)), 50 * trace / trace.std())


@pytest.mark.parametrize("sigma", [4, 15])
@pytest.mark.parametrize("scene", [packed_cells, printed_code, layers])
def test_detail_that_fills_the_frame_is_kept(scene, sigma):
    clean = scene(np.random.default_rng(sigma))
    image = noisy(clean, sigma)
    assert estimate_noise(image) == pytest.approx(sigma, rel=0.35)
    assert rms(denoise_polysparse(image) - clean) < rms(image - clean)


@pytest.mark.parametrize("known", [0.1, 0.2, 0.5])
def test_edges_between_sparse_samples_are_not_noise(known):
    clean = 70.0 * (np.hypot(ROWS % 28 - 14, COLUMNS % 28 - 14) < 9)
    mask = np.random.default_rng(1).random(SHAPE) < known
    assert 3 < estimate_noise(noisy(clean, 6), mask=mask) < 7.5


@pytest.mark.parametrize("shape", [(128, 128), (300, 700), (128, 128, 3), (20, 64, 64)])
def test_pure_white_noise_is_read_closely_and_as_white(shape):
    image = Image.check(noisy(np.zeros(shape), 7), channel_axis=-1 if shape[-1] == 3 else None)
    noise = noise_of(image)
    assert noise.sigma == pytest.approx(7, rel=0.03)
    assert noise.is_even
    assert (noise.effective == noise.sigma).all()


def test_a_texture_that_may_be_noise_is_kept_with_a_warning_whose_remedy_works():
    image = 100 + 20 * field(2.5) + field(0, seed=1)
    with pytest.warns(UserWarning, match="cannot be told from noise.*sigma") as caught:
        denoised = denoise_polysparse(image)
    assert caught[0].filename == __file__
    assert rms(denoised - image) < 6
    assert rms(denoise_polysparse(image, sigma=20) - 100) < 10
    with warnings.catch_warnings(action="error"):
        assert noise_of(Image.check(image), cautious=False).sigma > 10


@pytest.mark.parametrize("fitted", [True, False])
@pytest.mark.parametrize(
    "change", [np.rot90, np.flipud, np.transpose, lambda image: 1e-3 * image + 7, np.copy]
)
def test_turns_and_units_do_not_change_the_estimate(change, fitted):
    image = noisy(data.camera()[:400], 6).round()
    before, after = (noise_of(Image.check(x), fitted=fitted) for x in (image, change(image)))
    assert after.effective / after.spread == pytest.approx(
        before.effective / before.spread, rel=2e-3 if fitted else 0.03
    )


@pytest.mark.parametrize("options", [{"refine": False}, {"basis": "standard"}])
def test_the_network_has_no_say_in_the_classical_estimate(options, monkeypatch):
    monkeypatch.delattr(network, "predict")
    assert decompose(noisy(disc_on_ramp((96, 96)), 9), **options).sigma == pytest.approx(
        9, rel=0.05
    )


def test_the_classical_estimate_follows_photon_noise():
    clean = disc_on_ramp(SHAPE) ** 2 / 50
    result = decompose(np.random.default_rng(0).poisson(clean), refine=False)
    assert np.median(abs(np.log(result.noise_map / clean**0.5))) < 0.1


def test_the_network_agrees_with_its_twin_in_torch(monkeypatch):
    torch = pytest.importorskip("torch")
    monkeypatch.delitem(sys.modules, "scenes")  # The training has a module of that name too.
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples" / "training")
    from noise_model import Transformer

    with np.load(Path(network.__file__).with_name("weights.npz")) as stored:
        state = {name: torch.tensor(stored[name]).float() for name in stored}
    twin, rng = Transformer(state["mean"], state["deviation"]), np.random.default_rng(0)
    twin.load_state_dict(state)
    inputs = np.float32(state["mean"].numpy() + rng.normal(0, 0.2, (21, len(state["mean"]))))
    bias = network.attention_bias(rng.random((21, 2)), rng.random(21))
    expected = twin(torch.tensor(inputs[None]), torch.tensor(bias[None]))[0].detach().numpy()
    assert network.predict(inputs, bias) == pytest.approx(expected, abs=1e-3)
