"""`segment(walls=...)` on the cells of Voronoi diagrams."""

import numpy as np
import pytest
from scipy import ndimage, spatial
from sklearn.metrics import adjusted_rand_score

from skpolyedge import decompose, segment
from skpolyedge._run import tiles


def tissue(shape, size=24, spacing=1):
    """Soft bright walls at six times the noise, and the cells between them."""
    rng = np.random.default_rng(0)
    points = np.moveaxis(np.indices(shape), 0, -1) * spacing
    grid = np.mgrid[*(slice(size / 2, n, size) for n in np.multiply(shape, spacing))]
    centres = grid.reshape(len(shape), -1).T
    centres += rng.uniform(-size / 4, size / 4, centres.shape)
    distances, nearest = spatial.KDTree(centres).query(points, k=2)
    walls = np.exp(-((np.diff(distances)[..., 0] / 4) ** 2))
    return 6 * walls + rng.normal(size=shape), nearest[..., 0]


def assert_same_cells(labels, cells):
    assert labels.dtype == np.int32
    assert np.unique(labels).tolist() == list(range(1, labels.max() + 1))
    assert labels.max() == pytest.approx(cells.max() + 1, rel=0.1)
    assert adjusted_rand_score(cells.ravel(), labels.ravel()) > 0.88


@pytest.mark.parametrize(("walls", "sign"), [("bright", 1), ("dark", -1)])
def test_each_cell_is_one_region(walls, sign):
    image, cells = tissue((120, 144))
    assert_same_cells(segment(sign * image, walls=walls), cells)


def test_small_cells_are_kept():
    image, cells = tissue((96, 96), size=10)
    assert_same_cells(segment(ndimage.gaussian_filter(image, 0.5), walls="bright"), cells)


@pytest.mark.parametrize(("shape", "spacing"), [((48, 48, 72), 1), ((20, 48, 72), (2.4, 1, 1))])
def test_cells_in_a_stack(shape, spacing):
    image, cells = tissue(shape, spacing=spacing)
    assert_same_cells(segment(image, walls="bright", spacing=np.ones(3) * spacing), cells)


def test_holes_tiles_and_a_decomposition(monkeypatch):
    image, cells = tissue((120, 240))
    image[np.random.default_rng(1).random(image.shape) < 0.1] = image[50:58, 60:68] = np.nan
    assert_same_cells(segment(decompose(image), walls="bright"), cells)
    monkeypatch.setattr(tiles, "TILE_SIDE", 100)
    assert_same_cells(segment(image, walls="bright"), cells)


def test_more_smoothing_gives_fewer_cells():
    image = tissue((120, 144))[0] + np.random.default_rng(1).normal(0, 8, (120, 144))
    assert segment(image, walls="bright", smoothing=3).max() < segment(image, walls="bright").max()


@pytest.mark.parametrize("shape", [(1, 1), (80, 80), (3, 40, 40), (20, 20, 20)])
def test_noise_is_one_region(shape):
    assert np.all(segment(np.random.default_rng(0).normal(size=shape), walls="dark") == 1)


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((9, 9), {"walls": True}, "walls must be"),
        ((40,), {"walls": "dark"}, "signal"),
        ((9, 9), {"walls": "dark", "basis": "standard"}, "needs the network"),
    ],
)
def test_what_cannot_be_done_is_refused(shape, options, message):
    with pytest.raises(ValueError, match=message):
        segment(np.zeros(shape), **options)
